"""A sweep stops when nobody can want it any more."""

import pytest
from waiting import wait_until

from fesmc.app import runs
from fesmc.app.state.visitor import Visitor
from fesmc.app.views.sweeps import Sweeps


@pytest.mark.parametrize(
    "end",
    [
        lambda visitor, view: view.close(),
        lambda visitor, view: visitor.close(),
        lambda visitor, view: visitor.change(seed=2),
        lambda visitor, view: visitor.apply_query("particles=2000"),
    ],
    ids=["view closed", "visitor left", "settings changed", "another link"],
)
def test_the_sweep_is_cancelled_even_out_of_sight(end, monkeypatch):
    started, start = [], runs.sweep
    monkeypatch.setattr(runs, "sweep", lambda *given: started.append(start(*given)) or started[-1])
    visitor = Visitor("view=sweeps&particles=2000&sweep=bins&repeats=100")
    try:
        view = Sweeps(visitor)
        view.update()
        view.hide()
        (sweeping,) = started
        assert not sweeping.done
        end(visitor, view)
        wait_until(lambda: sweeping.done)
        assert len(sweeping.latest.runs) < 600
    finally:
        visitor.close()
