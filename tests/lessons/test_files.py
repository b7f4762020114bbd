"""Reading lessons: the bundled ones, a teacher's own, and files with mistakes in them."""

import re
from pathlib import Path

import pytest

import fesmc
from fesmc.app.capacity import limits
from fesmc.app.lessons import LessonError, parse, shelf
from fesmc.app.lessons.shelf import BUNDLED
from fesmc.app.state import links, sweep_plan
from fesmc.sweeps import plan

_NUMBERED = (path.stem.split("-", 1) for path in BUNDLED.glob("*.md"))
BUNDLED_NAMES = [name for _, name in sorted(_NUMBERED, key=lambda parts: int(parts[0]))]
GOOD = """---
title: Geysers: a first look
summary: Two kinds of eruption.
example: http://localhost:5006/app?data=faithful&components=2&at=0&lesson=bins&theme=dark
---
See the [Data and
fit](#) and <b>this</b> [page](https://example.org).

## Try it

What about [three](&components=3), or [iris](?data=iris)?

## Answer

Little changes.
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("FESMC_LESSONS", str(tmp_path))
    return tmp_path


def test_a_lesson_has_its_parts_and_links():
    lesson = parse("geysers", GOOD.replace("\n", "\r\n"))
    assert lesson.title == "Geysers: a first look"
    assert lesson.example == "data=faithful&components=2&at=0"
    assert lesson.variants == {"three": "data=faithful&components=3", "iris": "data=iris"}
    assert 'data-plot="Data and fit"' in lesson.idea
    assert 'href="https://example.org" target="_blank"' in lesson.idea
    assert "&lt;b&gt;this" in lesson.idea
    assert lesson.answer == "<p>Little changes.</p>\n"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("---\ntitle", "title", "must begin with a header"),
        ("summary:", "sumary:", "“sumary: Two kinds of eruption.” must start with"),
        ("summary: Two kinds of eruption.", "", "needs a line “summary: …”"),
        ("components=2", "componets=2", "the example is not valid.*Did you mean 'components'"),
        ("components=3", "components=99", "the link “three” is not valid.*from 1 to 30"),
        ("data=iris", "sweep=bins&values=1", "the link “iris” is not valid.*from 2 to 1,000"),
        ("data=iris", "sweep=components&values=2,auto", "the link “iris” is not valid.*1 to 30"),
        ("## Answer", "## Solution", "and has “## Try it”, “## Solution”"),
        ("Little changes.", "", "needs some text under “## Answer”"),
    ],
)
def test_a_mistake_is_named(old, new, message):
    with pytest.raises(LessonError, match=message):
        parse("geysers", GOOD.replace(old, new))


def test_a_teachers_files_are_added_placed_and_read_again(folder):
    for name in ("geysers", "2.5-between", "bins"):
        (folder / f"{name}.md").write_text(GOOD, "utf-8-sig")
    lessons, problems = shelf()
    assert problems == []
    assert list(lessons)[:4] == ["two-wells", "weights", "between", "label-switching"]
    assert list(lessons)[6:] == [*BUNDLED_NAMES[5:], "geysers"]
    assert lessons["bins"].title == "Geysers: a first look"

    (folder / "geysers.md").write_text(GOOD.replace("Geysers: a first look", "Anew"))
    assert shelf().lessons["geysers"].title == "Anew"


def test_bad_files_are_named_and_the_rest_stay(folder):
    assert shelf().problems == ["FESMC_LESSONS must name a folder with files that end in .md."]
    (folder / "bins.md").write_text("Just a note.")
    (folder / "contents.md").write_text(GOOD)
    (folder / "folder.md").mkdir()
    (folder / "huge.md").write_text(GOOD + 100_000 * "x")
    (folder / "word.md").write_text(GOOD, "utf-16")
    lessons, problems = shelf()
    assert list(lessons) == BUNDLED_NAMES
    causes = ["bins.md.*header", "contents.md.*Rename", "folder.md.*read", "huge.md.*kB", "UTF-8"]
    assert all(re.search(cause, text) for cause, text in zip(causes, problems, strict=True))
    assert str(folder) not in str(problems)


def test_every_bundled_example_fits_a_public_server():
    lessons, problems = shelf()
    assert (list(lessons), problems) == (BUNDLED_NAMES, [])
    for lesson in lessons.values():
        for query in (lesson.example, *lesson.variants.values()):
            link, _ = links.read(query)
            chosen = fesmc.Settings(**link.settings)
            runs = [
                chosen,
                chosen.replace(**{n: link.versus[n] for n in {*link.versus} - {"angle"}}),
            ]
            if sweep := sweep_plan.from_options(link.options)[0]:
                jobs = plan(chosen, sweep.over, sweep.values or None, sweep.repeats)
                runs = [fesmc.Settings(**job) for job in jobs]
            limits.PROFILES["public"].check_sweep(link.source.target, runs)


def test_the_guides_lesson_and_links_are_valid():
    pages = ("docs/start/lecturer.md", "docs/how-to/write-a-lesson.md")
    guide = "".join((Path(__file__).parents[2] / page).read_text("utf-8") for page in pages)
    assert parse("own", re.search("```markdown\n(.*?)```", guide, re.DOTALL)[1]).variants
    found = [links.read(query) for query in re.findall(r"`(\?\w+=[^`]+)`", guide)]
    assert [problems for _, problems in found if problems] == []
    assert {link.lesson for link, _ in found} - {"", "contents"} == set(shelf().lessons)
