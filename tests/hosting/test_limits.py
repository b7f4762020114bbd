"""Limits and options: how they are read, and what a refusal says."""

import re
import tracemalloc
from dataclasses import fields
from pathlib import Path

import numpy as np
import pytest

import fesmc
from fesmc import Settings, data
from fesmc.app.capacity import limits
from fesmc.app.hosting.server import read_options
from fesmc.app.state import sources

PUBLIC = limits.PROFILES["public"]
HIDALGO = data.load("hidalgo").values


def test_variables_override_a_profile():
    assert limits.read({}) == limits.Limits()
    chosen = limits.read({"FESMC_LIMITS": "public", "FESMC_MAX_ROWS": "7", "FESMC_MAX_WORK": ""})
    assert (chosen.rows, chosen.work) == (7, PUBLIC.work)


@pytest.mark.parametrize(
    ("variable", "text"),
    [
        ("FESMC_LIMITS", "tight"),
        ("FESMC_MAX_ROWS", "0"),
        ("FESMC_MAX_ROWS", "1e6"),
        ("FESMC_MAX_PARTICELS", "100"),
    ],
)
def test_a_bad_variable_is_named(variable, text):
    with pytest.raises(ValueError, match=variable):
        limits.read({variable: text})


def test_the_manual_gives_every_limit_and_its_values():
    manual = (Path(__file__).parents[2] / "docs/reference/server.md").read_text("utf-8")
    for field in fields(limits.Limits):
        public, private = getattr(PUBLIC, field.name), field.default
        assert f"| `FESMC_MAX_{field.name.upper()}` | {public:,} | {private:,} |" in manual


@pytest.mark.parametrize(
    ("values", "settings", "advice"),
    [
        (HIDALGO, {"particles": 50_001}, "at most 50,000 particles.*Use fewer particles"),
        (HIDALGO, {"components": 9}, "Use fewer components"),
        (np.arange(200_001.0), {}, "Use fewer rows"),
        (HIDALGO, {"move_steps": 5000}, "steps in a move"),
        (HIDALGO, {"move_steps": 5000, "temperatures": 1}, "steps in a move"),  # one long turn
        (HIDALGO, {"temperatures": 10_000, "ess_threshold": 1}, "Lower the particles"),
    ],
)
def test_a_refusal_says_what_to_lower(values, settings, advice):
    with pytest.raises(ValueError, match=advice):
        PUBLIC.check_run(values, Settings(**settings))
    limits.Limits().check_run(values, Settings(**settings))


def test_the_particles_that_a_refusal_suggests_are_accepted():
    values = np.arange(10_000.0)
    with pytest.raises(ValueError, match="would fit") as refusal:
        PUBLIC.check_run(values, Settings(compression="off"))
    suggested = re.search(r"([\d,]+) particles would fit", str(refusal.value))[1]
    fewer = Settings(particles=int(suggested.replace(",", "")), compression="off")
    terms = PUBLIC.check_run(values, fewer)
    assert terms > 0.9 * PUBLIC.work * limits.GIGA


@pytest.mark.parametrize("preset", ["tuned", "paper"])
def test_every_bundled_source_runs_under_the_public_limits(preset):
    for source in sources.bundled().values():
        assert PUBLIC.check_run(source.target, Settings(preset=preset, **source.suited)) > 0


@pytest.mark.parametrize("shape", [(200_000,), (100_000, 2)])
def test_large_data_run_under_the_public_limits(shape):
    assert PUBLIC.check_run(np.zeros(shape), Settings()) > 0


def test_sweeps_are_limited_in_runs_and_in_work():
    PUBLIC.check_sweep(HIDALGO, [Settings()] * 60)
    with pytest.raises(ValueError, match="fewer values or repeats"):
        PUBLIC.check_sweep(HIDALGO, [Settings(particles=100)] * 61)
    with pytest.raises(ValueError, match=r"This sweep needs.*Lower the repeats"):
        PUBLIC.check_sweep(HIDALGO, [Settings(components=8)] * 60)


def test_the_reader_gets_the_upload_limit():
    with pytest.raises(data.DataError, match="6 MB"):
        data.read(b"1.5\n" * 1_600_000, limits=PUBLIC.for_reader())


@pytest.mark.parametrize(("name", "components"), [("galaxy", 3), ("iris", 2)])
def test_the_estimates_of_work_and_memory_are_near_the_truth(name, components):
    values, settings = data.load(name).values, Settings(components=components, particles=2000)
    fesmc.warm_up()
    tracemalloc.start()
    result = fesmc.fit(values, **settings.values())
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    each_step = components * values.ndim * (len(np.unique(values, axis=0)) + 30)
    terms = settings.particles * result.trace.move_steps.sum() * each_step
    assert 1 / 3 < limits.work(values, settings) / terms < 3
    assert 1 / 2 < limits.footprint(values, settings) / peak < 2


def test_options_default_to_loopback_and_arguments_beat_variables():
    usual = read_options({})
    assert (usual.address, usual.port, usual.prefix) == ("127.0.0.1", 5006, "")
    assert usual.origins == ("localhost:5006", "127.0.0.1:5006")
    variables = {"FESMC_PORT": "80", "FESMC_PREFIX": "a/b/"}
    variables["FESMC_ORIGINS"] = "https://Example.org:443/, example.net:8080"
    chosen = read_options(variables, port=81, prefix=None)
    assert (chosen.port, chosen.prefix) == (81, "/a/b")
    assert chosen.origins == ("example.org", "example.net:8080")


@pytest.mark.parametrize(
    ("variables", "port"),
    [
        ({"PORT": "8080"}, 8080),
        ({"PORT": "8080", "FESMC_PORT": "80"}, 80),
        ({"FESMC_PORT": "tcp://service.invalid:80"}, 5006),
        ({"FESMC_PORT": "tcp://service.invalid:80", "PORT": "8080"}, 8080),
    ],
)
def test_the_port_that_a_platform_gives(variables, port):
    assert read_options(variables).port == port
    assert "PORT=" not in (Path(__file__).parents[2] / "Dockerfile").read_text()  # it would win


@pytest.mark.parametrize(
    "given",
    [{"port": 70_000}, {"prefix": "/a(b"}, {"prefix": "/../a"}]
    + [{"origins": [origin]} for origin in ("*", "*.example.org", "example.org/page")],
)
def test_a_bad_option_is_refused(given):
    with pytest.raises(ValueError, match=next(iter(given)).removesuffix("s")):
        read_options({}, **given)
