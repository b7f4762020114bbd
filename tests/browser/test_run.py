"""Watching and steering one run."""

import numpy as np
import pytest
from browser.driver import serve
from waiting import wait_until

import fesmc
from fesmc import data

SMALL = "particles=1000"


def log_evidence(name="hidalgo", **settings):
    return fesmc.fit(data.load(name).values, **{"particles": 1000} | settings).evidence_text


@pytest.mark.bounds
def test_the_opening_page_runs_hidalgo_and_draws_every_iteration(visit):
    dashboard = visit()
    dashboard.wait_for("f.position >= 1")
    early = {name: dashboard.plot(name) for name in ("cloud0", "energy", "histogram", "trace")}
    for name in ("cloud0", "cloud1", "cloud2", "energy", "histogram", "trace"):
        box = dashboard.card(name).bounding_box()
        assert box["y"] + box["height"] <= 900
        assert box["x"] + box["width"] <= 1440

    last = dashboard.wait_until_finished()["position"]
    assert all(dashboard.plot(name) != before for name, before in early.items())
    assert {frame["position"] for frame in dashboard.painted} == set(range(last + 1))

    result = fesmc.fit(data.load("hidalgo").values)
    assert dashboard.figure("Log evidence") == result.evidence_text
    trace, shown = dashboard.plot("trace"), dashboard.plot("energy")["now"]["y"]
    assert trace["ess"]["y"] == pytest.approx(result.trace.ess / 20_000)
    assert trace["moves"]["x"] == list(np.flatnonzero(result.trace.resampled))
    assert shown == pytest.approx(result.free_energy, abs=1e-4)
    assert dashboard.plot("labelling")["bars"]["top"] == pytest.approx(result.cloud.ordering_shares)
    assert len({str(dashboard.plot(f"cloud{k}")[axis]) for k in range(3) for axis in "xy"}) == 2


@pytest.mark.bounds
def test_settings_restart_the_run_and_bad_ones_are_explained(visit):
    dashboard = visit(f"preset=paper&{SMALL}")
    dashboard.wait_for("f.position >= 2")
    dashboard.page.get_by_label("About “Bins”").hover()
    dashboard.wait_for_text(fesmc.Settings.param.bins.doc)
    dashboard.type("Seed", -1)
    dashboard.wait_for_text("Give a whole number from 0 to")
    dashboard.type("Seed", 1)
    dashboard.type("Bins", 20)
    dashboard.choose("Components", "2")
    dashboard.card("cloud2").wait_for(state="detached")
    dashboard.press("Tuned")
    dashboard.choose("Data", "Galaxy")
    dashboard.press("More settings")
    dashboard.choose("Resampling", "Residual")
    dashboard.wait_for_link("resampling=residual")

    dashboard.type("Resolution", 1000)
    dashboard.wait_for_text("larger than the range of the data")
    dashboard.press("Top speed")
    dashboard.wait_until_finished()
    expected = log_evidence("galaxy", components=2, bins=20, resampling="residual")
    assert dashboard.figure("Log evidence") == expected
    assert dashboard.field("Resolution").input_value() == "auto"


def test_a_phone_in_dark_mode(visit):
    dashboard = visit(f"{SMALL}&at=5", viewport={"width": 390, "height": 800}, color_scheme="dark")
    dashboard.wait_at(5)
    for name in ("cloud0", "energy", "trace", "fit", "marginal2"):
        dashboard.plot(name)
        box = dashboard.card(name).bounding_box()
        assert 0 <= box["x"] < box["x"] + 330 < box["x"] + box["width"] <= 390
    ink = "({card}) => card.plot.below[0].major_label_text_color"
    assert dashboard.card("marginal2").evaluate(ink) == "#9aa3b5"


FAULTY_APP = """
import pathlib, time
import fesmc
from bokeh.io import curdoc
from fesmc.app.hosting.admission import admit
from fesmc.kernels import waits

folder = pathlib.Path(__file__).parent
if not hasattr(fesmc, "real"):
    fesmc.real = fesmc.iterate

    def iterate(values, **settings):
        try:
            while waits.compiling():
                time.sleep(0.02)
            for snapshot in fesmc.real(values, **settings):
                if settings["seed"] == 13 and snapshot.iteration == 2:
                    raise FloatingPointError("<b>unlucky</b>")
                yield snapshot
        finally:
            (folder / f"stopped{settings['seed']}").touch()

    fesmc.iterate, waits.compiling = iterate, lambda: not (folder / "compiled").exists()
admit(curdoc())
"""


def test_compiling_an_engine_error_and_leaving(visit, tmp_path):
    (tmp_path / "faulty.py").write_text(FAULTY_APP)
    with serve(app=tmp_path / "faulty.py") as faulty:
        dashboard = visit("", url=faulty.url)
        dashboard.wait_for_text("Compiling the numerical kernels")
        dashboard.wait_for_text("This is a recording")
        first = dashboard.plot("cloud0")["hexes"]
        wait_until(lambda: dashboard.plot("cloud0")["hexes"] != first)
        (tmp_path / "compiled").touch()
        dashboard.wait_for("f.position >= 1")
        assert dashboard.page.get_by_text("This is a recording").count() == 0
        dashboard.press("Pause")  # it stays open, since its end would empty the script's names

        dashboard = visit(f"preset=paper&{SMALL}&seed=13&speed=slow", url=faulty.url)
        dashboard.wait_for_text("The run stopped: <b>unlucky</b>")

        dashboard.type("Seed", 14)
        dashboard.wait_for("f.position >= 2")
        assert dashboard.page.get_by_role("alert").count() == 0
        assert not (tmp_path / "stopped14").exists()

        dashboard.close()
        wait_until((tmp_path / "stopped14").exists, seconds=10)  # Bokeh alone would take 15 to 30


def test_pause_holds_and_step_advances_by_one_while_another_visitor_runs(visit):
    first = visit(f"preset=paper&{SMALL}")
    first.wait_for("f.position >= 3")
    first.press("Pause")
    held = first.wait_for("!f.playing")["position"]
    cloud = first.plot("cloud0")

    second = visit(f"{SMALL}&seed=2&speed=top")
    second.wait_until_finished()
    assert second.figure("Log evidence") == log_evidence(seed=2)
    assert first.figure("Iteration") == str(held)
    assert first.plot("cloud0") == cloud

    first.press("Step")
    assert f"observation {held + 1} of 485" in first.wait_at(held + 1)["sentence"]
    assert sum(first.plot("fit")["data"]["top"]) > 0
    first.press("Top speed")
    first.press("Run")
    first.wait_until_finished()
    assert first.figure("Log evidence") == log_evidence(preset="paper")
    assert first.plot("trace")["ess"]["x"] == list(range(488))

    after = first.plot("histogram")["bars"]["top"]
    first.press("Before debiasing")
    first.wait_for("f.cloud == 'biased'")
    assert max(first.plot("histogram")["bars"]["top"]) < max(after) / 3

    first.press("Reset")
    assert first.wait_at(0)["sentence"].startswith("Drew 1,000 particles")
