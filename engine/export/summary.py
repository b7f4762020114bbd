"""What a run found and what it assumed, for a terminal, a notebook or a program."""

import html
import math
import textwrap
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fesmc.mixture.family import Family
from fesmc.results.description import median_note
from fesmc.results.numbers import rounded
from fesmc.results.provenance import printable
from fesmc.results.result import Result
from fesmc.settings import as_text

_WIDTH = 96


class Row(NamedTuple):
    """A posterior mean and its interval. `column` and `unit` are empty where none applies."""

    component: int
    parameter: str
    column: str
    unit: str
    mean: float
    lower: float
    upper: float

    def cells(self) -> list[str]:
        """As shown: to two figures of the interval's width."""
        name = f"{self.parameter} of {self.column}" if self.column else self.parameter
        shown = [rounded(number, self.upper - self.lower) for number in self[-3:]]
        return [str(self.component or ""), name + (f" ({self.unit})" if self.unit else ""), *shown]


class Summary:
    """Print it, show it in a notebook, or take `as_dict()`."""

    def __init__(self, result: Result, level: float = 0.95) -> None:
        self._result, self.level, about = result, level, result.description
        self.title, self._estimates = about.title(), result.estimates(level)
        self.rows = [
            Row(each.component, *about.measures(each.parameter), *each[2:])
            for each in self._estimates
        ]

    def notes(self) -> list[str]:
        return [*self._result.description.notes(), *median_note(self._estimates)]

    def records(self) -> list[dict[str, Any]]:
        """`rows`, with all else that is known of each estimate."""
        return [
            row._asdict() | {name: getattr(each, name) for name in ("median", "value", "status")}
            for row, each in zip(self.rows, self._estimates, strict=True)
        ]

    def facts(self) -> dict[str, str]:
        """The run's main figures and assumptions, in words."""
        result, settings, size = self._result, self._result.settings, self._result.sampled.ess
        facts = {
            "Log evidence": result.evidence_text,
            "Effective sample size": f"{size:,.0f} of {settings.particles:,} particles",
        } | result.description.facts()
        if settings.sampler == "mcmc":  # the weights cannot show that a chain's states are alike
            facts["Effective sample size"] += f"; about {result.trace.ess[-1]:,.0f} independent"
            facts["Sampler"] = "adaptive MCMC: no evidence, and no repair of a missed mode"
        chosen = {"preset": settings.preset, "seed": settings.seed, **settings.changed()}
        facts["Settings"] = ", ".join(f"{name}={as_text(value)}" for name, value in chosen.items())
        return facts

    def table(self) -> list[list[str]]:
        """The estimates as text, under a row of headings."""
        tails = [f"{100 * (1 + sign * self.level) / 2:.4g}%" for sign in (-1, 1)]
        rows = [
            [f"{row.cells()[0]} {each.status}".rstrip(), row.cells()[1], *each.texts()]
            for row, each in zip(self.rows, self._estimates, strict=True)
            if not (row.parameter == "correlation" and row.column)  # they would fill pages
        ]
        return [["Component", "Parameter", "Mean", *tails], *rows] if rows else []

    def as_dict(self) -> dict[str, Any]:
        """Everything, as strict JSON can hold it: a number that is not finite is None."""
        result, about = self._result, self._result.description
        found: dict[str, Any] = {"model": about.name, **about.details()}
        if self.rows:
            found |= {"level": self.level, "estimates": self.records()}
        for name in ("log_evidence", "log_evidence_se", "warnings", "bin_edges", "free_energy"):
            found[name] = getattr(result, name)
        found["ess"] = result.sampled.ess
        found["iterations"] = len(result.trace.seconds) - 1
        found["seconds"] = result.trace.seconds[-1]
        return strict(found | {"settings": result.settings.values()})

    def as_html(self) -> str:
        """Unstyled, with every name escaped."""

        def row(tag: str, cells: Sequence[str]) -> str:
            return f"<tr>{''.join(f'<{tag}>{_escape(cell)}</{tag}>' for cell in cells)}</tr>"

        parts = [f"<h3>{_escape(self.title)}</h3>"]
        for warning in self._result.warnings:
            parts.append(f'<p class="callout warning"><b>Warning.</b> {_escape(warning)}</p>')
        facts = "".join(row("td", fact) for fact in self.facts().items())
        parts.append(f'<table class="facts">{facts}</table>')
        if table := self.table():
            body = "".join(row("td", cells) for cells in table[1:])
            head = row("th", table[0])
            parts.append(f'<table class="estimates"><thead>{head}</thead>{body}</table>')
            parts.append(f'<p class="muted small">{_escape(" ".join(self.notes()))}</p>')
        return "".join(parts)

    def _repr_html_(self) -> str:
        return f'<div class="tex2jax_ignore mathjax_ignore">{self.as_html()}</div>'

    def __repr__(self) -> str:
        facts = [list(fact) for fact in self.facts().items()]
        warnings = [f"Warning: {printable(warning)}" for warning in self._result.warnings]
        blocks = [self.title, aligned(facts, left=2), aligned(self.table(), left=2)]
        blocks += [textwrap.fill(text, _WIDTH) for text in (" ".join(self.notes()), *warnings)]
        return "\n\n".join(filter(None, blocks))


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


def strict(value: Any) -> Any:
    """Plain lists, dictionaries and numbers, with None for NaN and infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, Family):
        return Family.__repr__(value)
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _escape(text: str) -> str:
    # TeX typesetters look for delimiters within one run of text, which the spans break.
    return html.escape(text).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
