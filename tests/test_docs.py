import re
import runpy
from pathlib import Path

import numpy as np
import pytest
import reference

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def test_the_table_of_settings_is_current():
    expected = runpy.run_path(ROOT / "docs/settings.py")["page"]()
    assert (ROOT / "docs/settings.md").read_text(encoding="utf-8").strip() == expected


def test_the_python_examples_run():
    text, names = (ROOT / "docs/python.md").read_text(encoding="utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, names)
    assert names["bumps"].log_evidence == pytest.approx(np.log(2 * np.pi), abs=0.1)


@pytest.mark.parametrize(
    ("page", "said"),
    [
        ("recorded", "2 observations are known only to lie beyond a limit"),
        ("covariates", "The means depend on x"),
        ("tables", "petal length"),
        ("targets", " []\n0."),
    ],
)
def test_the_examples_of_other_data_run(page, said, capsys):
    text = (ROOT / f"docs/{page}.md").read_text(encoding="utf-8")
    exec(re.findall(r"```python\n(.*?)```", text, re.DOTALL)[0], {})
    assert said in capsys.readouterr().out


def test_the_way_to_a_paper_is_short_and_runs(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = (ROOT / "docs/report.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```python\n(.*?)```", text, re.DOTALL)
    assert len(example.splitlines()) <= 30
    exec(example, {})
    said = capsys.readouterr().out
    assert all(each in said for each in ("river − lake", "The answer holds", "Chopin, N."))
    assert len([*tmp_path.iterdir()]) == 3


def test_the_readmes_own_target_is_short_and_right(capsys):
    examples = re.findall(r"```python\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL)
    (example,) = (each for each in examples if "fesmc.Target" in each)
    assert len(example.splitlines()) <= 10
    exec(example, {})
    found = re.search(r"Log evidence +(\S+) ± (\S+)", capsys.readouterr().out)
    assert float(found[1]) == pytest.approx(-np.log(300), abs=4 * float(found[2]) + 0.001)


def test_the_example_of_a_family_is_short_and_right():
    text, names = (ROOT / "docs/families.md").read_text(encoding="utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", text, re.DOTALL):
        exec(example, names)
    assert len(example.splitlines()) <= 40
    result, exact = names["result"], reference.rates_evidence([1] * 10, names["waits"], 2, 1, 1)
    assert result.log_evidence == pytest.approx(exact, abs=4 * result.log_evidence_se)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:|[#?&])([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []
