"""Writing a traced program's steps as vector code."""

from collections import defaultdict
from collections.abc import Callable, Iterable

from fesmc.formulas.tracing import LEAVES, OVER_THE_INDEX, Program, Step
from fesmc.formulas.vectors import INTEGER, OPERATIONS, Code, Value, maximum

Leaf = Callable[[Step], Value]


def needed(program: Program, wanted: Iterable[int], known: Iterable[int]) -> list[int]:
    """Return the steps that lead to those `wanted`, in order, as far back as those `known`."""
    found, known = set(wanted), set(known)
    for place in reversed(range(len(program.steps))):
        step = program.steps[place]
        if place in found and place not in known and step.name not in LEAVES:
            found.update(step.operands)
    return sorted(found)


def emit(
    code: Code, program: Program, wanted: tuple[int, ...], known: dict[int, Value], leaf: Leaf
) -> list[Value]:
    """Write the steps that are `wanted`, and return their values. `leaf` gives a leaf's."""
    values, steps = dict(known), program.steps
    inside: set[int] = set()  # the steps that change with the index
    loops_before: dict[int, int] = defaultdict(int)
    for place in (places := [each for each in needed(program, wanted, known) if each not in known]):
        name, operands = steps[place]
        operands = () if name in LEAVES else operands
        ends_a_loop = name in OVER_THE_INDEX
        if name == "index" or (inside.intersection(operands) and not ends_a_loop):
            inside.add(place)
        loops_before[place] = max((loops_before[x] for x in operands), default=0) + ends_a_loop

    for loop in range(max(loops_before.values(), default=0) + 1):
        ready = [x for x in places if loops_before[x] == loop and x not in inside]
        if sums := [x for x in ready if steps[x].name in OVER_THE_INDEX]:
            values |= _loop(code, program, sums, values, leaf)
        _in_turn(program, ready, values, leaf)
    return [values[each] for each in wanted]


def _in_turn(program: Program, places: list[int], values: dict[int, Value], leaf: Leaf) -> None:
    for place in (each for each in places if each not in values):
        if (step := program.steps[place]).name in LEAVES:
            values[place] = leaf(step)
        else:
            values[place] = OPERATIONS[step.name](*(values[each] for each in step.operands))


def _loop(
    code: Code, program: Program, sums: list[int], known: dict[int, Value], leaf: Leaf
) -> dict[int, Value]:
    """Write one loop over the index, which works out all of these totals and maxima."""
    steps, zero = program.steps, leaf(Step("whole", (0,)))
    (index,) = (place for place, step in enumerate(steps) if step.name == "index")
    counter, found = code.scratch(zero.raw.type), code.scratch(zero.raw.type, len(sums))
    counter[0], terms = 0, [steps[place].operands[0] for place in sums]
    for j, place in enumerate(sums):
        found[j] = 0 if steps[place].name == "total" else -1e30
    for _ in code.range(code.constant(INTEGER, steps[index].operands[0])):
        values = known | {index: counter[0]}
        _in_turn(program, needed(program, terms, values), values, leaf)
        for j, (place, term) in enumerate(zip(sums, terms, strict=True)):
            is_total = steps[place].name == "total"
            found[j] = found[j] + values[term] if is_total else maximum(values[term], found[j])
        counter[0] += 1
    return {place: found[j] for j, place in enumerate(sums)}
