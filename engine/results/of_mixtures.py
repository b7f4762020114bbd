"""What a result has only if its model is a mixture."""

import math
from typing import Any, Self

import numpy as np

from fesmc.arrays import Array
from fesmc.results.description import Band, Estimate, Evidence
from fesmc.results.record import Record


def of_cloud(name: str, doc: str) -> Any:
    return property(lambda result: getattr(result.cloud, name), doc=doc)


class OfMixtures(Record):
    description: Any

    proportions = of_cloud("proportions", "(N, K).")
    means = of_cloud("means", "(N, K) or (N, K, columns).")
    variances = of_cloud("variances", "(N, K) or (N, K, columns, columns), rounding allowed for.")
    precisions = of_cloud("precisions", "The inverses of `variances`.")
    beta = of_cloud("beta", "(N).")

    @property
    def asymmetry(self) -> float:
        """How far the orderings of the labels are from equal weights. 0 is perfect.

        It is always of the labels as sampled. It is NaN after a repair or if K was unknown, since
        those shuffle the labels.
        """
        return math.nan if self.shuffled else self.sampled.asymmetry

    @property
    def is_mixture(self) -> bool:
        """Other models have no components, so no density or memberships."""
        return self.description.mixture

    @property
    def mixture(self) -> Any:
        """The `description`, or a ValueError if it is not that of a mixture."""
        if not self.is_mixture:
            raise ValueError("Only a mixture has components, and a density of new observations.")
        return self.description

    @property
    def resolution(self) -> tuple[float, ...]:
        """The rounding step assumed for each column; 0 where values were taken as exact."""
        return self.model.resolution

    @property
    def covariance(self) -> str:
        """Whether the components' covariances are "free", "diagonal" or "shared"."""
        return self.mixture.model.family.covariance

    @property
    def component_probabilities(self) -> dict[int, float]:
        """The posterior probability of each number of components K."""
        return self.mixture.probabilities()

    @property
    def component_evidences(self) -> dict[int, Evidence]:
        """The log evidence of each K, and its standard error."""
        return self.mixture.evidences()

    @property
    def peak_probabilities(self) -> dict[int, float]:
        """The posterior probability of each number of peaks in the density of one column."""
        return self.mixture.peaks()

    @property
    def group_probabilities(self) -> dict[int, float]:
        """The posterior probability of each number of distinct groups. K must have been unknown."""
        return self.mixture.grouping.probabilities

    def groups(self, level: float = 0.95) -> list[Estimate]:
        """Return each group's share and centre, with intervals. K must have been unknown.

        Parameters
        ----------
        level : float, default 0.95
            The probability that each interval holds.
        """
        return self.mixture.group_estimates(level)

    def group_memberships(self, points: Any = None) -> Array:
        """Return the probability that each row belongs to each group. K must have been unknown.

        Parameters
        ----------
        points : array or data frame, optional
            New rows. By default, the values that were fitted.
        """
        return self.mixture.memberships(points, self.mixture.grouping)

    def at(self, components: int | None = None) -> Self:
        """Return the fit with this number of `components`, by default the most probable."""
        return self.mixture.at(components)

    def density(self, points: Any, level: float = 0.95) -> Band:
        """Return the density of a new observation, as arrays `mean`, `lower` and `upper`.

        Like `memberships`, it averages over at most 4,000 particles.

        Parameters
        ----------
        points : array or data frame
            Where to work it out.
        level : float, default 0.95
            The probability that each interval holds.
        """
        return self.mixture.density(points, level)

    def memberships(self, points: Any = None) -> Array:
        """Return the probability that each row came from each component.

        Parameters
        ----------
        points : array or data frame, optional
            New rows. By default, the values that were fitted.
        """
        return self.mixture.memberships(points)

    def simulate(self, size: int, seed: int = 0) -> Array:
        """Return `size` new observations, drawn from the fit with this `seed`."""
        return self.mixture.simulate(whole_number("size", size), np.random.default_rng(seed))

    def prior_data(self, sets: int = 5, seed: int = 0) -> Array:
        """Return so many data `sets`, each from one draw of the prior and of up to 10,000 rows."""
        return self.mixture.from_prior(whole_number("sets", sets), np.random.default_rng(seed))

    def cutoffs(self, level: float = 0.95) -> dict[tuple[int, int], Estimate]:
        """Return, for each two neighbours, the value that is as likely to come from either.

        The neighbours are components, or groups if K was unknown.

        Parameters
        ----------
        level : float, default 0.95
            The probability that each interval holds.
        """
        return self.mixture.cutoffs(level)

    def differences(self, level: float = 0.95) -> dict[tuple[str, str], list[Estimate]]:
        """Return, for each two samples of a fit with `by`, the differences of their proportions.

        Each is the first's less the second's, for a component, or for a group if K was unknown.

        Parameters
        ----------
        level : float, default 0.95
            The probability that each interval holds.
        """
        return self.mixture.differences(level)

    @property
    def log_bayes_factor(self) -> float | None:
        """The log Bayes factor for any difference between the samples of a fit with `by`."""
        pooled = self.pooled_evidences
        return None if pooled is None else float(self.log_evidence - pooled[0, 0])

    def coefficients(self, level: float = 0.95) -> dict[tuple[str, str], list[Estimate]]:
        """Each component's coefficients, under keys such as ("means", "x") or ("shares", "age").

        Those of the shares are log odds against one component, which is left out of the lists.
        """
        return self.mixture.coefficients(level)

    @property
    def covariate_log_bayes_factors(self) -> dict[tuple[str, str], float]:
        """For each covariate against none, under the same keys, at the most probable K."""
        return {effect: value for effect, (value, _) in self.mixture.log_bayes_factors().items()}

    def means_at(self, covariates: Any, level: float = 0.95) -> Band:
        """Each component's mean for each row of a data frame of covariates, with a band."""
        return self.mixture.predicted("means", covariates, level)

    def shares_at(self, covariates: Any, level: float = 0.95) -> Band:
        """Each component's proportion for each row of a data frame of covariates, with a band."""
        return self.mixture.predicted("shares", covariates, level)


def whole_number(name: str, number: Any) -> int:
    if not isinstance(number, int | np.integer) or number < 1:
        raise ValueError(f"{name} must be a whole number of 1 or more, not {number!r}.")
    return int(number)
