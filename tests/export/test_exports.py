"""Summaries, tables, scripts and figures, and how files are written."""

import contextlib
import csv
import dataclasses
import io
import json
import os
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_equal

import fesmc
from fesmc import data
from fesmc.export import atomic, files
from fesmc.results.report import Row


def table(result, name):
    def exactly(cell):
        with contextlib.suppress(ValueError):
            return float(cell or "nan")
        return cell

    head, *rows = csv.reader(io.StringIO(files.FILES[name](result).decode("utf-8-sig")))
    return pd.DataFrame([map(exactly, row) for row in rows], columns=head)


def test_the_summary_states_names_units_assumptions_and_warnings(runs):
    text = str(runs["bundled"])
    assert "faithful: 2-component mixture, 272 observations of waiting time (min)" in text
    assert "1 min, inferred from the data" in text
    assert "Relabelled" not in text
    assert "Relabelled" in str(runs["hostile"])
    warned = runs["list"]
    assert "taken as exact" in str(warned)
    assert warned.warnings
    assert (
        list(table(warned, "summary.csv").query("parameter == 'warning'").note) == warned.warnings
    )
    assert " ".join(str(warned).split()).count("Warning:") == len(warned.warnings)


@pytest.mark.parametrize(
    ("numbers", "shown"),
    [
        ((0.07168, 0.071, 0.0726), ["0.0717", "0.0710", "0.0726"]),
        ((1e9 + 0.5, 1e9, 1e9 + 2), ["1000000000.5", "1000000000.0", "1000000002.0"]),
        ((1.234e-20, 1.1e-20, 1.4e-20), ["1.23e-20", "1.10e-20", "1.40e-20"]),
        ((1, 1, 1), ["1", "1", "1"]),
    ],
)
def test_figures_are_shown_to_the_width_of_their_interval(numbers, shown):
    assert Row(1, "mean", "", "", *numbers).cells()[2:] == shown


def test_pandas_names_reach_the_result():
    frame = pd.DataFrame(data.load("iris").values[::10], columns=["credit", "name"])
    for values, columns in [
        (frame, ("credit", "name")),
        (frame["name"], ("name",)),
        (frame[["credit"]], ("credit",)),
        (pd.DataFrame(frame.to_numpy()), ()),
    ]:
        assert fesmc.fit(values, components=1, particles=50).origin.columns == columns


def test_the_tables_hold_the_results_numbers(runs):
    result = runs["bundled"]
    summary = table(result, "summary.csv")
    assert list(summary.value[:6]) == [estimate.mean for estimate in result.estimates()]
    named = summary.set_index("parameter").value
    assert (named["log_evidence"], named["rounding_step"]) == (result.log_evidence, 1)
    particles = table(result, "particles.csv")
    assert_equal(particles.weight.to_numpy(), result.weights)
    assert_equal(particles.mean_2_waiting_time_min.to_numpy(), result.means[:, 1])
    assert_allclose(particles.sd_1_waiting_time_min**-2, result.precisions[:, 0])
    shares = table(result, "memberships.csv")
    assert_equal(shares["waiting time (min)"].to_numpy(), result.model.data.rows)
    assert_equal(shares.filter(like="probability_").to_numpy(), result.memberships())
    assert set(shares.most_probable[result.model.data.rows < 55]) == {1}


def test_relabelled_particles_of_two_columns_say_so(runs):
    result, particles = runs["hostile"], table(runs["hostile"], "particles.csv")
    assert set(particles.labels) == {"permuted"}
    assert_equal(particles.filter(like="mean_2").to_numpy(), result.means[:, 1])
    covariance = particles.filter(like="sd_1").prod(axis=1) * particles.correlation_1
    assert_allclose(covariance, result.variances[:, 0, 0, 1])


@pytest.mark.parametrize("delimiter", [",", ";"])
@pytest.mark.parametrize("name", ["summary.csv", "particles.csv", "memberships.csv"])
def test_no_name_becomes_a_formula(runs, name, delimiter):
    text = files.FILES[name](runs["hostile"]).decode("utf-8-sig")
    cells = [cell for row in csv.reader(io.StringIO(text), delimiter=delimiter) for cell in row]
    assert not [cell for cell in cells if cell.lstrip(' "').startswith(("=", "@"))]
    assert "calc" in text


def test_names_stay_text_in_a_terminal_and_a_notebook(runs):
    assert "\x1b" not in str(runs["hostile"])
    shown = runs["hostile"]._repr_html_()
    assert "<img" not in shown
    assert "&lt;img src=x&gt;<span>$</span>" in shown


def test_json_is_strict(runs):
    empty_bin = dataclasses.replace(runs["well"], free_energy=np.array([0, np.inf]))
    content = json.loads(files.FILES["summary.json"](empty_bin), parse_constant=pytest.fail)
    assert content["free_energy"] == [0, None]


@pytest.mark.parametrize("name", ["bundled", "hostile", "list", "well"])
def test_the_script_repeats_the_run(runs, name, capsys):
    result, names = runs[name], {}
    exec(result.script(), names)
    assert_equal(names["result"].particles, result.particles)
    assert result.evidence_text in capsys.readouterr().out
    assert ("data.load" in result.script()) == (name == "bundled")
    if name == "hostile":
        assert names["result"].origin.columns == result.origin.columns


def test_a_changed_copy_of_a_bundled_set_is_carried_in_the_script():
    galaxy = data.load("galaxy")
    part = galaxy.replace(values=galaxy.values[:9])
    assert "data.load" not in fesmc.fit(part, components=1, particles=50).script()


def test_a_model_of_ones_own_has_no_script_or_memberships(runs, tmp_path, monkeypatch):
    for slow in ("plots.png", "plots.pdf"):
        monkeypatch.delitem(files.FILES, slow)
    for name, reason in [("a.py", "code of Bell"), ("memberships.csv", "Only a mixture")]:
        with pytest.raises(ValueError, match=reason):
            runs["own"].export(tmp_path / name)
    runs["own"].export(tmp_path / "all")
    assert {*os.listdir(tmp_path / "all")} == {*files.FILES} - {"reproduce.py", "memberships.csv"}
    assert os.listdir(tmp_path) == ["all"]


def test_plots_show_names_literally_with_the_truth(runs):
    figure = runs["hostile"].plot("fit", "particles")
    assert figure._repr_png_().startswith(b"\x89PNG")  # typesetting $\frac$ would raise
    fit = figure.axes[0]
    assert fit.get_xlabel() == "=cmd|' /C calc'!A0 (days)"
    assert "truth" in fit.get_legend_handles_labels()[1]
    assert "Relabelled" in figure.get_supxlabel()
    with pytest.raises(ValueError, match="Choose from particles"):
        runs["well"].plot("fit")


def test_the_plotted_density_is_the_results(runs):
    x, y = runs["bundled"].plot("fit").axes[0].lines[0].get_data()
    assert_equal(y, runs["bundled"].density(x).mean)


def test_a_name_chooses_what_is_written():
    names = ["a.csv", "fish-particles.csv", "A.NC", "a.svg", "out", "v1.2/"]
    kinds = ["summary.csv", "particles.csv", "run.nc", "plots.svg", None, None]
    assert [files.kind_of(name) for name in names] == kinds
    with pytest.raises(ValueError, match=r"End it in \.csv"):
        files.kind_of("a.xlsx")


@pytest.mark.parametrize("failure", [KeyboardInterrupt(), OSError(28, "No space left on device")])
def test_a_failed_write_leaves_the_old_file_and_no_other(tmp_path, monkeypatch, failure):
    def fail(descriptor):
        raise failure

    (tmp_path / "run.nc").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(type(failure)):
        atomic.write(tmp_path / "run.nc", b"new")
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"run.nc": b"old"}


def test_a_disk_that_fills_halfway_changes_no_file(tmp_path, monkeypatch):
    def sync(descriptor, room=iter([True, False])):  # noqa: B008
        if not next(room):
            raise OSError(28, "No space left on device")

    (tmp_path / "a").write_bytes(b"old")
    monkeypatch.setattr(os, "fsync", sync)
    with pytest.raises(OSError, match="None of the files was changed"):
        atomic.write_all({tmp_path / name: b"new" for name in "abc"})
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == {"a": b"old"}


def test_a_file_that_cannot_be_replaced_is_named_with_those_that_were(tmp_path, monkeypatch):
    def replace(partial, target, real=os.replace):
        if target.name == "b.csv":
            raise PermissionError(13, "In use", partial)
        real(partial, target)

    monkeypatch.setattr("pathlib.Path.replace", replace)
    with pytest.raises(OSError, match=r"In use\. Only a\.csv had been written: .*b\.csv"):
        atomic.write_all({tmp_path / name: b"new" for name in ("a.csv", "b.csv", "c.csv")})
    assert os.listdir(tmp_path) == ["a.csv"]


def test_writing_keeps_links_pipes_and_permissions(tmp_path):
    private, link, pipe = (tmp_path / name for name in ("private", "link", "pipe"))
    private.touch(mode=0o600)
    link.symlink_to(private)
    atomic.write(link, b"new")
    assert (private.read_bytes(), private.stat().st_mode & 0o777) == (b"new", 0o600)
    os.mkfifo(pipe)
    threading.Thread(target=atomic.write, args=(pipe, b"through"), daemon=True).start()
    assert pipe.read_bytes() == b"through"
    assert pipe.is_fifo()


def test_importing_fesmc_loads_no_library_for_exports():
    script = "import sys, fesmc; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert {"matplotlib", "h5py", "h5netcdf", "pandas", "xarray", "tqdm"}.isdisjoint(loaded)
