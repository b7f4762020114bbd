"""A report laid out for a terminal, a notebook, a paper or a program."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from fesmc.export import markup
from fesmc.mixture.family import Family
from fesmc.results.description import Table
from fesmc.results.provenance import printable
from fesmc.results.report import Report
from fesmc.settings import as_text

_FIGURES = "log_evidence", "log_evidence_se", "sampler_log_evidence", "sampler_log_evidence_se"


class Summary:
    """Print it, show it in a notebook, or take `as_dict()`."""

    def __init__(self, report: Report) -> None:
        self.report, self.title, self.rows = report, report.title, report.rows
        self._lead = " ".join([*report.answer, report.caveat]).strip()

    def records(self) -> list[dict[str, Any]]:
        """Return `rows`, with all else that is known of each estimate."""
        return [
            row._asdict() | {name: getattr(each, name) for name in ("median", "value", "status")}
            for row, each in zip(self.rows, self.report.estimates, strict=True)
        ]

    def as_dict(self) -> dict[str, Any]:
        """Return everything, as strict JSON can hold it: a number that is not finite is None."""
        report, run, about = self.report, self.report.run, self.report.description
        found: dict[str, Any] = {"model": about.name, "answer": report.answer, **about.details()}
        if self.rows:
            found |= {"level": report.level, "estimates": self.records()}
        found |= {each.name: each.records() for each in report.sections}
        for name in (*_FIGURES, "warnings", "unused_settings", "bin_edges", "free_energy"):
            found[name] = getattr(run, name)
        found["ess"] = run.sampled.ess
        found["iterations"] = len(run.trace.seconds) - 1
        found["seconds"] = run.trace.seconds[-1]
        return strict(found | {"settings": run.settings.values()})

    def as_html(self) -> str:
        """Return it unstyled, with every name escaped."""
        parts = [f"<h3>{markup.escaped(self.title)}</h3>"]
        parts += [f"<p>{markup.escaped(self._lead)}</p>"] if self._lead else []
        for warning in map(markup.escaped, self.report.warnings):
            parts.append(f'<p class="callout warning"><b>Warning.</b> {warning}</p>')
        facts = "".join(markup.html_row("td", fact) for fact in self.report.facts.items())
        tables = [markup.as_html(each.rows, each.note) for each in self.report.tables]
        tables.insert(len(self.report.leading_tables), f'<table class="facts">{facts}</table>')
        return "".join(parts + tables)

    def as_markdown(self) -> str:
        """Return the answer and the tables, with their notes and any warnings."""
        return self._for_a_paper(markup.as_markdown, markup.for_markdown)

    def as_latex(self) -> str:
        """Return the same in LaTeX. It needs the package booktabs."""
        return self._for_a_paper(markup.as_latex, markup.for_latex)

    def _for_a_paper(self, tabled: Callable[..., str], text: Callable[[str], str]) -> str:
        level = f"{100 * self.report.level:.4g}%"
        caption = f"{self.title}. Posterior means, with {level} credible intervals."
        blocks = [text(self._lead), text(caption)]
        for rows, words, note in self.report.tables:
            blocks += tabled(rows, words), text(note)
        blocks += (text(f"Warning: {warning}") for warning in self.report.warnings)
        return "\n\n".join(filter(None, blocks)) + "\n"

    def _repr_html_(self) -> str:
        return markup.for_notebook(self.as_html())

    def __repr__(self) -> str:
        facts = [list(fact) for fact in self.report.facts.items()]
        blocks, tables = [self.title, markup.filled(self._lead)], [*self.report.tables]
        tables.insert(len(self.report.leading_tables), Table(facts, 2, ""))
        for rows, words, note in tables:
            blocks += markup.aligned(rows, words), markup.filled(note)
        blocks += (markup.filled(f"Warning: {printable(w)}") for w in self.report.warnings)
        return "\n\n".join(filter(None, blocks))


def strict(value: Any) -> Any:
    """Return plain lists, dictionaries and numbers, with None for NaN and infinity."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [strict(item) for item in value]
    if isinstance(value, Family):
        return Family.__repr__(value)
    if callable(value):
        return f"{as_text(value)}()"
    return None if isinstance(value, float) and not math.isfinite(value) else value
