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
    """A weighted sample from the posterior, and what is known of its quality.

    Print it for a summary. Everything is in the units of the data. Below, N is the number of
    particles and K the number of components.

    Attributes
    ----------
    log_evidence, log_evidence_se : float
        The log evidence and its standard error, which is NaN if it cannot be told.
    sampler_log_evidence, sampler_log_evidence_se : float
        The same before the check. Use these to judge settings.
    warnings : list of str
        Reasons not to trust the run, each with a remedy.
    weights : array
        The weight of each particle. They sum to 1.
    ess : float
        Their effective sample size. If K was unknown, `weights` and `ess` are of the most probable
        K, and `sampled.ess` is of the whole run.
    proportions, means, variances, precisions : array
        A mixture's parameters, of shape (N, K), with further axes for several columns. The labels
        are as sampled, so use `draws` or `estimates` to learn about one component.
    beta : array
        Each particle's β, for a mixture.
    particles : array
        The particles of a model that is no mixture, with a column for each parameter.
    coordinate : array
        Each particle's reaction coordinate.
    biased : object
        The weights and parameters before the bias was removed.
    bin_edges, free_energy : array
        The bins, and the free energy of each. The least is 0, and an empty bin's is infinite.
    second_opinion : str
        What the check found: "agrees", "corrected", "repaired", "differs" or "none".
    shortfall : float
        How much the check added to the log evidence, or would add if `repair` were on.
    compression_error : float
        The standard deviation of any error that packets left in the log likelihood. Usually 0.
    trace : object
        The `ess`, `temperature`, `acceptance` and more of each iteration, as arrays.
    settings : Settings
        The settings as they were used.
    unused_settings : tuple of str
        A sentence on each setting that you gave and that did nothing.
    origin : object
        The `name`, `columns` and `units` of the data.

    Examples
    --------
    >>> import fesmc
    >>> galaxy = fesmc.data.load("galaxy")
    >>> result = fesmc.fit(galaxy, components=3, particles=500)
    >>> result.draws["proportion_1"].shape
    (500,)
    """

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
        """Equally weighted draws of each parameter, by name. Components are as in the summary."""
        return self.description.draws()

    def estimates(self, level: float = 0.95) -> list[Estimate]:
        """Return an estimate and a credible interval for each parameter of each component.

        Parameters
        ----------
        level : float, default 0.95
            The probability that each interval holds.

        Returns
        -------
        list of Estimate
            Each unpacks as `component, parameter, mean, lower, upper`. It also has a `median`, the
            `value` to quote, and a `status`, which may be "empty" or "redundant". Its `texts()`
            are the value and the two ends of the interval, rounded as in the summary.
        """
        return self.description.estimates(level)

    def to_arviz(self, draws: int = 1000, seed: int = 0) -> Any:
        """Return the run for ArviZ, with log likelihoods and replicated data. It touches no file.

        Parameters
        ----------
        draws : int, default 1000
            How many draws. Draws times observations may be at most 50 million.
        seed : int, default 0
            Starts the random numbers.
        """
        from fesmc.export.for_arviz import to_arviz

        return to_arviz(self, draws, seed)

    def summary(self, level: float = 0.95) -> Any:
        """Return the summary, to print. It has `as_dict`, `as_markdown`, `as_latex`, `as_html`.

        Parameters
        ----------
        level : float, default 0.95
            The probability that each interval holds.
        """
        from fesmc.export.summary import Summary

        return Summary(self.report if level == 0.95 else Report(self.description, level))

    def plot(
        self, *names: str, figure: Any = None, ax: Any = None, title: bool = True,
        footer: bool | None = None,
    ) -> Any:  # fmt: skip
        """Return a matplotlib figure of the run.

        Parameters
        ----------
        *names : str
            The plots to draw: "fit", "original", "shares", "components", "particles",
            "free_energy", "trace", "orderings", "biased" or "prior". By default, all that apply
            but the last two.
        figure : Figure or SubFigure, optional
            One of yours to draw in.
        ax : Axes or list of Axes, optional
            Where to draw a single plot. The particles need one for each label.
        title : bool, default True
            Whether to write a title.
        footer : bool, optional
            Whether to write the assumptions and warnings below. By default, unless `ax` is given.
        """
        from fesmc.export import sheet

        if ax is None:
            return sheet.plot(self, names, figure, title, footer is not False)
        return sheet.plot_in(ax, self, names, title, bool(footer))

    def methods(self) -> str:
        """Return a paragraph on the model, the prior and the sampler, with a citation."""
        from fesmc.export.methods import paragraph

        return paragraph(self)

    def membership_table(self) -> Any:
        """Return a data frame of the rows that were fitted, with their membership probabilities."""
        import pandas

        from fesmc.export.tables import membership_columns

        names, columns = membership_columns(self, indexed=False)
        table = pandas.DataFrame(dict(enumerate(columns)), self.model.data.row_labels)
        return table.set_axis(names, axis=1)

    def script(self) -> str:
        """Return Python that repeats this run. It holds the data, unless they are bundled."""
        from fesmc.export import files

        return files.script(self)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the whole run to `path` as netCDF, for `fesmc.load` and for ArviZ."""
        from fesmc.export import atomic, files

        atomic.write(path, files.FILES["run.nc"](self))

    def export(self, path: str | os.PathLike[str]) -> None:
        """Write the file that the name asks for, or all of them to a folder.

        Parameters
        ----------
        path : str or path
            A folder, or a name that ends in particles.csv, memberships.csv, any other .csv or .json
            (the summary), .md or .tex (its tables), .txt (the methods), .png, .svg, .pdf, .py
            or .nc.
        """
        from fesmc.export import files

        files.export(self, path)

    def _repr_html_(self) -> str:
        return self.summary()._repr_html_()

    def __str__(self) -> str:
        return str(self.summary())

    def __repr__(self) -> str:
        return f"<Result: log evidence {self.evidence_text}, {self.settings!r}>"
