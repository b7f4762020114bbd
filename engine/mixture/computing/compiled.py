"""The likelihood and the moves, compiled from a family's own numpy formulas."""

from collections.abc import Callable, Sequence
from functools import partial
from operator import itemgetter
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from fesmc.arrays import Array, by_parameter, frozen
from fesmc.formulas.tracing import Column, Operand, Trace, is_zero
from fesmc.kernels.threads import share_out
from fesmc.mixture import likelihood
from fesmc.mixture.computing import generated
from fesmc.mixture.computing.backend import Along, Backend, Batch
from fesmc.mixture.family import Family
from fesmc.mixture.kernels import moves
from fesmc.mixture.kernels.target import PackedBias, PackedPrior, PackedRows, log_likelihoods
from fesmc.mixture.likelihood import Kind, Window
from fesmc.mixture.prior import Prior
from fesmc.smc.grid import Bias
from fesmc.smc.problem import Proposal, Walk

_OVERHEAD = 30  # preparing a component costs about as much as this many Gaussian terms
_GROUP = 16  # each row gives a factor from 1 to K ≤ 30, and so many multiply safely in float32
# Over so many observations, the rounding of float32 adds up to about 0.02: in the components'
# terms, where it is the same for each, and in the ratios of those, where it averages out.
_MOST_IN_SINGLE = 1e5, 2e6
_NO_SLOPES = np.empty((0, 0))


class _Formula(NamedTuple):
    address: int
    numbers: list[float]
    columns: list[Column]
    cost: float  # of one term, against a Gaussian's


class _Coordinate(NamedTuple):
    address: int  # 0 for β
    numbers: Array
    is_energy: bool


_BETA = _Coordinate(0, np.zeros(1), False)


class Compiled(Backend):
    def __init__(self, prior: Prior, blurred: Family, window: Window, threads: int) -> None:
        super().__init__(prior, blurred, window, threads)
        self._formulas: dict[tuple[Kind, tuple[bool, bool], bool], _Formula] = {}
        self._priors: dict[int, PackedPrior] = {}
        self._coordinates: list[_Coordinate | None] = []  # a model has one

    def suits(self, kinds: Sequence[Kind]) -> bool:
        """Say whether all that these kinds of row need can be compiled."""
        try:
            self._information(Trace())
            self._prior_terms(Trace(), self.prior, self.prior.labels[0])
            for kind in kinds:
                self._term(Trace(), kind)
        except Exception:  # a family's code may fail in any way on what is no array
            return False
        return True

    def log_likelihood(self, particles: Array, data: Batch, temperature: float = 1.0) -> Array:
        found, packed = np.empty(len(particles)), self._rows(data, temperature, slopes=False)
        task = partial(log_likelihoods, by_parameter(particles), packed, found, _NO_SLOPES)
        share_out(task, len(found), self._cost(particles, data), self.threads)
        return found

    def slopes(self, table: Array, data: Batch, nudges: Array | None) -> tuple[Array, Array]:
        (stride, components, size), packed = table.shape, self._rows(data, 1.0, slopes=True)
        states = by_parameter(np.vstack([*table.swapaxes(0, 1), np.zeros(size)]).T)
        found, slopes = np.empty(size), np.empty((len(states) - 1, size))
        log_likelihoods(states, packed, found, slopes, 0, size)
        return found, slopes.reshape(components, stride, size).swapaxes(0, 1)

    def steps(
        self, prior: Prior, walk: Walk, data: Batch, temperature: float, bias: Bias,
        along: Along | None, proposal: Proposal, steps: int, rng: Generator,
    ) -> Walk:  # fmt: skip
        if not (coordinate := self._coordinate(along) if along else _BETA):
            return super().steps(prior, walk, data, temperature, bias, along, proposal, steps, rng)
        states, persistence = by_parameter(walk.particles), proposal.persistence or 0.0
        root = np.zeros((0, 0)) if proposal.root is None else proposal.size * proposal.root
        key, moved = rng.integers(2**64, dtype=np.uint64), np.empty((len(states) + 2, len(walk[0])))
        given = (
            states, self._packed_prior(prior), self._rows(data, temperature, bool(persistence)),
            _packed_bias(bias, coordinate),
            moves.Steps(steps, temperature, proposal.size, persistence, root.copy(), key),
        )  # fmt: skip
        if proposal.root is None:
            task = partial(moves.langevin, *given, moved)
        else:
            known = walk.log_likelihood
            known = self.log_likelihood(states.T, data, temperature) if known is None else known
            task = partial(moves.random_walk, *given, frozen(known), moved)
        share_out(task, len(walk[0]), steps * self._cost(states.T, data), self.threads)
        return Walk(moved[:-2].T, moved[-2], float(moved[-1].mean() / steps))

    def _cost(self, particles: Array, data: Batch) -> float:
        """Return what one particle's likelihood costs, in Gaussian terms."""
        dearest = max((each.cost for each in self._formulas.values()), default=1)
        return particles.shape[1] // self.prior.stride * (dearest * data.rows + _OVERHEAD)

    # The family's formulas, called on symbols.

    def _theta(self, trace: Trace) -> Array:
        return trace.parameters(len(self.family.parameters))  # type: ignore[return-value]

    def _term(self, trace: Trace, kind: Kind) -> Operand:
        places, theta = [*range(5), *range(-self.family.covariates, 0)], self._theta(trace)
        fields: Array = [Column(itemgetter(j)) for j in places]  # type: ignore[assignment]
        return likelihood.log_weighted_term(self.family, self.window, kind, theta, fields)  # type: ignore[return-value]

    def _prior_terms(self, trace: Trace, prior: Prior, label: Family) -> list[Operand]:
        both: list[Operand] = [*prior.terms(label, theta := self._theta(trace))]  # type: ignore[list-item]
        return both + [trace.slope(each, j) for j in range(len(theta)) for each in both]

    def _information(self, trace: Trace) -> list[Operand]:
        information, tilt = self.blurred.tilted_information(self._theta(trace))
        return [*information, tilt]  # type: ignore[list-item]

    # Their compiled forms, and the data, as the kernels take them.

    def _formula(self, kind: Kind, single: tuple[bool, bool], slopes: bool) -> _Formula:
        if (kind, single, slopes) not in self._formulas:
            term = self._term(trace := Trace(single[0]), kind)
            cost = len(trace.steps) / 16
            along = range(len(self.family.parameters) if slopes else 0)
            program = trace.program([term, *(trace.slope(term, j) for j in along)])
            address = generated.for_rows(program, *single, len(trace.columns))
            self._formulas[kind, single, slopes] = _Formula(
                address, trace.numbers, trace.columns, cost
            )
        return self._formulas[kind, single, slopes]

    def _coordinate(self, along: Along) -> _Coordinate | None:
        """Return it as compiled code, or None if it runs only on arrays."""
        if not self._coordinates:
            trace, size = Trace(), self.prior.stride * self.prior.components + 2
            *rows, density = trace.parameters(size)
            try:
                value: Operand = along(tuple(rows), density)  # type: ignore[arg-type, assignment]
            except Exception:  # as in `suits`
                self._coordinates.append(None)
                return None
            address = generated.for_a_component(trace.program([value]), False, False)
            numbers, along_density = np.array([*trace.numbers, 0.0]), trace.slope(value, size - 1)
            self._coordinates.append(_Coordinate(address, numbers, not is_zero(along_density)))
        return self._coordinates[0]

    def _rows(self, data: Batch, temperature: float, slopes: bool) -> PackedRows:
        # A likelihood is kept for the step to the next temperature, which may be thrice as high.
        weight = min(3 * temperature, 1) * data.size
        single = (
            self.family.single_precision
            and weight <= _MOST_IN_SINGLE[0] * (10 if data.rough else 1),
            weight <= _MOST_IN_SINGLE[1],
        )
        if (single, slopes) in data.packed:
            return data.packed[single, slopes]
        blocks: list[list[int]] = []
        parts: list[list[Array]] = [[np.zeros(0, kind)] for kind in (float, float, int, float)]
        for kind, fields, counts, sample in data.blocks:
            formula, order = self._formula(kind, single, slopes), np.argsort(counts, kind="stable")
            counts, columns = counts[order], np.empty((len(order), len(formula.columns)))
            with np.errstate(all="ignore"):
                for j, column in enumerate(formula.columns):
                    columns[:, j] = column.of(fields)[order]
            among_equals = np.arange(len(counts)) - np.searchsorted(counts, counts)
            firsts = np.flatnonzero(among_equals % _GROUP == 0)
            starts = [sum(map(len, each)) for each in parts]
            blocks.append([formula.address, sample, *starts, len(firsts)])
            ends = np.append(firsts, len(counts))
            own = np.array(formula.numbers), columns.ravel(), ends, counts[firsts]
            for part, each in zip(parts, own, strict=True):
                part.append(each)
        sizes = np.array([block.counts.sum() for block in data.blocks], float)
        numbers, values, groups, repeats = map(np.concatenate, parts)
        data.packed[single, slopes] = packed = PackedRows(
            np.array(blocks, np.int64).reshape(-1, 7), sizes, numbers, values, groups, repeats,
            data.observations, self.prior.stride,
        )  # fmt: skip
        return packed

    def _packed_prior(self, prior: Prior) -> PackedPrior:
        if prior.components in self._priors:
            return self._priors[prior.components]

        def compiled(outputs: Callable[[Trace], list[Operand]], *single: bool) -> _Formula:
            program = (trace := Trace()).program(outputs(trace))
            return _Formula(generated.for_a_component(program, *single), trace.numbers, [], 0)

        family, samples, size = self.family, prior.samples, prior.components
        information = compiled(self._information, family.single_precision, True)
        labels = prior.labels if prior.labelled else [family]
        owns = [
            compiled(partial(self._prior_terms, prior=prior, label=x), False, False) for x in labels
        ]
        functions = np.zeros((size, 2), np.int64)
        numbers = np.zeros((size, 2, 1 + max(len(each.numbers) for each in (information, *owns))))
        for k, j in np.ndindex(size, 2):
            formula = information if j else owns[k % len(owns)]
            functions[k, j], numbers[k, j, : len(formula.numbers)] = (
                formula.address,
                formula.numbers,
            )

        precisions, shifts = np.zeros((2, size, prior.stride), np.float32)
        precisions[:, :samples] = family.delta
        precisions[:, samples:] = [label.prior_precision for label in labels]
        shifts[:, samples:] = [label.shift_with_beta for label in labels]
        leaders = np.arange(size * prior.stride + 1)
        if prior.shared is not None:
            leaders[samples + prior.shared : -1 : prior.stride] = samples + prior.shared
        self._priors[size] = packed = PackedPrior(
            size, float(family.delta), float(prior.beta_shape), float(family.g), float(family.h),
            functions, numbers, precisions.ravel(), shifts.ravel(), leaders, np.unique(leaders),
        )  # fmt: skip
        return packed


def _packed_bias(bias: Bias, coordinate: _Coordinate) -> PackedBias:
    grid, bins, inner = bias.grid, np.arange(bias.grid.bins), bias.values[1:-1]
    twice = grid.edges[1:] + grid.edges[:-1]
    centres = twice / 2 if coordinate.address else np.log(twice)
    left, right = np.maximum(bins - 1, 0), np.minimum(bins + 1, bins[-1])
    slopes = np.zeros(grid.bins + 2, np.float32)
    slopes[1:-1] = (inner[right] - inner[left]) / (centres[right] - centres[left])
    even = grid.logarithmic or bool(coordinate.address)
    return PackedBias(bias.values.copy(), slopes, even, grid.origin, grid.width, *coordinate)
