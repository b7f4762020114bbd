"""The long checks that go with tests/browser/test_replay.py."""

import ast
import json

from browser.driver import ROOT
from browser.test_replay import offline

__all__ = ["offline"]  # fixtures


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


def test_the_example_notebook_runs_and_its_cells_play_in_frames(offline, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names, outputs = {}, []
    for cell in json.loads((ROOT / "docs/replay.ipynb").read_text("utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            *statements, last = map(ast.unparse, ast.parse("".join(cell["source"])).body)
            exec("\n".join(statements), names)
            if (value := eval(last, names)) is not None:
                outputs.append(value._repr_html_())
    assert (tmp_path / "comparison.html").read_text("utf-8") == names["comparison"].html

    (path := tmp_path / "cells.html").write_text(f"<meta charset=utf-8>{''.join(outputs)}", "utf-8")
    frames = offline(path).page.locator("iframe").all()
    for frame, card in zip(frames, ("cloud0", "left-cloud0"), strict=True):
        frame.scroll_into_view_if_needed()
        inside = frame.content_frame
        inside.locator(f"[data-card={card}] .drawn canvas").first.wait_for()
        inside.get_by_role("button", name="Step", exact=True).click()
        inside.locator(".bar[data-position='1']").wait_for()
