"""Tables of text for a terminal, a notebook or a paper. The first row holds the headings."""

import html
import re
import textwrap
from collections.abc import Sequence

Table = Sequence[Sequence[str]]

_IN_LATEX = {sign: f"\\{sign}" for sign in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": "$<$", ">": "$>$", "|": "$|$", "[": "{[}", "]": "{]}", "*": "{*}", "−": "$-$", "–": "--",
    "±": r"$\pm$", "β": r"$\beta$", "μ": r"$\mu$", "λ": r"$\lambda$", "ν": r"$\nu$",
}  # fmt: skip


def filled(text: str) -> str:
    return textwrap.fill(text, 96)


def aligned(rows: Sequence[Sequence[str]], left: int) -> str:
    """A table in plain text. The first `left` columns are flush left, and the rest flush right."""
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
    return re.sub(r"([\\`*_|<>\[\]$#&])", r"\\\1", text)


def as_markdown(rows: Table, left: int) -> str:
    head, *body = ([*map(for_markdown, row)] for row in rows)
    rule = [":--"] * left + ["--:"] * (len(head) - left)
    return "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *body))


def for_latex(text: str) -> str:
    text = re.sub(r"(?<![\w-])-(?=\d)", "−", text)
    return "".join(_IN_LATEX.get(sign, sign) for sign in text)


def as_latex(rows: Table, left: int) -> str:
    head, *body = (" & ".join(map(for_latex, row)) + r" \\" for row in rows)
    begin = rf"\begin{{tabular}}{{{'l' * left}{'r' * (len(rows[0]) - left)}}}"
    return "\n".join(
        [begin, r"\toprule", head, r"\midrule", *body, r"\bottomrule", r"\end{tabular}"]
    )
