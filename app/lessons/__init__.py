"""Lessons: Markdown files in texts/, and in the folder that FESMC_LESSONS names.

docs/how-to/write-a-lesson.md describes the format.
"""

from fesmc.app.lessons.lesson import Lesson, LessonError, parse
from fesmc.app.lessons.shelf import Shelf, shelf, with_example

__all__ = ["Lesson", "LessonError", "Shelf", "parse", "shelf", "with_example"]
