import os
from pathlib import Path

from browser.driver import play_site

from fesmc.app import cli
from fesmc.app.lessons import shelf


def test_every_lesson_plays_from_its_files(browser, tmp_path):
    """FESMC_SITE names one that is already written."""
    if not (folder := os.environ.get("FESMC_SITE")):
        folder = str(tmp_path)
        assert cli.run(["lessons", folder]) == 0
    played = play_site(browser, Path(folder))
    assert list(played) == [lesson.title for lesson in shelf().lessons.values()]
