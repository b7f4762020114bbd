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
        """Always of the labels as sampled: relabelling says nothing of the sampler.

        NaN after a repair or jumps between Ks, which shuffle the labels.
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
        """For one column: the posterior probability of each number of peaks of the density."""
        return self.mixture.peaks()

    @property
    def group_probabilities(self) -> dict[int, float]:
        """With unknown K: the probability of each number of distinct groups."""
        return self.mixture.grouping.probabilities

    def groups(self, level: float = 0.95) -> list[Estimate]:
        """With unknown K: each group's share, and its centre in each column, with intervals."""
        return self.mixture.group_estimates(level)

    def group_memberships(self, points: Any = None) -> Array:
        """With unknown K: the probability that each row belongs to each group.

        Of these points, or else of the values that were fitted.
        """
        return self.mixture.memberships(points, self.mixture.grouping)

    def at(self, components: int | None = None) -> Self:
        """The fit at one K, by default the most probable, as an ordinary result."""
        return self.mixture.at(components)

    def density(self, points: Any, level: float = 0.95) -> Band:
        """The predictive density at these points, with a pointwise credible band."""
        return self.mixture.density(points, level)

    def memberships(self, points: Any = None) -> Array:
        """The probability that each value (row) came from each aligned component.

        Of these points, or else of the values that were fitted.
        """
        return self.mixture.memberships(points)

    def simulate(self, size: int, seed: int = 0) -> Array:
        """Independent draws from the predictive distribution, in the data's units."""
        return self.mixture.simulate(whole_number("size", size), np.random.default_rng(seed))

    def prior_data(self, sets: int = 5, seed: int = 0) -> Array:
        """Data sets as large as these, up to 10,000 rows, each from one draw of the prior."""
        return self.mixture.from_prior(whole_number("sets", sets), np.random.default_rng(seed))

    def cutoffs(self, level: float = 0.95) -> dict[tuple[int, int], Estimate]:
        """The value that is as likely to come from either of two neighbours, for each pair.

        The neighbours are components, or groups if K is unknown.
        """
        return self.mixture.cutoffs(level)

    def differences(self, level: float = 0.95) -> dict[tuple[str, str], list[Estimate]]:
        """Of a fit `by` sample, for each pair: the first's proportions less the second's.

        They are of the components, or of the groups if K is unknown.
        """
        return self.mixture.differences(level)

    @property
    def log_bayes_factor(self) -> float | None:
        """Of a fit `by` sample: for any difference of proportions, against none."""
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
