"""Groups: sets of components that lie clearly apart from all the others.

A draw from the posterior is cut in two, and then each side again, until the data bear out no
further cut. Counting the pieces over many draws gives the probability of each number of groups.
`valleys` and `overlaps` have the tests, and `lines` says where to look for a valley.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import special

from fesmc.arrays import Array
from fesmc.kernels.threads import check_cancelled
from fesmc.mixture.cloud import MixtureCloud
from fesmc.mixture.reporting import overlaps, valleys
from fesmc.mixture.reporting.lines import Columns, Draw, OneColumn
from fesmc.mixture.reporting.scales import Circle, Rates
from fesmc.results.description import Estimate
from fesmc.tuning import GROUPS

View = OneColumn | Columns | Rates | Circle
Parted = tuple[Draw, list[Array]]  # with the components of each group


@dataclass(frozen=True, eq=False)
class Grouping:
    """Equally weighted draws, with their components sorted into groups of the likeliest number."""

    probabilities: dict[int, float]  # of each number
    cloud: MixtureCloud
    members: Array  # (draws, K, groups): 1 where a component belongs to a group

    @property
    def size(self) -> int:
        return self.members.shape[2]

    @property
    def weights(self) -> Array:
        return self.cloud.weights

    @cached_property
    def proportions(self) -> Array:
        """(draws, groups), in all the samples together."""
        return np.einsum("nk,nkg->ng", self.cloud.proportions, self.members)

    @cached_property
    def shares(self) -> Array:
        """(draws, samples, groups)."""
        return self.cloud.shares @ self.members

    @cached_property
    def centres(self) -> Array:
        """Each group's median as fitted, (draws, groups, columns). Components count as Gaussian.

        Of counts it is the mean, which is the group's rate.
        """
        means, sds = (
            np.atleast_3d(self.cloud.parameters[name])[:, None] for name in ("mean", "sd")
        )
        weights = (self.cloud.proportions[..., None] * self.members / self.proportions[:, None]).mT
        if self.cloud.model.family.discrete:
            return weights @ means[:, 0]
        if self.cloud.model.family.period:  # each component is turned to its group's largest
            largest = np.take_along_axis(means[:, 0], weights.argmax(axis=2)[..., None], axis=1)
            means = self.cloud.model.family.near(means, (self.members @ largest)[:, None])
        inside = weights[..., None] > 0
        low = np.where(inside, means, np.inf).min(axis=2)
        high = np.where(inside, means, -np.inf).max(axis=2)
        for _ in range(24):
            own = self.members @ (middle := (low + high) / 2)
            below = weights @ special.ndtr((own - means[:, 0]) / sds[:, 0])
            low, high = np.where(below < 0.5, middle, low), np.where(below < 0.5, high, middle)
        return (low + high) / 2

    def pooled(self, terms: Array) -> Array:
        """Return each group's log density, from those of its components (draws, K, points)."""
        top = terms.max(axis=1, keepdims=True)
        return top + np.log(self.members.mT @ np.exp(terms - top) + 1e-300)

    def taking(self, rows: Array | slice) -> "Grouping":
        particles = self.cloud.particles[rows]
        weights = np.full(len(particles), 1 / len(particles))
        cloud = replace(self.cloud, particles=particles, weights=weights)
        return Grouping(self.probabilities, cloud, self.members[rows])


def find(cloud: MixtureCloud) -> Grouping:
    """`cloud` has equal weights, in any order. A component with no proportion is none."""
    model, rng = cloud.model, np.random.default_rng(0)
    of_one = Circle if model.family.period else Rates if model.design.sized_by else OneColumn
    view = (of_one if model.dimensions == 1 else Columns)(model, rng)
    found = []
    for proportions, theta in zip(cloud.proportions[: GROUPS.tested], cloud.theta.swapaxes(0, 1)):  # noqa: B905
        check_cancelled()
        with np.errstate(all="ignore"):
            draw = _occupied(view, proportions[proportions > 0], theta[:, proportions > 0])
            found.append((draw, _parted(view, draw, np.arange(len(draw.proportions)))))
    chances = np.bincount([len(parts) for _, parts in found])[1:] / len(found)

    # Typical draws vote on which group each component of every draw belongs to.
    usual = [each for each in found if len(each[1]) == chances.argmax() + 1]
    shares = np.sort([[draw.proportions[part].sum() for part in parts] for draw, parts in usual])
    typical = np.abs(shares - np.median(shares, axis=0)).sum(axis=1).argsort()[: GROUPS.voters]
    members = _elected(cloud, _matched([usual[i] for i in typical], view))
    whole = Grouping(dict(enumerate(chances.tolist(), start=1)), cloud, members)
    whole = whole.taking(np.flatnonzero(members.max(axis=1).min(axis=1)))
    order = np.median(whole.centres[..., 0], axis=0).argsort()
    return Grouping(whole.probabilities, whole.cloud, whole.members[..., order])


def _occupied(view: View, proportions: Array, theta: Array) -> Draw:
    """Return the mixture without the components that account for no observation."""
    terms = np.log(proportions)[:, None] + view.model.log_terms(theta, view.rows)
    kept = special.softmax(terms, axis=0) @ view.counts > 0.5 * min(view.counts.min(), 1)
    return Draw(proportions[kept], theta[:, kept], special.softmax(terms[kept], axis=0))


def _parted(view: View, draw: Draw, some: Array) -> list[Array]:
    """Return the groups that these components fall into."""
    if len(some) == 1 or (side := _one_side(view, draw, some)) is None:
        return [some]
    return _parted(view, draw, some[side]) + _parted(view, draw, some[~side])


def _one_side(view: View, draw: Draw, some: Array) -> Array | None:
    """Return a mask of those that lie apart from the others, if there are any."""
    straightened = view.model.family.core.straightened
    for line, places in view.sightings(draw, some):
        valley = valleys.clearest(line._replace(edges=straightened(line.edges)))
        below = straightened(places) < valley.place
        if valley.score > GROUPS.clear and below.any() and not below.all():
            return below
    if isinstance(view, Columns):
        return overlaps.apart(view.whole, view.counts, draw.shares[some])
    return None


def _matched(found: list[Parted], view: View) -> Iterator[Parted]:
    """Number each draw's groups as the first draw's, by the rows that they have in common."""
    from scipy.optimize import linear_sum_assignment

    rows = [np.array([draw.shares[part].sum(axis=0) for part in parts]) for draw, parts in found]
    for own, (draw, parts) in zip(rows, found, strict=True):
        order = linear_sum_assignment(rows[0] * view.counts @ own.T, maximize=True)[1]
        yield draw, [parts[i] for i in order]


def _elected(cloud: MixtureCloud, voters: Iterable[Parted]) -> Array:
    """Where the majority would leave a group with no component, the first voter decides."""
    votes, present = [_members(cloud, *each) for each in voters], cloud.proportions[..., None] > 0
    winners = np.eye(votes[0].shape[2])[np.sum(votes, axis=0).argmax(axis=2)] * present
    return np.where(winners.any(axis=1).all(axis=1)[:, None, None], winners, votes[0] * present)


def _members(cloud: MixtureCloud, draw: Draw, parts: list[Array]) -> Array:
    """A component joins the group whose components it is most like, by their means and spreads."""
    model, labels = cloud.model, np.empty(len(draw.proportions), int)
    for group, part in enumerate(parts):
        labels[part] = group
    means, shape = model.family.means(cloud.theta), (*cloud.proportions.shape, model.dimensions)
    theirs = model.family.means(draw.theta).reshape(-1, 1, 1, model.dimensions)
    spreads = model.backend.blurred.variances(draw.theta).reshape(-1, 1, *shape[2:] * 2)
    offsets = model.family.near(np.nan_to_num(means).reshape(shape) - theirs, 0)
    distances = ((offsets @ np.linalg.inv(spreads)) * offsets).sum(axis=-1)
    logs = np.log(draw.proportions)[:, None] - np.linalg.slogdet(spreads)[1] / 2
    nearest = (logs[..., None] - distances / 2).argmax(axis=0)
    return np.eye(len(parts))[labels[nearest]]


def estimates(found: Grouping, level: float) -> list[Estimate]:
    """Return each group's share, and its centre in each column, in the data's own units."""
    columns = found.cloud.model.dimensions
    names = ["share", *(f"centre_{j + 1}" if columns > 1 else "centre" for j in range(columns))]
    centres = found.cloud.model.given(found.cloud.gathered(found.centres))
    draws = np.dstack([found.proportions.round(12), centres])
    return [
        Estimate.of(group + 1, names[j], draws[:, group, j], found.weights, level)
        for group, j in np.ndindex(draws.shape[1:])
    ]
