"""What a run found and what it assumed, for a terminal, a notebook or a program."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from fesmc.export import markup
from fesmc.export.markup import aligned
from fesmc.mixture.family import Family
from fesmc.results.description import Estimate, Section, median_note
from fesmc.results.numbers import rounded, with_error
from fesmc.results.provenance import printable
from fesmc.results.result import Result
from fesmc.settings import as_text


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

    @cached_property
    def sections(self) -> list[Section]:
        return self._result.description.sections(self.level)

    def notes(self) -> list[str]:
        return [*self._result.description.notes(), *median_note([e for _, e in self._shown()])]

    def _shown(self) -> list[tuple[Row, Estimate]]:
        pairs = zip(self.rows, self._estimates, strict=True)  # correlations would fill pages
        return [(row, e) for row, e in pairs if not (row.parameter == "correlation" and row.column)]

    def _tables(self) -> list[tuple[list[list[str]], int, str]]:
        """Each with how many of its columns are words, and its note."""
        found = [(table, 2, " ".join(self.notes()))] if (table := self.table()) else []
        for each in self.sections:
            found.append((each.table(), 1, " ".join([each.note, *median_note(each.estimates)])))
        return [(table, left, note.strip()) for table, left, note in found]

    def records(self) -> list[dict[str, Any]]:
        """`rows`, with all else that is known of each estimate."""
        return [
            row._asdict() | {name: getattr(each, name) for name in ("median", "value", "status")}
            for row, each in zip(self.rows, self._estimates, strict=True)
        ]

    def facts(self) -> dict[str, str]:
        """The run's main figures and assumptions, in words."""
        result, settings, size = self._result, self._result.settings, self._result.sampled.ess
        particles = len(result.weights) if result.samples else settings.particles
        facts = {
            "Log evidence": result.evidence_text,
            "Effective sample size": f"{size:,.0f} of {particles:,} particles",
        } | result.description.facts()
        if result.shortfall and result.second_opinion != "differs":
            own = with_error(result.sampler_log_evidence, result.sampler_log_evidence_se, 1)
            facts["Sampler's own log evidence"] = f"{own}, before the check"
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
            for row, each in self._shown()
        ]
        return [["Component", "Parameter", "Mean", *tails], *rows] if rows else []

    def as_dict(self) -> dict[str, Any]:
        """Everything, as strict JSON can hold it: a number that is not finite is None."""
        result, about = self._result, self._result.description
        found: dict[str, Any] = {"model": about.name, **about.details()}
        if self.rows:
            found |= {"level": self.level, "estimates": self.records()}
        found |= {each.name: each.records() for each in self.sections}
        evidences = "log_evidence", "log_evidence_se", "sampler_log_evidence"
        for name in (*evidences, "sampler_log_evidence_se", "warnings", "bin_edges", "free_energy"):
            found[name] = getattr(result, name)
        found["ess"] = result.sampled.ess
        found["iterations"] = len(result.trace.seconds) - 1
        found["seconds"] = result.trace.seconds[-1]
        return strict(found | {"settings": result.settings.values()})

    def as_html(self) -> str:
        """Unstyled, with every name escaped."""
        parts = [f"<h3>{markup.escaped(self.title)}</h3>"]
        for warning in map(markup.escaped, self._result.warnings):
            parts.append(f'<p class="callout warning"><b>Warning.</b> {warning}</p>')
        facts = "".join(markup.html_row("td", fact) for fact in self.facts().items())
        parts.append(f'<table class="facts">{facts}</table>')
        return "".join(
            [*parts, *(markup.as_html(table, note) for table, _, note in self._tables())]
        )

    def as_markdown(self) -> str:
        """The tables, with their notes and any warnings."""
        return self._for_a_paper(markup.as_markdown, markup.for_markdown)

    def as_latex(self) -> str:
        """The same. It needs the package booktabs."""
        return self._for_a_paper(markup.as_latex, markup.for_latex)

    def _for_a_paper(self, tabled: Callable[..., str], text: Callable[[str], str]) -> str:
        lead = f"{self.title}. Posterior means, with {100 * self.level:.4g}% credible intervals."
        blocks = [text(lead)]
        for table, left, note in self._tables():
            blocks += tabled(table, left), text(note)
        blocks += (text(f"Warning: {warning}") for warning in self._result.warnings)
        return "\n\n".join(filter(None, blocks)) + "\n"

    def _repr_html_(self) -> str:
        return markup.for_notebook(self.as_html())

    def __repr__(self) -> str:
        blocks = [self.title, aligned([list(fact) for fact in self.facts().items()], left=2)]
        for table, left, note in self._tables():
            blocks += aligned(table, left), markup.filled(note)
        blocks += (markup.filled(f"Warning: {printable(w)}") for w in self._result.warnings)
        return "\n\n".join(filter(None, blocks))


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
