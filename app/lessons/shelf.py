"""Finding the lessons. Files are read again when they change, so a teacher need not restart."""

import math
import os
import re
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple
from urllib.parse import parse_qsl, urlencode

from fesmc import settings
from fesmc.app.lessons.lesson import Lesson, LessonError, parse
from fesmc.app.state.links import CONTENTS

BUNDLED = Path(__file__).with_name("texts")
VARIABLE = "FESMC_LESSONS"
LARGEST = 100_000  # bytes


class Shelf(NamedTuple):
    """The lessons in order, by name, and a sentence for each file that was left out."""

    lessons: dict[str, Lesson]
    problems: list[str]


def shelf() -> Shelf:
    """A teacher's file takes the place of a bundled one with the same name."""
    found: dict[str, tuple[float, Lesson]] = {}
    problems = []
    paths = sorted(BUNDLED.glob("*.md"))
    if folder := os.environ.get(VARIABLE):
        own = sorted(Path(folder).expanduser().glob("[!.]*.md"))
        if not own:
            problems.append(f"{VARIABLE} must name a folder with files that end in .md.")
        paths += own
    for path in paths:
        numbered = re.fullmatch(r"(\d+(?:\.\d+)?)[-_ ](.+)", path.stem)
        name = numbered[2] if numbered else path.stem
        place = float(numbered[1]) if numbered else found[name][0] if name in found else math.inf
        try:
            found[name] = place, _read(path, name)
        except LessonError as error:
            problems.append(f"The lesson {path.name} was left out: {error}")
    ordered = sorted(found.values(), key=lambda each: each[0])
    return Shelf({lesson.name: lesson for _, lesson in ordered}, problems)


def with_example(query: str) -> str:
    """A link to a lesson varies its example, unless it has named data or a setting of its own.

    The page writes settings before the lesson, so those after it are variations.
    """
    given = dict(parse_qsl(query, keep_blank_values=True))
    if "lesson" not in given or given.keys() & {"data", "points"}:
        return query
    lesson, earlier = shelf().lessons.get(given["lesson"]), [*given][: [*given].index("lesson")]
    if lesson is None or any(key in settings.NAMES for key in earlier):
        return query
    return urlencode(dict(parse_qsl(lesson.example)) | given)


def _read(path: Path, name: str) -> Lesson:
    if name == CONTENTS:
        raise LessonError(f"links use the name “{CONTENTS}” for the list of lessons. Rename it.")
    try:
        if path.stat().st_size > LARGEST:
            raise LessonError(f"it is larger than {LARGEST // 1000} kB. Split it.")
        return _parsed(name, path.read_text("utf-8-sig"))
    except UnicodeDecodeError:
        raise LessonError("it is not UTF-8 text. Save it with that encoding.") from None
    except OSError as error:
        raise LessonError(f"it cannot be read ({error.strerror}).") from None


_parsed = lru_cache(maxsize=256)(parse)
