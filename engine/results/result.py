"""The outcome of a run."""

import os
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from fesmc.results.description import Description, Estimate
from fesmc.results.of_mixtures import OfMixtures, of_cloud
from fesmc.results.report import Report


@dataclass(frozen=True, eq=False, repr=False)
class Result(OfMixtures):
    """A weighted sample from the target, in the data's units, and what is known of its quality."""

    @cached_property
    def description(self) -> Description:
        return self.model.described_by(self)

    @cached_property
    def report(self) -> Report:
        """The answer, the estimates and the main figures, which every form of summary lays out."""
        return Report(self.description)

    @cached_property
    def cloud(self) -> Any:
        """The final cloud, relabelled as the settings say. If K varied, of the most probable K."""
        return self.description.final_cloud()

    particles = of_cloud("particles", "(N, d), in the model's own coordinates.")
    weights = of_cloud("weights", "(N), summing to 1.")
    ess = of_cloud("ess", "The effective sample size of the final weights.")
    coordinate = of_cloud("coordinate", "The reaction coordinate, (N).")

    @cached_property
    def draws(self) -> dict[str, Any]:
        """N equally weighted draws of each parameter, by name, with labels as in the summary."""
        return self.description.draws()

    def estimates(self, level: float = 0.95) -> list[Estimate]:
        """Each parameter of each component, with its labels aligned, and a credible interval."""
        return self.description.estimates(level)

    def to_arviz(self, draws: int = 1000, seed: int = 0) -> Any:
        """For ArviZ's `summary`, `loo`, `compare` and predictive plots. It touches no file."""
        from fesmc.export.for_arviz import to_arviz

        return to_arviz(self, draws, seed)

    def summary(self, level: float = 0.95) -> Any:
        """The estimates, evidence, assumptions and warnings, to print or to display."""
        from fesmc.export.summary import Summary

        return Summary(self.report if level == 0.95 else Report(self.description, level))

    def plot(
        self, *names: str, figure: Any = None, ax: Any = None, title: bool = True,
        footer: bool | None = None,
    ) -> Any:  # fmt: skip
        """A matplotlib figure of "fit", "particles", "free_energy", "trace" and "orderings".

        Name some to leave out the rest, or to get "biased" or "prior". It is drawn in any `figure`
        or subfigure. With `ax`, one plot is drawn there, and has a `footer` only if asked.
        """
        from fesmc.export import sheet

        if ax is None:
            return sheet.plot(self, names, figure, title, footer is not False)
        return sheet.plot_in(ax, self, names, title, bool(footer))

    def methods(self) -> str:
        """A paragraph on the model, the prior and the sampler, with the paper's citation."""
        from fesmc.export.methods import paragraph

        return paragraph(self)

    def membership_table(self) -> Any:
        """memberships.csv as a pandas DataFrame, with the data's own index and other columns."""
        import pandas

        from fesmc.export.tables import membership_columns

        names, columns = membership_columns(self, indexed=False)
        table = pandas.DataFrame(dict(enumerate(columns)), self.model.data.row_labels)
        return table.set_axis(names, axis=1)

    def script(self) -> str:
        """Python that repeats this run anywhere, with the data in it unless they are bundled."""
        from fesmc.export import files

        return files.script(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole run as netCDF, for `fesmc.load` and for ArviZ."""
        from fesmc.export import atomic, files

        atomic.write(path, files.FILES["run.nc"](self))

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write what the name asks for, or everything if it is a folder's.

        A name may end in particles.csv, memberships.csv, any other .csv or .json (the summary),
        .md or .tex (its tables), .txt (the methods), .png, .svg, .pdf, .py or .nc.
        """
        from fesmc.export import files

        files.export(self, path)

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __str__(self) -> str:
        return str(self.summary())

    def __repr__(self) -> str:
        return f"<Result: log evidence {self.evidence_text}, {self.settings!r}>"
