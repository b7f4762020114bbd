"""The lessons without a server."""

import subprocess
import sys

from browser.driver import play_site

from fesmc.app import cli
from fesmc.app.lessons import shelf

LESSON = """---
title: Small
summary: Every kind of view.
example: data=double_well&particles=200&at=0
---
See [The particles](#), [inside](&view=inside), [a sweep](&view=sweeps&sweep=seed&repeats=2).

## Try it
[Compare](&view=compare&at=2).

## Answer
[It](&view=answer) is `=evidence`.
"""


def test_a_lesson_plays_from_its_files(browser, tmp_path, monkeypatch):
    (tmp_path / "small.md").write_text(LESSON)
    monkeypatch.setenv("FESMC_LESSONS", str(tmp_path))
    command = [sys.executable, "-m", "fesmc.app.cli", "lessons", tmp_path / "site", "small", "-q"]
    subprocess.run(command, check=True)
    assert play_site(browser, tmp_path / "site") == {"Small": 5}


def write_lessons(folder, monkeypatch, **examples):
    """Run `fesmc lessons` on a short lesson for each example. Returns the finished process."""
    for name, example in examples.items():
        header = f"---\ntitle: {name}\nsummary: Short.\nexample: {example}\n---\n"
        (folder / f"{name}.md").write_text(f"{header}Look.\n## Try it\nGo.\n## Answer\nYes.")
    monkeypatch.setenv("FESMC_LESSONS", str(folder))
    names = [name for name in examples if name != "unreadable"]
    command = [sys.executable, "-m", "fesmc.app.cli", "lessons", folder / "site", *names, "-q"]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_lesson_may_use_a_model_and_a_bad_one_stops_no_other(browser, tmp_path, monkeypatch):
    (tmp_path / "bell.py").write_text(
        "import fesmc, scipy.stats\n"
        "target = fesmc.Target(lambda x: -(x**2), {'x': scipy.stats.norm(0, 3)})"
    )
    monkeypatch.setenv("FESMC_MODELS", str(tmp_path / "bell.py"))
    written = write_lessons(
        tmp_path, monkeypatch, unreadable="data=nothing", refused="family=poisson",
        own="data=bell&particles=200",
    )  # fmt: skip
    assert written.returncode == 1
    assert "unreadable.md was left out" in written.stderr
    assert "refused was left out" in written.stderr
    assert play_site(browser, tmp_path / "site") == {"own": 1}


def test_the_keys_and_the_strip_work_beside_a_lesson(browser, tmp_path, monkeypatch):
    written = write_lessons(tmp_path, monkeypatch, strip="data=galaxy&particles=200&strip=on&at=0")
    assert written.returncode == 0, written.stderr
    with browser.new_context() as context:
        page = context.new_page()
        page.goto((tmp_path / "site" / "lesson-strip.html").as_uri())
        example = page.frame("example")
        example.locator("[data-position='0']").wait_for()
        page.keyboard.press("ArrowRight")
        example.locator("[data-position='1']").wait_for()
        page.get_by_text("Show the answer").click()
        page.keyboard.press("Space")
        example.locator("[data-finished=true]").wait_for()
        assert page.get_by_text("Yes.").is_visible()
        for count in (200, 2):
            example.locator(f"[data-card=strip{count}] .plot.drawn").click()
            example.locator("footer").get_by_text(f"bins = {count},").wait_for()


def test_every_lesson_plays_from_its_files(browser, tmp_path):
    assert cli.run(["lessons", str(tmp_path)]) == 0
    played = play_site(browser, tmp_path)
    assert list(played) == [lesson.title for lesson in shelf().lessons.values()]
