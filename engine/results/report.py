"""The answer, worked out once. The summary, the page and every export only lay it out."""

from functools import cached_property
from typing import NamedTuple

from fesmc.results.description import Description, Estimate, Section, Table, median_note
from fesmc.results.numbers import rounded, with_error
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
        """Return it as text, to two figures of the interval's width."""
        name = f"{self.parameter} of {self.column}" if self.column else self.parameter
        shown = [rounded(number, self.upper - self.lower) for number in self[-3:]]
        return [str(self.component or ""), name + (f" ({self.unit})" if self.unit else ""), *shown]


class Report:
    """Each part is worked out when it is first asked for. Intervals are at `level`."""

    def __init__(self, description: Description, level: float = 0.95) -> None:
        self.description, self.run, self.level = description, description.run, level
        self.title, self.warnings = description.title(), description.run.warnings
        self.estimates = description.estimates(level)
        self.rows = [
            Row(each.component, *description.measures(each.parameter), *each[2:])
            for each in self.estimates
        ]

    @cached_property
    def answer(self) -> list[str]:
        """The sentences to lead with: how many groups there are, and whether samples differ."""
        return self.description.answer()

    @cached_property
    def caveat(self) -> str:
        """How the answer is to be read."""
        return self.description.caveat()

    @cached_property
    def sections(self) -> list[Section]:
        return self.description.sections(self.level)

    @cached_property
    def notes(self) -> list[str]:
        """On the table of estimates, and on the data."""
        return [*self.description.notes(), *median_note([each for _, each in self._shown()])]

    @cached_property
    def facts(self) -> dict[str, str]:
        """The run's main figures and assumptions, in words."""
        run, settings = self.run, self.run.settings
        facts = {
            "Log evidence": run.evidence_text,
            "Effective sample size": f"{run.sampled.ess:,.0f} of {settings.particles:,} particles",
        } | self.description.facts()
        if run.shortfall and run.second_opinion != "differs":
            own = with_error(run.sampler_log_evidence, run.sampler_log_evidence_se, 1)
            facts["Sampler's own log evidence"] = f"{own}, before the check"
        if settings.sampler == "mcmc":  # the weights cannot show that a chain's states are alike
            facts["Effective sample size"] += f"; about {run.trace.ess[-1]:,.0f} independent"
            facts["Sampler"] = "adaptive MCMC: no evidence, and no repair of a missed mode"
        chosen = {"preset": settings.preset, "seed": settings.seed, **settings.changed()}
        facts["Settings"] = ", ".join(f"{name}={as_text(value)}" for name, value in chosen.items())
        return facts | ({"Unused": " ".join(run.unused_settings)} if run.unused_settings else {})

    @cached_property
    def tables(self) -> list[Table]:
        """Any tables of the groups, then the estimates, and then the other sections."""
        tails = [f"{100 * (1 + sign * self.level) / 2:.4g}%" for sign in (-1, 1)]
        rows = [
            [f"{row.cells()[0]} {each.status}".rstrip(), row.cells()[1], *each.texts()]
            for row, each in self._shown()
        ]
        head = ["Component", "Parameter", "Mean", *tails]
        own = [Table([head, *rows], 2, " ".join(self.notes))] if rows else []
        later = [_as_table(each) for each in self.sections if not each.leads]
        return [*self.leading_tables, *own, *later, *self.known_labels * (not self.leading_tables)]

    @cached_property
    def leading_tables(self) -> list[Table]:
        """Those of the groups, if groups are counted."""
        found = [_as_table(each) for each in self.sections if each.leads]
        return found and found + self.known_labels

    @cached_property
    def known_labels(self) -> list[Table]:
        return [*filter(None, [self.description.against_labels()])]

    def _shown(self) -> list[tuple[Row, Estimate]]:
        pairs = zip(self.rows, self.estimates, strict=True)  # correlations would fill pages
        return [(row, e) for row, e in pairs if not (row.parameter == "correlation" and row.column)]


def _as_table(section: Section) -> Table:
    return Table(
        section.table(), 1, " ".join([section.note, *median_note(section.estimates)]).strip()
    )
