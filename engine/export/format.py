"""What the writer and the reader of saved runs share. docs/reference/format.md describes it.

Files are for keeps. To change what is stored, raise `VERSION`, go on reading the old layout, and
add a fixture beside the old one, which is never written again.
"""

import hashlib
from collections.abc import Mapping

import numpy as np

from fesmc.arrays import Array

NAME = "fesmc run"
VERSION = 8
PHASES = ("start", "sequence", "debias", "repair", "exact", "settle", "check")
FINDINGS = (
    "log_evidence_se",
    "second_opinion",
    "shortfall",
    "compression_error",
    "sampler_log_evidence",
    "sampler_log_evidence_se",
    "search_draws",
)


def checksum(header: str, arrays: Mapping[str, Array]) -> str:
    """Of the content, not of the file's bytes, so it survives compressing the file."""
    digest = hashlib.sha256(header.encode())
    for path in sorted(arrays):
        digest.update(np.ascontiguousarray(arrays[path], dtype="<f8").data)
    return digest.hexdigest()
