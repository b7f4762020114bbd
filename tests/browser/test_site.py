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


def test_every_lesson_plays_from_its_files(browser, tmp_path):
    assert cli.run(["lessons", str(tmp_path)]) == 0
    played = play_site(browser, tmp_path)
    assert list(played) == [lesson.title for lesson in shelf().lessons.values()]
