"""What MkDocs does besides its own work: run the examples, fill the tables, typeset the formulas.

With REFRESH=1, the outputs and pictures are also written back to the repository.
"""

import html
import logging
import os
import re
import time
from pathlib import Path

import examples
import reference
from examples import ROOT
from latex2mathml.converter import convert
from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.files import Files, InclusionLevel
from mkdocs.structure.pages import Page

PICTURES = "images/examples"
REFRESH = bool(os.environ.get("REFRESH"))

log = logging.getLogger("mkdocs.hooks")
pictures: dict[str, bytes] = {}


def run(path: Path) -> str:
    began = time.monotonic()
    page, saved = examples.run_page(reference.filled(path.read_text("utf-8")), str(path))
    examples.run_docstrings(page)
    pictures.update({name: saved[name] for name in re.findall(rf"{PICTURES}/([\w.-]+)", page)})
    if (seconds := time.monotonic() - began) > 1:
        log.info("Ran the examples of %s in %.0f s", path.relative_to(ROOT), seconds)
    if REFRESH:
        path.write_text(page, "utf-8")
    return page


def on_files(files: Files, config: MkDocsConfig) -> None:
    """Leave out drafts, which are the pages that `nav` does not list yet."""
    for file in files.documentation_pages():
        if repr(file.src_uri) not in repr(config.nav):
            log.info("Left out %s, which is not in the nav of mkdocs.yml", file.src_uri)
            file.inclusion = InclusionLevel.EXCLUDED


def on_page_read_source(page: Page, config: MkDocsConfig) -> str:
    shown = run(Path(config.docs_dir, page.file.src_uri))
    return re.sub(r"<!-- check\n.*?-->", "", shown, flags=re.DOTALL)


def on_page_content(content: str, **_: object) -> str:
    """Turn TeX into MathML, which browsers typeset with no script and no other host."""
    return re.sub(
        r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>',
        lambda m: convert(html.unescape(m[2]), display="block" if m[1] == "div" else "inline"),
        content,
        flags=re.DOTALL,
    )


def on_post_build(config: MkDocsConfig) -> None:
    run(ROOT / "README.md")
    for folder in [config.site_dir, config.docs_dir] if REFRESH else [config.site_dir]:
        Path(folder, PICTURES).mkdir(exist_ok=True)
        for name, content in pictures.items():
            Path(folder, PICTURES, name).write_bytes(content)
