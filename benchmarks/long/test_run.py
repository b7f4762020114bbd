"""The long checks that go with tests/browser/test_run.py."""

from browser.test_run import SMALL, log_evidence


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
    assert first.plot("trace")["ess"]["x"] == list(range(487))

    after = first.plot("histogram")["bars"]["top"]
    first.press("Before debiasing")
    first.wait_for("f.cloud == 'biased'")
    assert max(first.plot("histogram")["bars"]["top"]) < max(after) / 3

    first.press("Reset")
    assert first.wait_at(0)["sentence"].startswith("Drew 1,000 particles")
