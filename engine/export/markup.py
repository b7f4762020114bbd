"""Tables of text for a terminal, a notebook or a paper. The first row holds the headings."""

import html
import re
import textwrap
import unicodedata
from collections.abc import Sequence

from fesmc.results.provenance import printable

Table = Sequence[Sequence[str]]

_IN_LATEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}", "−": "$-$", "–": "--",
    "±": r"$\pm$", "≤": r"$\leq$", "≥": r"$\geq$", "≈": r"$\approx$", "∞": r"$\infty$",
    "ο": "o", "λ": r"$\lambda$", "Λ": r"$\Lambda$", "ς": r"$\varsigma$", "µ": r"$\mu$",
}  # fmt: skip
_IN_LATEX |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))
_KNOWN_TO_LATEX = "ßæÆœŒøØłŁı°‰§—‘’“”…×÷·€£½¼¾"
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327",
        "`'^~=u.\"rHvc",
        strict=True,
    )
)


def filled(text: str) -> str:
    return textwrap.fill(text, 96)


def aligned(rows: Sequence[Sequence[str]], left: int) -> str:
    """A table in plain text. The first `left` columns are flush left, and the rest flush right."""
    rows = [[*map(printable, row)] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if i < left else cell.rjust(width)
            for i, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def escaped(text: str) -> str:
    # TeX typesetters look for delimiters within one run of text, which the spans break.
    return html.escape(text).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")


def html_row(tag: str, cells: Sequence[str]) -> str:
    return f"<tr>{''.join(f'<{tag}>{escaped(cell)}</{tag}>' for cell in cells)}</tr>"


def as_html(rows: Table, note: str) -> str:
    head, body = html_row("th", rows[0]), "".join(html_row("td", cells) for cells in rows[1:])
    table = f'<table class="estimates"><thead>{head}</thead>{body}</table>'
    return table + f'<p class="muted small">{escaped(note)}</p>' * bool(note)


def for_notebook(markup: str) -> str:
    return f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'


def for_markdown(text: str) -> str:
    return re.sub(r"([\\`*_|<>\[\]$#&~])", r"\\\1", printable(text))


def as_markdown(rows: Table, left: int) -> str:
    head, *body = ([*map(for_markdown, row)] for row in rows)
    rule = [":--"] * left + ["--:"] * (len(head) - left)
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *body))


def for_latex(text: str) -> str:
    text = re.sub(r"(?<![\w-])-(?=\d)", "−", unicodedata.normalize("NFC", printable(text)))
    return "".join(map(_latex_sign, text))


def _latex_sign(sign: str) -> str:
    if sign.isascii() or sign in _IN_LATEX or sign in _KNOWN_TO_LATEX:
        return _IN_LATEX.get(sign, sign)
    if "Α" <= sign <= "Ω" or "α" <= sign <= "ω":
        name = unicodedata.name(sign, "sigma").split()[-1]
        return f"$\\{name.lower() if sign.islower() else name.capitalize()}$"
    kind = unicodedata.decomposition(sign)
    base, *marks = list(unicodedata.normalize("NFKD", sign))
    if kind.startswith(("<super>", "<sub>")) and not marks:
        return rf"\text{kind[1 : kind.index('>')]}script{{{_latex_sign(base)}}}"
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    # XeLaTeX and LuaLaTeX take any sign. pdfLaTeX would stop at it, so it gets the code instead.
    return rf"\ifdefined\Umathchar {sign}\else (U+{ord(sign):04X})\fi{{}}"


def as_latex(rows: Table, left: int) -> str:
    head, *body = (" & ".join(map(for_latex, row)) + r" \\" for row in rows)
    begin = rf"\begin{{tabular}}{{{'l' * left}{'r' * (len(rows[0]) - left)}}}"
    return "\n".join(
        [begin, r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
    )
