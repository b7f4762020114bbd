"""Data to fit: `load` a bundled data set, `read` your own, or `simulate` from a mixture."""

from fesmc.data.bundled import NAMES, load
from fesmc.data.dataset import DataError, Dataset
from fesmc.data.reader.options import Limits, Options
from fesmc.data.reader.reading import preview, read
from fesmc.data.reader.report import Preview
from fesmc.data.simulation import simulate
from fesmc.data.truth import Truth

__all__ = [
    "NAMES",
    "DataError",
    "Dataset",
    "Limits",
    "Options",
    "Preview",
    "Truth",
    "load",
    "preview",
    "read",
    "simulate",
]
