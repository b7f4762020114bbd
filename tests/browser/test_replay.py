"""Replays, opened from a file with the network off."""

import pytest
from browser.driver import Dashboard

import fesmc
from fesmc import data
from fesmc.app import cli
from fesmc.app.replay import record


@pytest.fixture
def offline(browser):
    """Open a file. The test fails on a console error, or if any other address is asked for."""
    opened = []

    def open_file(path, query=""):
        opened.append(replay := Dashboard(browser, path.as_uri(), offline=True))

        def check(request):
            if not request.url.startswith((replay.url, "data:", "blob:")):
                replay.problems.append(request.url)

        replay.page.on("request", check)
        replay.page.goto(f"{replay.url}?{query}")
        return replay

    yield open_file
    for replay in opened:
        replay.close()
    assert [problem for replay in opened for problem in replay.problems] == []


def test_the_default_run_is_small_and_plays_steps_and_scrubs(offline, tmp_path):
    path = tmp_path / "replay.html"
    assert cli.run(["fit", "hidalgo", "--output", str(path)]) == 0
    assert path.stat().st_size < 5_000_000
    result, replay = fesmc.fit(data.load("hidalgo")), offline(path)
    replay.wait_at(0)
    clouds = {0: replay.plot("cloud0")}

    replay.press("Step")
    replay.wait_at(1)
    assert replay.plot("cloud0") != clouds[0]
    replay.page.keyboard.press("ArrowLeft")
    replay.wait_at(0)
    assert replay.plot("cloud0") == clouds[0]

    replay.press("Run")
    replay.wait_for("f.position >= 2 && f.playing")
    replay.press("Top speed")
    last = replay.wait_until_finished()["position"]
    assert {frame["position"] for frame in replay.painted} == set(range(len(result.trace.ess)))
    assert replay.figure("Log evidence") == result.evidence_text
    assert replay.plot("energy")["now"]["y"] == pytest.approx(result.free_energy, abs=1e-4)
    after = replay.plot("histogram")["bars"]["top"]
    replay.press("Before debiasing")
    replay.wait_for("f.cloud == 'biased'")
    assert max(replay.plot("histogram")["bars"]["top"]) < max(after)

    rail = replay.page.get_by_label("Timeline").bounding_box()
    replay.page.mouse.move(rail["x"] + rail["width"] - 7, rail["y"] + 10)
    replay.page.mouse.down()
    replay.page.mouse.move(rail["x"] + rail["width"] / 3, rail["y"] + 10, steps=3)
    replay.page.mouse.up()
    at = int(replay.page.get_by_label("Timeline").input_value())
    assert last / 4 < replay.wait_at(at)["position"] < last / 2
    assert replay.plot("trace")["ess"]["y"] == pytest.approx(result.trace.ess[: at + 1] / 20_000)

    replay.card("cloud0").get_by_role("button", name="Follow particles").click()
    assert set(replay.plot("tree")["living"]["x"]) == {at}


def test_export_says_what_it_reveals_and_names_stay_text(visit, offline, tmp_path):
    name = "</script><img src=x> $$\\x$$ $title"
    source = tmp_path / "<img src=x>$about.csv"
    source.write_text(f'"{name} (<b>mm)"\n' + "\n".join(map(str, [4, 5, 5.5, 6, 9, 10, 11, 13])))
    dashboard = visit("components=2&particles=500&speed=top&view=yours")
    dashboard.page.get_by_label("Choose a file").set_input_files(source)
    dashboard.press("Fit these data")
    dashboard.wait_for_link("data=own")
    dashboard.tab("Export")
    dashboard.wait_for_text("It reveals the names of the data and their columns; their histogram")

    for view, card in (("Run", "fit"), ("Compare", "left-fit")):
        replay = offline(dashboard.download(f"Replay as {view}", tmp_path), "at=2&theme=dark")
        replay.wait_at(2)
        assert replay.page.locator("h1").inner_text() == source.name
        assert replay.plot(card)["labels"][0].replace("\u200b", "") == f"{name} (<b>mm)"
        assert replay.page.locator("img, b").count() == 0
    left, right = replay.page.locator("[data-score=Temperature] dd").all_inner_texts()
    assert 0 < float(left) == float(right) < 1


def test_replays_play_in_the_frames_of_a_notebook(offline, tmp_path):
    stamps, others = data.load("hidalgo"), (None, {"bias": "none"})
    outputs = [record(stamps, particles=500, versus=each)._repr_html_() for each in others]
    (path := tmp_path / "cells.html").write_text(f"<meta charset=utf-8>{''.join(outputs)}", "utf-8")
    frames = offline(path).page.locator("iframe").all()
    for frame, card in zip(frames, ("cloud0", "left-cloud0"), strict=True):
        frame.scroll_into_view_if_needed()
        inside = frame.content_frame
        inside.locator(f"[data-card={card}] .drawn canvas").first.wait_for()
        inside.get_by_role("button", name="Step", exact=True).click()
        inside.locator(".bar[data-position='1']").wait_for()
