"""What a run found and what it assumed, for a terminal, a notebook or a program."""

import html
import math
import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from fesmc.origin import printable
from fesmc.settings import as_text

if TYPE_CHECKING:
    from fesmc.result import Result

RELABELLED = {
    "permuted": "Relabelled: each particle's labels were shuffled after the run.",
    "sorted": "Relabelled: each particle's components were sorted by mean after the run.",
}
SORTED = "Components are numbered by their means."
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
        numbers = self.mean, self.lower, self.upper
        shown = [_rounded(number, self.upper - self.lower) for number in numbers]
        return [str(self.component), name + (f" ({self.unit})" if self.unit else ""), *shown]


class Summary:
    """Print it, show it in a notebook, or take `as_dict()`."""

    def __init__(self, result: "Result", level: float = 0.95) -> None:
        self._result, self.level = result, level
        self.rows: list[Row] = []
        for estimate in result.estimates(level) if result.is_mixture else ():
            parameter, _, number = estimate.parameter.partition("_")
            index, about = int(number or 1) - 1, ("", "")
            if parameter in ("mean", "sd"):
                about = result.origin.column(index), result.origin.unit(index)
            self.rows.append(Row(estimate.component, parameter, *about, *estimate[2:]))

    @property
    def title(self) -> str:
        result = self._result
        if not result.is_mixture:
            return printable(model_name(result.model))
        model, origin = result.model, result.origin
        columns = " and ".join(map(origin.label, range(model.dimensions)))
        title = f"{model.components}-component mixture, {model.observations:,} observations"
        title += f" of {columns}" if origin.columns else ""
        return f"{printable(origin.name)}: {title}" if origin.name else title

    def facts(self) -> dict[str, str]:
        """The run's main figures and assumptions, in words."""
        result, settings = self._result, self._result.settings
        facts = {
            "Log evidence": f"{result.log_evidence:.2f}",
            "Effective sample size": f"{result.ess:,.0f} of {settings.particles:,} particles",
        }
        if result.is_mixture:
            facts["Asymmetry"] = f"{result.asymmetry:.3f}, of the labels as sampled (0 is best)"
            if 10 * math.factorial(settings.components) > result.ess:
                facts["Asymmetry"] += "; chance inflates it at this K and N"
            facts["Rounding step"] = self._rounding()
        chosen = {"preset": settings.preset, "seed": settings.seed, **settings.changed()}
        facts["Settings"] = ", ".join(f"{name}={as_text(value)}" for name, value in chosen.items())
        return facts

    def notes(self) -> list[str]:
        if not self._result.is_mixture:
            return []
        relabelled = RELABELLED.get(self._result.settings.labels)
        return [SORTED, relabelled] if relabelled else [SORTED]

    def table(self) -> list[list[str]]:
        """The estimates as text, under a row of headings."""
        tails = [f"{100 * (1 + sign * self.level) / 2:.4g}%" for sign in (-1, 1)]
        rows = [row.cells() for row in self.rows]
        return [["Component", "Parameter", "Mean", *tails], *rows] if rows else []

    def as_dict(self) -> dict[str, Any]:
        """Everything, as strict JSON can hold it: a number that is not finite is None."""
        result, origin = self._result, self._result.origin
        found: dict[str, Any] = {"model": model_name(result.model)}
        if result.is_mixture:
            indices = range(result.model.dimensions)
            found["data"] = {
                "name": origin.name,
                "observations": result.model.observations,
                "columns": origin.columns or [origin.column(i) for i in indices],
                "units": origin.units or ["" for _ in indices],
                "description": origin.description,
            }
            found |= {"resolution": result.resolution, "asymmetry": result.asymmetry}
            found |= {"relabelled": result.relabelled, "level": self.level}
            found["estimates"] = [row._asdict() for row in self.rows]
        for name in ("log_evidence", "ess", "warnings", "bin_edges", "free_energy"):
            found[name] = getattr(result, name)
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

    def _rounding(self) -> str:
        result = self._result
        if not any(result.resolution):
            return "none: the values are taken as exact"
        steps = (
            f"{step:.6g} {result.origin.unit(i)}".strip() if step else "none"
            for i, step in enumerate(result.resolution)
        )
        how = "inferred from the data" if result.settings.resolution == "auto" else "as given"
        return f"{' and '.join(steps)}, {how}"


def model_name(model: Any) -> str:
    return getattr(model, "saved_name", type(model).__name__)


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
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _rounded(number: float, width: float) -> str:
    if not (0 < width < math.inf and math.isfinite(number)):
        return f"{number:.6g}"
    last = math.floor(math.log10(width)) - 1  # the place of the last figure shown
    if last >= -8 and abs(number) < 1e12:
        return f"{number:z.{max(0, -last)}f}"
    first = math.floor(math.log10(abs(number))) if number else last
    return f"{number:.{max(0, first - last)}e}"


def _escape(text: str) -> str:
    # TeX typesetters look for delimiters within one run of text, which the spans break.
    return html.escape(text).replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
