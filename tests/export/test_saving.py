"""Saving and loading a whole run."""

import dataclasses
import json
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal

import fesmc
from fesmc import settings
from fesmc.export import loading

# Written by fesmc 0.1.0. People have files like these: never write them again.
FIXTURES = sorted(Path(__file__).with_name("saved").glob("version-*.nc"))


@pytest.fixture
def saved(runs, tmp_path):
    runs["hostile"].save(tmp_path / "run.nc")
    return tmp_path / "run.nc"


def test_a_run_comes_back_whole(result, tmp_path):
    result.save(tmp_path / "run.nc")
    loaded = fesmc.load(tmp_path / "run.nc")
    for field in dataclasses.fields(result):
        if field.name not in ("model", "sampled", "biased"):
            assert_equal(getattr(loaded, field.name), getattr(result, field.name), field.name)
    for cloud in ("sampled", "biased", "cloud"):
        for name in ("particles", "weights", "coordinate", "modes", "ess"):
            assert_equal(*(getattr(getattr(r, cloud), name) for r in (loaded, result)))
    for field in dataclasses.fields(result.model) if dataclasses.is_dataclass(result.model) else ():
        ours, theirs = (getattr(r.model, field.name) for r in (loaded, result))
        assert_equal(
            *(dataclasses.astuple(x) if dataclasses.is_dataclass(x) else x for x in (ours, theirs)),
            field.name,
        )
    if result.is_mixture:
        assert_equal(loaded.memberships(), result.memberships())
    assert loaded.summary().as_dict() == result.summary().as_dict()
    assert not loaded.weights.flags.writeable
    loaded.save(tmp_path / "again.nc")
    assert str(fesmc.load(tmp_path / "again.nc")) == str(result)


def test_loading_works_nothing_out_again(runs, saved, monkeypatch):
    for name in ("values.step_of", "values.standardise", "building.build", "values.arrange"):
        monkeypatch.setattr(f"fesmc.mixture.{name}", None)
    monkeypatch.setattr("fesmc.smc.sampler.start", None)
    monkeypatch.setattr(np.random, "default_rng", None)
    monkeypatch.setitem(settings.PRESETS, "tuned", {"bins": 7, "labels": "sorted"})
    loaded = fesmc.load(saved)
    assert loaded.settings.values() == runs["hostile"].settings.values()
    assert_equal(loaded.variances, runs["hostile"].variances)


@pytest.mark.parametrize("path", FIXTURES, ids=lambda path: path.name)
def test_old_files_still_mean_what_they_say(path):
    """The file's numbers in the data's units must equal those derived today from its states."""
    loaded = fesmc.load(path)
    with h5py.File(path) as file:
        run = json.loads(file.attrs["run"])
        clouds = {"particles": loaded.sampled, "biased": loaded.biased, "relabelled": loaded.cloud}
        for group in clouds.keys() & file.keys():
            assert_equal(clouds[group].weights, file[group]["weight"][()])
            if "components" in file[group]:
                assert_equal(clouds[group].coordinate, file[group]["components"][()])
                assert_allclose(clouds[group].beta, file[group]["beta"][()], rtol=1e-12)
                assert_equal(loaded.evidences[:, 0], file["components/log_evidence"][()])
                assert_allclose(
                    np.array([e.mean for e in loaded.estimates() if e.parameter == "mean"]),
                    file["posterior/mean"][0].mean(axis=0),
                    rtol=0.05,
                )
            elif loaded.is_mixture:
                for name, values in (
                    clouds[group].parameters | {"beta": clouds[group].beta}
                ).items():
                    assert_allclose(values, file[group][name][()], rtol=1e-12)
        assert_equal(loaded.free_energy, file["bins/free_energy"][()])
    assert (loaded.log_evidence, loaded.warnings) == (run["log_evidence"], run["warnings"])
    assert loaded.evidence_text in str(loaded)
    if "log_evidence_se" not in run:  # version 1
        assert loaded.evidence_text == f"{run['log_evidence']:.2f}, error unknown"
    # A new setting needs an entry there, or old files would take on its default.
    of_tables = {"covariance": "free" if "table" in path.name else "auto"}
    expected = loading._BEFORE_IT_EXISTED | of_tables | run["settings"]
    assert json.loads(json.dumps(loaded.settings.values())) == expected


def test_every_version_has_a_fixture():
    versions = {int(path.name.split("-")[1]) for path in FIXTURES}
    assert versions == set(range(1, loading.format.VERSION + 1))


def test_arviz_summarises_a_saved_run(result, tmp_path):
    with warnings.catch_warnings(action="ignore"):
        import arviz
    if hasattr(arviz, "Numba"):  # compiling would take longer than it saves
        arviz.Numba.disable_numba()

    result.save(tmp_path / "run.nc")
    opened = arviz.from_netcdf(str(tmp_path / "run.nc"))
    table = arviz.summary(opened, round_to="none")
    if result.is_mixture:
        expected = [
            (f"proportion[{e.component}]", e.mean)
            for e in result.estimates()
            if e.parameter == "proportion"
        ]
        assert_equal(opened.observed_data["y"].values, result.model.data.rows)
    else:
        expected = [("coordinate", result.weights @ result.coordinate)]
    for row, mean in expected:  # resampling adds less error than independent draws would
        error = table.loc[row, "sd"] / np.sqrt(result.settings.particles)
        assert table.loc[row, "mean"] == pytest.approx(mean, abs=4 * error)


def test_a_newer_format_is_named(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["format_version"] = 99
    with pytest.raises(ValueError, match=r"version 99.*Upgrade"):
        fesmc.load(saved)


def test_foreign_files_are_named(tmp_path):
    (tmp_path / "text.nc").write_text("1,2,3")
    h5py.File(tmp_path / "other.nc", "w").close()
    for name in ("text.nc", "other.nc"):
        with pytest.raises(ValueError, match=f"{name}.*not a run saved by fesmc"):
            fesmc.load(tmp_path / name)
    with pytest.raises(FileNotFoundError):
        fesmc.load(tmp_path / "missing.nc")


def test_damage_is_noticed(runs, saved):
    whole = saved.read_bytes()
    weights = runs["hostile"].weights.tobytes()
    for damaged in (
        whole[: len(whole) // 2],
        whole[:9],
        whole.replace(weights, bytes(8) + weights[8:]),
        whole.replace(b'"particles": 300', b'"particles": 301'),
    ):
        saved.write_bytes(damaged)
        with pytest.raises(ValueError, match="damaged"):
            fesmc.load(saved)
