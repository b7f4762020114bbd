"""The functions that are written for each family from its formulas, and that the kernels call."""

from collections.abc import Callable
from functools import partial

from fesmc.formulas.keeping import kept_in
from fesmc.formulas.programs import emit, needed
from fesmc.formulas.tracing import LEAVES, Program, Step
from fesmc.formulas.vectors import (
    DOUBLE,
    INTEGER,
    NUMBER,
    SINGLE,
    Code,
    Memory,
    Value,
    exp,
    log,
    maximum,
)
from fesmc.mixture.kernels.target import log_likelihoods

_NEGLIGIBLE = -28.0  # a term so far under the largest counts for nothing, and would be slow to add
_LOWEST = -1e30
_kept = kept_in(log_likelihoods.compiled.stats.cache_path)  # beside the kernel that calls them


@_kept
def for_a_component(program: Program, single: bool, single_outputs: bool) -> Code:
    """Compile a function of one component's parameters, which start at row `first` of a state."""
    real, out_kind = (SINGLE if each else DOUBLE for each in (single, single_outputs))
    code = Code([DOUBLE], INTEGER, [NUMBER], [out_kind])
    state, first, numbers, out = code.arguments
    leaf = _leaves(code, real, state, numbers)
    values = emit(code, program, program.outputs, {}, partial(leaf, first))
    for row, value in enumerate(values):
        out[row] = value.to(out_kind)
    return code


@_kept
def for_rows(program: Program, single: bool, single_sums: bool, fields_in_a_row: int) -> Code:
    """Compile the log likelihood of some rows of one kind, and of one sample.

    The program gives a row's log density under one component, and perhaps its slopes. The function
    adds the log likelihood to `total`, and `power` times its slopes to `slopes`. The components'
    terms may need float64 where their ratios, which cost the most, do not.
    """
    real, short = (SINGLE if each else DOUBLE for each in (single, single_sums))
    outputs = len(program.outputs)
    code = Code(
        [DOUBLE], INTEGER, INTEGER, INTEGER, INTEGER, [NUMBER],
        [NUMBER], [INTEGER], [NUMBER], INTEGER, NUMBER, NUMBER, [DOUBLE], [SINGLE],
    )  # fmt: skip
    state, components, stride, sample, samples, numbers, *rest = code.arguments
    fields, bounds, counts, groups, size, power, total, slopes = rest
    fixed, leaf = _fixed_steps(program), _leaves(code, real, state, numbers)
    constants = code.scratch(real, components * len(fixed))
    log_q, q = code.scratch(real, components), code.scratch(real, components)
    terms, largest = code.scratch(real, components), code.scratch(DOUBLE)
    held, sums = (code.scratch(short, components * outputs) for _ in range(2))
    peak, peaks, omegas = (code.scratch(real) for _ in range(3))
    mass, product = code.scratch(short), code.scratch(short)

    # Each component's proportion, and all else that is the same for every row.
    largest[0], omegas[0] = _LOWEST, 0
    for k in code.range(components):
        largest[0] = maximum(state[k * stride + sample], largest[0])
    for k in code.range(components):
        log_q[k] = (state[k * stride + sample] - largest[0]).to(real)
        q[k] = exp(log_q[k], least=-80)
        omegas[0] += q[k]
    log_mass, unit = log(omegas[0]), omegas[0].like(1) / omegas[0]
    for k in code.range(components):
        log_q[k] -= log_mass
        first = k * stride + samples
        for j, value in enumerate(emit(code, program, fixed, {}, partial(leaf, first))):
            constants[k * len(fixed) + j] = value
        for j in range(outputs):
            sums[k * outputs + j] = 0

    # The rows of a group have one count, so they share one logarithm.
    for group in code.range(groups):
        peaks[0], product[0], count = 0, 1, counts[group].to(short)
        for row in code.range(bounds[group + 1], bounds[group]):
            known = {
                place: fields[row * fields_in_a_row + step.operands[0]].to(real)
                for place, step in enumerate(program.steps)
                if step.name == "field"
            }
            peak[0], mass[0] = _LOWEST, 0
            for k in code.range(components):
                known |= {place: constants[k * len(fixed) + j] for j, place in enumerate(fixed)}
                term, *own_slopes = emit(code, program, program.outputs, known, partial(leaf, row))
                terms[k] = term = term + log_q[k]
                peak[0] = maximum(term, peak[0])
                for j, slope in enumerate(own_slopes, start=1):
                    held[k * outputs + j] = slope.to(short)
            for k in code.range(components):
                held[k * outputs] = ratio = exp((terms[k] - peak[0]).to(short), least=_NEGLIGIBLE)
                mass[0] += ratio
            peaks[0] += peak[0]
            product[0] *= mass[0]
            if outputs > 1:
                each = count / mass[0]
                for k in code.range(components):
                    members = held[k * outputs] * each
                    sums[k * outputs] += members
                    for j in range(1, outputs):
                        sums[k * outputs + j] += members * held[k * outputs + j]
        total[0] += (peaks[0] + log(product[0]).to(real)).to(DOUBLE) * counts[group].to(DOUBLE)

    if outputs > 1:
        for k in code.range(components):
            surplus = sums[k * outputs] - (q[k] * unit).to(short) * size.to(short)
            slopes[k * stride + sample] += (surplus * power.to(short)).to(SINGLE)
            for j in range(1, outputs):
                slope = sums[k * outputs + j] * power.to(short)
                slopes[k * stride + samples + (j - 1)] += slope.to(SINGLE)
    return code


def _leaves(
    code: Code, real: object, state: Memory, numbers: Memory
) -> Callable[[Value, Step], Value]:
    """Return a function that emits a leaf, for the component whose parameters start at a row."""

    def leaf(first: Value, step: Step) -> Value:
        (which,) = step.operands
        if step.name == "whole":
            return code.constant(real, which)
        if step.name == "number":
            return numbers[which].to(real)
        parameter = state[first + which]
        if step.name == "remainder":
            parameter -= parameter.to(SINGLE).to(DOUBLE)
        return parameter.to(real)

    return leaf


def _fixed_steps(program: Program) -> tuple[int, ...]:
    """Return the steps that involve no data, and whose values the other steps need."""
    of_data: set[int] = set()
    for place, (name, operands) in enumerate(program.steps):
        if name in ("field", "index") or (name not in LEAVES and of_data.intersection(operands)):
            of_data.add(place)
    others = set(range(len(program.steps))) - of_data
    used = needed(program, program.outputs, others)
    return tuple(each for each in used if each in others and program.steps[each].name != "whole")
