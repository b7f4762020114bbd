"""One lesson: from the text of its file to HTML, with every link in it checked."""

import re
from dataclasses import dataclass, replace
from html import escape

from markdown_it import MarkdownIt
from markdown_it.token import Token

from fesmc.app.lessons.figures import Shown, offered
from fesmc.app.state import links, sweep_plan

HEADER = ("title", "summary", "example")
SECTIONS = ("Try it", "Answer")
_MARKDOWN = MarkdownIt("commonmark", {"html": False, "typographer": False}).enable("table")
_FILE = re.compile(r"\s*---[ \t]*\n(.*?)^---[ \t]*$(.*)", re.DOTALL | re.MULTILINE)


class LessonError(ValueError):
    """A file that is no lesson. The message says what to change."""


@dataclass(frozen=True)
class Lesson:
    """`idea`, `question` and `answer` are HTML.

    `example` is the query of a link, and `variants` has those of the text's links, by their words.
    `figures` has the names of those that the text quotes, by the query of their run.
    """

    name: str
    title: str
    summary: str
    example: str
    idea: str
    question: str
    answer: str
    variants: dict[str, str]
    figures: dict[str, tuple[str, ...]]


def parse(name: str, text: str) -> Lesson:
    if not (parts := _FILE.fullmatch(text.replace("\r\n", "\n"))):
        raise LessonError(
            "it must begin with a header between two lines of ---, which gives a title, a "
            "summary and an example."
        )
    header = _header(parts[1])
    example = _checked(header["example"], "the example")
    variants: dict[str, str] = {}
    figures: dict[str, tuple[str, ...]] = {}
    tokens = _MARKDOWN.parse(parts[2])
    for token in tokens:
        _resolve_links(token.children or [], example, variants)
        _resolve_figures(token.children or [], example, figures)
    idea, question, answer = (
        _MARKDOWN.renderer.render(section, _MARKDOWN.options, {}) for section in _sections(tokens)
    )
    title, summary = header["title"], header["summary"]
    return Lesson(name, title, summary, example, idea, question, answer, variants, figures)


def _header(text: str) -> dict[str, str]:
    header = {}
    for line in filter(str.strip, text.splitlines()):
        key, _, value = map(str.strip, line.partition(":"))
        if key.lower() not in HEADER:
            raise LessonError(
                f"the header's line “{line:.40}” must start with title:, summary: or example:."
            )
        header[key.lower()] = value
    for key in HEADER:
        if not header.get(key):
            raise LessonError(f"the header needs a line “{key}: …”.")
    return header


def _sections(tokens: list[Token]) -> list[list[Token]]:
    """What comes before, between and after the two headings."""
    at = [i for i, token in enumerate(tokens) if (token.type, token.tag) == ("heading_open", "h2")]
    found = [tokens[i + 1].content for i in at]
    if [title.lower() for title in found] != [title.lower() for title in SECTIONS]:
        has = ", ".join(f"“## {title:.40}”" for title in found) or "neither"
        raise LessonError(f"it needs the headings “## Try it” and then “## Answer”, and has {has}.")
    sections = [tokens[: at[0]], tokens[at[0] + 3 : at[1]], tokens[at[1] + 3 :]]
    for section, place in zip(sections, ("before “## Try it”", *SECTIONS), strict=True):
        if not section:
            where = f"under “## {place}”" if place in SECTIONS else place
            raise LessonError(f"it needs some text {where}.")
    return sections


def _resolve_links(inline: list[Token], example: str, variants: dict[str, str]) -> None:
    """`?…` loads a run, `&…` varies the example, and `#` points at the plot of that title.

    A link to a run may have a plot's title as its own, and then keeps that plot in sight.
    """
    for i, token in enumerate(inline):
        if token.type != "link_open":
            continue
        end = next(j for j in range(i, len(inline)) if inline[j].type == "link_close")
        words = "".join(" " if t.type == "softbreak" else t.content for t in inline[i:end])
        target, plot = str(token.attrs["href"]), token.attrs.get("title")
        if target == "#":
            token.attrs = {"href": "#", "class": "pointer", "data-plot": words}
        elif target.startswith(("?", "&")):
            whole = _playing(example) + target if target[0] == "&" else target
            variants[words] = query = _checked(whole, f"the link “{words:.40}”")
            token.attrs = {"href": f"?{query}", "class": "example", "data-query": query}
            token.attrs |= {"data-shows": plot} if plot else {}
        else:
            token.attrs |= {"target": "_blank", "rel": "noopener"}


def _resolve_figures(inline: list[Token], query: str, figures: dict[str, tuple[str, ...]]) -> None:
    """`=name` is a figure of the last run that its paragraph linked to, or else of the example."""
    for token in inline:
        query, name = str(token.attrs.get("data-query", query)), token.content[1:]
        if (
            token.type == "code_inline"
            and token.content[:1] == "="
            and name in offered(Shown(query))
        ):
            figures[query] = (*dict.fromkeys([*figures.get(query, ()), name]),)
            token.type = "html_inline"
            token.content = f'<b data-quoted="{name}" data-of="{escape(query)}">…</b>'


def _playing(query: str) -> str:
    """An example may wait, paused, while it is read about. Its variants start at once."""
    return replace(links.read(query)[0], at=None, stage=0).query()


def _checked(address: str, what: str) -> str:
    """The query of a whole address or of a bare query, without the lesson it was copied in."""
    query = address.partition("?")[2] if "?" in address else address
    if "?" not in address and "://" in address:  # the opening page has no query
        query = ""
    link, problems = links.read(query)
    problems += sweep_plan.from_options(link.options)[1]
    if problems:
        raise LessonError(f"{what} is not valid. {problems[0].replace('was ignored', 'is wrong')}")
    link.lesson = ""
    return link.query()
