"""The long checks that go with tests/lessons/test_guide.py."""

import re

from fesmc.app.lessons import shelf
from fesmc.app.lessons.figures import measure


def test_every_figure_of_a_bundled_lesson_is_a_number():
    """On small runs. test_claims.py has the runs themselves."""
    for lesson in shelf().lessons.values():
        assert "<code>=" not in lesson.idea + lesson.question + lesson.answer
        for query, names in lesson.figures.items():
            found = measure(f"{query}&particles=200&versus.particles=200&repeats=2", names)
            assert all(re.search(r"\d", text) for text in found.values()), (query, found)
