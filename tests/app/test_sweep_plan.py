"""A sweep as a link and as a script."""

import pytest

import fesmc
from fesmc.app.state import sources, sweep_plan
from fesmc.app.state.sweep_plan import Plan


@pytest.mark.parametrize(
    "plan", [*map(sweep_plan.usual, sweep_plan.KINDS), Plan("bins", (7,), 1), Plan("seed", (), 3)]
)
def test_a_link_gives_the_same_plan(plan):
    assert sweep_plan.from_options(plan.options()) == (plan, [])


@pytest.mark.parametrize("bad", ["0", "2,x", "2.5", ",", "1,2,3,4,5,6,7,8,9,10,11", "²"])
def test_a_bad_key_is_named_and_the_rest_apply(bad):
    plan, (problem,) = sweep_plan.from_options(
        {"sweep": "components", "values": bad, "repeats": "2"}
    )
    assert plan == Plan("components", sweep_plan.usual("components").values, 2)
    assert "“values” was ignored" in problem


@pytest.mark.parametrize("key", ["faithful.2", "iris", "double_well"])
def test_the_script_makes_the_same_sweep(key):
    source = sources.bundled()[key]
    chosen = fesmc.Settings(particles=200, bins=30, seed=4, move_steps=2)
    names = {}
    exec(Plan("bins", (5, 8), 2).python(source, chosen), names)
    direct = fesmc.sweep(source.target, "bins", [5, 8], repeats=2, **chosen.values())
    assert [run.log_evidence for run in names["sweep"].runs] == [
        run.log_evidence for run in direct.runs
    ]
