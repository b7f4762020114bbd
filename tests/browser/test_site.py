"""The lessons without a server. benchmarks/long plays all the bundled ones."""

import subprocess
import sys

from browser.driver import play_site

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
