"""A weighted sample of mixtures, in the data's units."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property
from itertools import combinations
from typing import Self

import numpy as np

from fesmc.arrays import Array, by_parameter, frozen
from fesmc.kernels.population import order_labels
from fesmc.kernels.threads import check_cancelled
from fesmc.mixture.setup import Setup
from fesmc.results.names import kept_apart
from fesmc.smc.problem import Cloud

# Of variables and dimensions in the files of a run, which a family's own parameters must not take.
_OUR_NAMES = (
    "proportion", "mean", "sd", "correlation", "beta", "share", "weight", "state",
    "chain", "draw", "particle", "component", "column", "parameter", "pair",
)  # fmt: skip


class MixtureCloud(Cloud):
    """Each field is worked out when first asked for. Labels are as the particles have them."""

    model: Setup  # type: ignore[assignment]
    column = 0  # the one that `plane` shows, of more than two

    @cached_property
    def proportions(self) -> Array:
        """The components' probabilities q, (N, K), in all the samples together."""
        return frozen(np.einsum("s,nsk->nk", self.model.sample_shares, self.shares))

    @cached_property
    def shares(self) -> Array:
        """Each sample's proportions, (N, samples, K), averaged over its rows."""
        if self.model.design.shares:
            (points, weights), starts = self.model.share_nodes, range(0, len(self.particles), 500)
            pieces = (replace(self, particles=self.particles[i : i + 500]) for i in starts)
            each = [np.exp(piece.log_shares_at(points)) @ weights for piece in pieces]
            return frozen(np.concatenate(each)[:, None])
        log_omega = self.model.split(self.particles)[: self.model.prior.samples].swapaxes(0, 1)
        omega = np.exp(log_omega - log_omega.max(axis=2, keepdims=True))
        return frozen(omega / omega.sum(axis=2, keepdims=True))

    def log_shares_at(self, rows: Array) -> Array:
        """Return the log proportions, (N, K, rows or 1), of rows that end in their covariates."""
        if not self.model.design.shares:
            return np.log(np.maximum(self.proportions, 1e-300))[..., None]
        odds = self.model.family.log_odds(self.theta[..., None], rows.T)
        logs = self.model.split(self.particles)[0][..., None] + odds
        logs -= logs.max(axis=1, keepdims=True)
        return logs - np.log(np.exp(logs).sum(axis=1, keepdims=True))

    def means_at(self, covariates: Array) -> Array:
        """Return the means for rows with these covariates, (N, K, rows)."""
        law, theta = self.model.family.for_row(self.theta[..., None], covariates.T)
        found = law.means(theta) * self.model.spread + self.model.centre
        return np.broadcast_to(found, (*found.shape[:2], len(covariates)))

    @cached_property
    def coefficients(self) -> dict[str, Array]:
        """For "means" and "shares": the intercept and each slope, (1 + slopes, N, K).

        Those of the means are on the scale of the link. Those of the shares are of the log odds
        against the first component.
        """
        model, theta, found = self.model, self.theta, {}
        if terms := model.design.means:
            slopes = theta[model.family.mean_slopes] * model.spread
            found["means"] = terms.coefficients(theta[0] * model.spread + model.centre, slopes)
        if terms := model.design.shares:
            each = terms.coefficients(
                model.split(self.particles)[0], theta[model.family.share_slopes]
            )
            found["shares"] = each - each[..., :1]
        return found

    @property
    def mixtures(self) -> Array:
        """Log proportions and θ, (N, K, 1 + parameters), in all the samples together."""
        return np.dstack([np.log(np.maximum(self.proportions, 1e-300)), *self.theta])

    @property
    def theta(self) -> Array:
        """The family's own parameters, (parameters, N, K)."""
        return self.model.prior.theta(self.particles)

    @cached_property
    def means(self) -> Array:
        """(N, K), or (N, K, columns)."""
        return frozen(self.model.family.means(self.theta) * self.model.spread + self.model.centre)

    @cached_property
    def variances(self) -> Array:
        """(N, K), or matrices (N, K, columns, columns), with any allowance for rounding."""
        model = self.model
        return frozen(model.family.variances(self.theta) * np.outer(model.spread, model.spread))

    @cached_property
    def precisions(self) -> Array:
        """The inverses of `variances`."""
        model = self.model
        return frozen(model.family.precisions(self.theta) / np.outer(model.spread, model.spread))

    @cached_property
    def beta(self) -> Array:
        """(N). With several columns, whose units may differ, it is on the standardised scale."""
        return frozen(np.exp(self.particles[:, -1]) * self.model.beta_unit)

    @cached_property
    def parameters(self) -> dict[str, Array]:
        """The components' parameters by name, each (N, K), or with a last axis.

        That is for the columns, or if there are more than two, for the correlations of `pairs`.
        """
        found = {"proportion": self.proportions, "mean": self.means}
        own = self.model.family.further(self.theta)
        further = dict(zip(kept_apart(own, _OUR_NAMES), own.values(), strict=True))
        if (columns := self.model.dimensions) == 1:
            return found | {"sd": np.sqrt(self.variances)} | further
        sd, (i, j) = np.sqrt(self.variances.diagonal(0, 2, 3)), np.transpose(pairs(columns))
        each = self.variances[..., i, j] / (sd[..., i] * sd[..., j])
        return found | {"sd": sd, "correlation": each if columns > 2 else each[..., 0]} | further

    def gathered(self, places: Array) -> Array:
        """Return draws (N, ...) of places. Angles are turned to lie about their circular mean.

        That lies in the data's range, so an interval may reach beyond it, as from 357 to 363.
        """
        if not (period := self.model.family.period):
            return places
        start, turns = self.model.family.start, np.exp(2j * np.pi * places / period)
        mean = np.angle(np.einsum("n,n...", self.weights, turns)) * period / (2 * np.pi)
        return self.model.family.near(places, start + (mean - start) % period)

    def in_sample(self, sample: int) -> Self:
        """Return the same mixtures, with this sample's proportions for all."""
        weights = self.model.split(particles := self.particles.copy("F"))[
            : self.model.prior.samples
        ]
        weights[:] = weights[sample]
        return replace(self, particles=particles)

    def showing(self, column: int) -> "MixtureCloud":
        """The same, with `plane` for this column."""
        vars(other := replace(self)).update(vars(self), column=column)
        vars(other).pop("plane", None)
        return other

    @property
    def plane(self) -> tuple[Array, ...]:
        """The mean, and what else tells components apart best, with a panel for each label."""
        if self.model.dimensions == 2:
            return self.means[..., 0].T, self.means[..., 1].T
        if self.model.dimensions > 2:
            at = self.column
            return self.means[..., at].T, -np.log(self.variances[..., at, at].T)
        if self.model.design.means:
            return tuple(self.coefficients["means"][:2].mT)
        if len(self.model.family.core.parameters) == 1:
            return self.means.T, self.proportions.T
        return self.means.T, -np.log(self.variances.T)

    @property
    def in_sight(self) -> tuple[Array, ...]:
        """Without the components that have gone to outliers, once enough are among the bulk."""
        if self.model.design.conditional:
            return self.plane
        near = np.ones(self.plane[0].shape, bool)
        sketches = self.model.sketches
        sketches = sketches if len(sketches) == 2 else [sketches[self.column]]
        for means, sketch in zip(self.plane, sketches, strict=False):
            low, high = sketch.span(1)
            near &= ((low < means) & (means < high)) | (not sketch.beyond)
        return tuple(axis[near] for axis in self.plane) if near.mean() > 0.2 else self.plane

    @cached_property
    def _order(self) -> tuple[Array, Array]:
        orderings = np.zeros(len(self.particles), np.intp)
        ranks = np.zeros((self.model.components, len(orderings)), np.int8)
        means = self.model.family.sort_key(self.theta).reshape(*ranks.T.shape, -1)[..., 0]
        order_labels(by_parameter(means), ranks, orderings)
        return frozen(ranks.T), frozen(orderings)

    @property
    def ranks(self) -> Array:
        """The rank of each label's mean, from 0, (N, K). Several columns go by the first."""
        return self._order[0]

    @cached_property
    def modes(self) -> Array:
        """Each particle's ordering of the means, numbered as in `ordering_shares`."""
        return self._order[1]

    @cached_property
    def ordering_shares(self) -> Array:
        """The weight of each of the K! orderings.

        They come in the order of `itertools.permutations`, each listing the labels from the
        lowest mean to the highest.
        """
        orderings = math.factorial(self.model.components)
        return frozen(np.bincount(self.modes, self.weights, minlength=orderings))

    @cached_property
    def rank_shares(self) -> Array:
        """The weight with which each label (row) has each rank (column)."""
        size = self.model.components
        return frozen(np.array([np.bincount(r, self.weights, size) for r in self.ranks.T]))

    @cached_property
    def asymmetry(self) -> float:
        """The total variation distance from equal shares of the orderings; 0 is symmetric."""
        if self.model.prior.labelled:  # whose orderings are not equally probable
            return math.nan
        orderings = math.factorial(self.model.components)
        if orderings <= len(self.weights):
            shares = self.ordering_shares
        else:  # count only the orderings that occur
            shares = np.bincount(np.unique(self.modes, return_inverse=True)[1], self.weights)
        return distance_from_equal(shares, orderings)

    def pieces(self, size: int) -> Iterator["MixtureCloud"]:
        """So many particles at a time, with the weights that they have here."""
        for rows in (slice(i, i + size) for i in range(0, len(self.weights), size)):
            check_cancelled()
            yield replace(self, particles=self.particles[rows], weights=self.weights[rows])

    def sorted(self) -> "MixtureCloud":
        """The same mixtures, each with its components in order of mean."""
        return self.relabelled(np.argsort(self.ranks, axis=1))

    def permuted(self, rng: np.random.Generator) -> "MixtureCloud":
        """The same mixtures, each with its labels shuffled."""
        return self.relabelled(rng.permuted(self.ranks.astype(np.intp), axis=1))

    def relabelled(self, labels: Array) -> "MixtureCloud":
        """`labels` (N, K) says which old component takes each place."""
        return replace(self, particles=frozen(self.model.prior.relabelled(self.particles, labels)))


def pairs(columns: int) -> list[tuple[int, int]]:
    return list(combinations(range(columns), 2))


def distance_from_equal(shares: Array, orderings: int) -> float:
    """Total variation distance. Orderings without weight may be left out of `shares`."""
    # Equal weights give round values such as 0.175, which must print alike however summed.
    return round(float(np.maximum(shares - 1 / orderings, 0).sum()), 12)
