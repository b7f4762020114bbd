"""Rows under the header that are not observations: notes, totals, and rows that do not fit."""

import re

from fesmc.data.reader.cells import Kind, Row, filled_width, is_text, kind
from fesmc.data.reader.report import Report, counted, listing, quote
from fesmc.data.reader.table.grid import Grid, Shape, follows_gap
from fesmc.data.reader.table.headers import Header

_SUMMARY = (
    r"(?:grand |sub-?|overall )?(?:totals?|sum|mean|average|avg|median)|std\.? ?dev\.?|stdev"
    r"|standard deviation|variance|(?:zwischen|gesamt)?summe|(?:ins)?gesamt|mittelwert"
    r"|durchschnitt|moyenne|somme|totale|totaal|suma|promedio|gemiddelde|итого|合計|合计|平均"
)
_CERTAIN = re.compile(rf"(?:{_SUMMARY})(?: ?\(.*\))? ?[:=.]?", re.IGNORECASE)
# Each of these is also a name, a state or a compass point.
_POSSIBLE = re.compile(
    rf"(?:{_SUMMARY})\b.*|(?:n|count|sd|se|sem|std|var|min|max|minimum|maximum|range|all|media)"
    r" ?[:=.]?",
    re.IGNORECASE,
)
_MOST_FOOTER_ROWS = 50


def tidy_body(header: Header, body: Grid, shape: Shape, report: Report) -> tuple[Grid, int]:
    """Return the rows that are observations, and the table's width."""
    again = (header.row, header.row[1:]) if any(map(is_text, header.row)) else ()
    repeats = [line for line, row in zip(body.lines, body.rows, strict=True) if row in again]
    report.leave_out("the header again", repeats)
    body = _without_footer(body.without(repeats), shape, report)

    # A row that is too long, or too short with only spaces to go by, has shifted cells.
    named = len(header.names)
    strict = named >= shape.filled and report.used.delimiter == "comma"  # beside decimal commas
    width = named if strict else max(shape.width, named)
    uneven = {n: row for n, row in zip(body.lines, body.rows, strict=True) if len(row) != width}
    shifted = [
        line
        for line, row in uneven.items()
        if filled_width(row) > width or (body.spaced and len(row) != shape.width)
    ]
    if shifted:
        row = uneven[shifted[0]]
        cause = f"{counted(len(row), 'cell')} where the table has {width}, so its values may be "
        cause += f"in the wrong columns: {quote(' | '.join(row))}"
        report.skip_unreadable(cause, "wrong number of cells", shifted)
    elif short := [line for line, row in uneven.items() if 1 < len(row) < shape.filled]:
        report.warnings.append(
            f"Some rows end early, and their last cells count as missing: {listing(short)}."
        )
    return body.without(shifted), width


def summary_rows(labels: list[str]) -> list[int]:
    """The rows labelled as totals. Those are rare, whereas a category called "total" is not."""
    summaries = set(filter(_CERTAIN.fullmatch, {text for text in labels if text[:1].isalpha()}))
    rows = [row for row, label in enumerate(labels) if label in summaries] if summaries else []
    return rows if 3 * len(rows) <= len(labels) else []


def _label(row: Row) -> str:
    return row[0] or next(filter(None, row))


def _is_note(body: Grid, index: int, shape: Shape) -> bool:
    """Whether the row is words alone. A full row such as "F9,lost" is a spoilt observation."""
    row = body.rows[index]
    if shape.may_be_data(row) or not any(map(is_text, row)):
        return False
    loose = sum(map(bool, row)) == 1 or len(row) != shape.width or " " in _label(row)
    return loose or follows_gap(body.lines, index) or (0 in shape.numeric and is_text(row[0]))


def _without_footer(body: Grid, shape: Shape, report: Report) -> Grid:
    labels = list(map(_label, body.rows))
    end, dropped, named = len(labels), [], []
    while end > max(1, len(labels) - _MOST_FOOTER_ROWS):
        if _is_note(body, end - 1, shape):
            dropped.append(end - 1)
        elif _POSSIBLE.fullmatch(labels[end - 1]) and labels.count(labels[end - 1]) == 1:
            named.append(end - 1)
        else:
            break
        end -= 1
    report.leave_out("below the table", (body.lines[index] for index in dropped))

    if report.asked.totals != "keep" and any(_CERTAIN.fullmatch(labels[i]) for i in named):
        report.leave_out("a total or other summary", (body.lines[index] for index in named))
        dropped, named = dropped + named, []
    doubtful = sorted({*named, *summary_rows(labels[:end]), *_tail(body, end, shape)})
    if doubtful:
        cause = f"it reads {quote(' '.join(filter(None, body.rows[doubtful[0]])))}"
        if report.skips_totals(cause, [body.lines[index] for index in doubtful]):
            dropped += doubtful
    return body.without(body.lines[index] for index in dropped)


def _tail(body: Grid, end: int, shape: Shape) -> range:
    """The last few rows, if they are unlike the rest and set apart or led by a word."""

    def pattern(row: Row) -> tuple[Kind, ...]:
        return tuple(map(kind, row[: filled_width(row)]))

    starts = range(max(3, end - 10), end)
    gap = next((index for index in starts if follows_gap(body.lines, index)), None)
    if gap is not None:
        known = set(map(pattern, body.between(0, gap).sample()))
        unlike = known.isdisjoint(map(pattern, body.rows[gap:end]))
        if unlike and all(map(shape.may_be_data, body.rows[gap:end])):
            return range(gap, end)
    start = end
    while start - 1 in starts and shape.numeric[0] == 0 and len(shape.numeric) > 1:
        row = body.rows[start - 1]
        if row[0][:1].isdigit() or not (is_text(row[0]) and shape.may_be_data(row)):
            break
        start -= 1
    return range(start, end)
