"""Quick checks of the manual. `make docs` runs its examples, and checks its links and anchors."""

import doctest
import inspect
import pkgutil
import re
import runpy
from pathlib import Path

import pytest

import fesmc
from fesmc import data, models, parts
from fesmc.settings import NAMES
from fesmc.settings.keywords import SettingKeywords

ROOT = Path(__file__).parents[1]
PAGES = re.findall(r"- (\w[\w-]*/\S+\.md)", (ROOT / "mkdocs.yml").read_text("utf-8"))
PYTHON = (ROOT / "docs/reference/python.md").read_text("utf-8")
DOCUMENTED = {name: pkgutil.resolve_name(name) for name in re.findall(r"::: (\S+)", PYTHON)}


def test_the_tables_of_the_reference_are_current():
    tool = runpy.run_path(ROOT / "docs/tools/reference.py")
    for path in tool["PAGES"]:
        page = path.read_text("utf-8")
        assert tool["filled"](page) == page, "Run python docs/tools/reference.py"


def test_the_first_page_leads_to_every_other():
    index = (ROOT / "docs/README.md").read_text("utf-8")
    assert len(PAGES) > 30
    assert [page for page in PAGES if f"({page})" not in index] == []


def test_what_the_readme_and_the_code_point_to_exists():
    folders = [ROOT / folder for folder in ("engine", "data", "app", "benchmarks", "docs/tools")]
    sources = [path for folder in folders for path in folder.rglob("*.py")]
    for source in [ROOT / "README.md", ROOT / "CHANGELOG.md", ROOT / "Dockerfile", *sources]:
        for path, anchor in re.findall(
            r"(docs/[\w/.-]*\w)(?:#([\w-]+))?", source.read_text("utf-8")
        ):
            assert (ROOT / path).exists(), source
            if anchor:
                titles = re.findall(r"^#+ (.*)", (ROOT / path).read_text("utf-8"), re.MULTILINE)
                assert anchor in [title.lower().replace(" ", "-") for title in titles], source


def test_the_reference_has_every_public_function_and_class():
    public = [getattr(each, n) for each in (fesmc, data, models, parts) for n in each.__all__]
    assert [each for each in public if callable(each) and each not in DOCUMENTED.values()] == []


@pytest.mark.parametrize("name", DOCUMENTED)
def test_a_docstring_has_its_arguments_and_an_example(name):
    documented = DOCUMENTED[name]
    assert doctest.DocTestParser().get_examples(documented.__doc__)
    if inspect.isfunction(documented):
        entries = re.findall(r"^([\w*, ]+?)(?: : .*)?$", inspect.getdoc(documented), re.MULTILINE)
        listed = set(re.findall(r"\w+", " ".join(entries)))
        assert set(inspect.signature(documented).parameters) <= listed


def test_an_editor_is_told_of_every_setting():
    assert set(SettingKeywords.__annotations__) == set(NAMES)
    assert set(NAMES) < set(inspect.signature(fesmc.fit).parameters)


def test_an_example_is_run_and_its_output_replaced():
    run_page = runpy.run_path(ROOT / "docs/tools/examples.py")["run_page"]
    page = "```python\nx = 6\n```\n```python\nprint(7 * x)\n```\n```output\n{}\n```\n"
    assert run_page(page.format("stale"), "page") == (page.format(42), {})
    with pytest.raises(AssertionError):
        run_page(page + "<!-- check\nassert '41' in printed()\n-->", "page")
    with pytest.raises(RuntimeError, match=r"absent\.csv"):
        run_page("```sh\nfesmc fit absent.csv\n```", "page")
