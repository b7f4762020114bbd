"""Users' names and files come through every export unharmed."""

import csv
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import fesmc
from fesmc import data

OURS = ["weight", "state", "coordinate", "chain", "weight_", "log_evidence", "a/b", "two\nlines"]
ODD = "δ18O µg/m³ H₂O Ångström ‰ Δ 5% & $x_1$ <b> [水] Жук ő ą ☃"


@pytest.fixture(scope="module")
def named():
    prior = {name: stats.norm(10 * i) for i, name in enumerate([*OURS, ODD], start=1)}
    return fesmc.fit(fesmc.Target(lambda x: -0.001 * x[:, 0], prior), particles=300)


@pytest.fixture(scope="module")
def frame():
    rng = np.random.default_rng(0)
    rows = rng.normal(np.repeat([[0, 8], [8, 0]], 40, axis=0))
    return pd.DataFrame(rows, columns=["observation", "mass"])


def test_no_parameter_takes_a_name_of_ours(named, tmp_path):
    named.export(tmp_path)
    table = pd.read_csv(tmp_path / "particles.csv")
    assert table["weight"].sum() == pytest.approx(1)
    assert table["coordinate"].tolist() == pytest.approx(named.coordinate)
    assert table.iloc[:, 1:-1].mean().tolist() == pytest.approx(range(10, 91, 10), abs=0.5)
    assert list(named.draws) == [*OURS, ODD]
    rows = [*csv.DictReader((tmp_path / "summary.csv").open(encoding="utf-8-sig"))]
    evidences = [row["value"] for row in rows if row["parameter"] == "log_evidence"]
    assert evidences == [repr(float(named.log_evidence))]
    for result in (named, fesmc.load(tmp_path / "run.nc")):
        posterior = result.to_arviz(200).posterior
        means = [float(each.mean()) for each in posterior.data_vars.values()]
        assert means[:9] == pytest.approx(range(10, 91, 10), abs=0.5)
        assert float(posterior["state"].mean()) == means[1]


def test_a_markdown_row_is_one_line(named):
    lines = named.summary().as_markdown().split("\n\n")[1].splitlines()
    assert len(lines) == 2 + len(named.draws)
    assert all(line.startswith("| ") and line.endswith(" |") for line in lines)


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs pdflatex")
def test_the_latex_compiles(named, frame, tmp_path):
    columns = frame.set_axis([ODD, "Ω ω Σ λ"], axis=1)
    sites = ["*[a]", "é ß ≥ 2"] * 40
    results = named, fesmc.fit(columns, components=2, particles=200, by=sites)
    body = "".join(each.summary().as_latex() for each in results)
    assert r"$\delta$18O" in body
    whole = (
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    (tmp_path / "paper.tex").write_text(whole, encoding="utf-8")
    command = ["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "paper.tex"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]


def test_new_points_are_matched_by_name(frame):
    result, swapped = fesmc.fit(frame, components=2, particles=200), frame[["mass", "observation"]]
    as_a_set = data.Dataset("new", swapped.to_numpy(), swapped.columns)
    for points in (swapped, swapped.assign(site="a"), as_a_set):
        np.testing.assert_allclose(result.memberships(points), result.memberships())
    np.testing.assert_allclose(result.memberships(swapped.iloc[0]), result.memberships()[:1])
    np.testing.assert_allclose(result.density(swapped).mean, result.density(frame).mean)
    with pytest.raises(ValueError, match="no column 'mass'"):
        result.memberships(swapped.rename(columns={"mass": "Mass"}))
    assert result.membership_table().columns.is_unique
    with pytest.raises(ValueError, match="counts has another index"):
        fesmc.iterate(frame["mass"], counts=pd.Series(1, frame.index[::-1]))


def test_the_file_that_was_read_is_never_overwritten(frame, tmp_path):
    frame.to_csv(source := tmp_path / "summary.csv", index=False)
    (tmp_path / "link.csv").symlink_to(source)
    before, values = source.read_bytes(), data.read(source, columns=["mass"])
    result = fesmc.fit(values, particles=100)
    swept = fesmc.sweep(values, repeats=1, particles=100)
    for export, path in [
        (result.export, source),
        (result.export, tmp_path),
        (result.export, tmp_path / "link.csv"),
        (result.save, source),
        (swept.export, source),
    ]:
        with pytest.raises(ValueError, match="data were read from"):
            export(path)
    assert source.read_bytes() == before


def test_what_the_reader_left_out_is_reported(tmp_path):
    (tmp_path / "fish.csv").write_text("length,site\n1,a\n2,a\nNA,b\n3,\n7,b\n8,b\n")
    read = data.read(tmp_path / "fish.csv")
    result = fesmc.fit(read, components=2, particles=100)
    result.save(tmp_path / "run.nc")
    (note,) = read.notes
    for each in (result, fesmc.load(tmp_path / "run.nc")):
        for text in (str(each), each.methods(), each.summary().as_markdown(), each.script()):
            assert note in " ".join(text.split())
    with pytest.raises(ValueError, match="first in line 5"):
        fesmc.iterate(read, by="site")


def test_a_peak_is_given_in_the_datas_units_and_never_under_a_limit(tmp_path):
    rng = np.random.default_rng(0)
    cells = ["<0.05"] * 128 + [f"{value:.3f}" for value in rng.lognormal(np.log(20), 0.3, 72)]
    (tmp_path / "lead.csv").write_text("\n".join(["lead", *cells]))
    settings = {"components": "auto", "max_components": 3, "particles": 600, "transform": "log"}
    text = " ".join(str(fesmc.fit(data.read(tmp_path / "lead.csv"), **settings)).split())
    assert "are below the limit of 0.05 (6" in text
    assert float(text.split(" and near ")[1].split()[0]) == pytest.approx(20, rel=0.15)
    assert "Component 1 lies mostly below the limit of 0.05" in text
