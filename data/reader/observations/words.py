"""Words among the numbers that only the user can explain, such as "nil" and "ND"."""

import re
from collections.abc import Sequence
from decimal import Decimal

import numpy as np

from fesmc.data.dataset import DataError
from fesmc.data.reader import cells as spelling
from fesmc.data.reader.report import Question, Report, listing, quote
from fesmc.data.reader.roles.columns import Field

_GAP_OR_ZERO = (*spelling.DASHES, "None", "null", "Null")
_WORD_AND_LIMIT = re.compile(r"(?:(?:nd|bdl) ?\(?<|<lo[dq] ?\() ?(.+?)\)?", re.IGNORECASE)


def explained(field: Field, report: Report, *, with_limits: bool = False) -> Sequence[str]:
    """The field's cells, with each such word replaced by what it stands for."""
    if isinstance(field.cells, spelling.StoredColumn):
        return field.cells
    meanings = dict.fromkeys(report.asked.missing or (), "")
    meanings.pop("none", None)  # which says that there are no codes
    words = [word for word in words_in(field.cells) if word not in meanings]
    meanings |= _zeros(words, field, report)
    meanings |= {word: f"<{m[1]}" for word in words if (m := _WORD_AND_LIMIT.fullmatch(word))}
    if with_limits:
        meanings |= _limits(words, field, report)
    return [meanings.get(cell, cell) for cell in field.cells] if meanings else field.cells


def words_in(cells: Sequence[str]) -> list[str]:
    """The different cells that do not start and end as a number does."""
    odd = (c for c in cells if c and (c[0] not in "-0123456789" or not c[-1].isdigit()))
    return list(dict.fromkeys(odd))


def is_limit_word(cell: str) -> bool:
    return bool(spelling.BELOW_LIMIT.fullmatch(cell) or spelling.ABOVE_LIMIT.fullmatch(cell))


def _zeros(words: list[str], field: Field, report: Report) -> dict[str, str]:
    found = list(filter(spelling.ZERO_WORD.fullmatch, words))
    if not found and (marks := [word for word in words if word in _GAP_OR_ZERO]):
        # Among small counts with no 0 written, a dash is as likely to be the 0 as a gap.
        values = spelling.rough_values(list(filter(spelling.is_number, set(field.cells))))
        small_counts = len(values) and not (values % 1).any() and values.min() == 1
        found = marks if small_counts or report.asked.nil else []
    if not found:
        return {}
    if report.asked.nil is None:
        readings = {"zero": "if it does", "missing": "if nothing was recorded"}
        raise Question(f"{field.where(found[0], report)}, which may mean zero", "nil", readings)
    report.assumed.append(
        f"In {quote(field.name)}, {listing(found)} is read as {report.asked.nil}."
    )
    return dict.fromkeys(found, "0" if report.asked.nil == "zero" else "")


def _limits(words: list[str], field: Field, report: Report) -> dict[str, str]:
    if not (found := list(filter(is_limit_word, words))):
        return {}
    signs = ["<" if spelling.BELOW_LIMIT.fullmatch(word) else ">" for word in found]
    limits = report.asked.detection_limit or ()
    if len(limits) == len(set(signs)) == 1:
        limits *= len(found)
    if len(limits) != len(found):
        size = sum(map(field.cells.count, found))
        wanted = f"the limits of {listing(found)}, in that order" if found[1:] else "the limit"
        raise DataError(
            f"{field.where(found[0], report)}, a value beyond a limit that is not given. Leaving "
            f"out such cells ({size:,}) would bias the fit. Set detection_limit= to {wanted}, or "
            f'missing="{found[0]}" if it means that nothing was measured.',
            "detection_limit",
        )
    meanings = {}
    for word, sign, limit in zip(found, signs, limits, strict=True):
        report.assumed.append(f"In {quote(field.name)}, {quote(word)} is read as {sign}{limit:g}.")
        # 0.05 is written 5e-2, which holds under either decimal mark.
        exact = Decimal(np.format_float_positional(limit))
        power = int(exact.as_tuple().exponent)
        meanings[word] = f"{sign}{int(exact.scaleb(-power))}e{power}"
    return meanings
