"""Models named by whoever starts the server."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from app_tour import exported, tour

import fesmc
from fesmc.app import cli
from fesmc.app.capacity import limits
from fesmc.app.state import links, own_models, sources

BUMPS = '''
import numpy as np
import fesmc
from their_sizes import APART

class TwoBumps(fesmc.Model):
    """Two <b>normal</b>
    bumps.

    Not for the page."""

    coordinate_range = (-5, 5)

    def __init__(self, size=2):
        self.size = size

    def sample_start(self, rng, size):
        return rng.normal(0, 3, (size, self.size))

    def log_start(self, particles):
        return -(particles**2).sum(axis=1) / 18 - self.size * np.log(18 * np.pi) / 2

    def log_target(self, particles):
        return -((np.abs(particles) - APART) ** 2).sum(axis=1)

    def coordinate(self, particles):
        return particles[:, 0]

line, wide = TwoBumps(1), TwoBumps(500)

class Ring(TwoBumps): ...

class Unfinished(fesmc.Model): ...

class Misshapen(TwoBumps):
    def log_target(self, particles):
        return particles
'''

LINE = """
from scipy.stats import norm
from fesmc import Target

def log_likelihood(a, b, c):
    "Three means."
    return norm.logpdf(a, 1, 0.1) + norm.logpdf(b, 2, 0.1) + norm.logpdf(c, -3, 0.1)

target = Target(log_likelihood, dict.fromkeys("abc", norm(0, 5)))
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    for name, text in {
        "their_bumps": BUMPS,
        "their_sizes": "APART = 3",
        "their_line": LINE,
        "their_fault": "size = 3\nsize / 0",
        "their_syntax": "def (",
        "their_exit": "raise SystemExit",
        "json": BUMPS,
        "two-bumps": BUMPS,
    }.items():
        (tmp_path / f"{name}.py").write_text(text)
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    yield tmp_path
    sources.offer([])
    for name in [name for name in sys.modules if name.startswith("their_")]:
        del sys.modules[name]


def test_they_come_first_on_the_page_and_their_scripts_work():
    names = own_models.listed({"FESMC_MODELS": "their_bumps.py:TwoBumps, their_bumps:line,"})
    bumps, line = sources.offer(names)
    assert list(sources.bundled())[:3] == ["two_bumps", "line", "hidalgo"]
    assert (bumps.title, bumps.description) == ("Two bumps", "Two <b>normal</b> bumps.")
    for source, size in ((bumps, 2), (line, 1)):
        exec(source.python(), made := {})
        assert made["target"].size == size
        assert not source.job(fesmc.Settings()).portable


def test_export_gives_every_file_that_it_offers(arrive):
    sources.offer(["their_bumps.py:line"])
    visitor = arrive("data=line&particles=100&move_steps=5")
    made = exported(visitor)
    assert {"summary.json", "run.nc", "replay.html", "comparison.html"} <= set(made)
    assert all(made.values())


@pytest.mark.parametrize("view", ["run", "compare", "inside"])
def test_even_one_with_a_single_parameter_is_drawn(arrive, view):
    sources.offer(["their_bumps.py:line"])
    drawings = tour(arrive("data=line&particles=100&move_steps=5&follow=on"), view)
    clouds = [drawing for name, drawing in drawings.items() if name.endswith("cloud0")]
    assert clouds
    assert all(drawing["layers"]["hexes"] for drawing in clouds)


def test_a_file_with_a_target_opens_the_page_and_any_two_parameters_are_drawn(arrive):
    (source,) = sources.offer(["their_line.py"], opens=True)
    assert (source.title, source.description) == ("Their line", "Three means.")
    assert links.read("theme=dark")[0].source is source
    assert links.read(links.Link().query())[0].data == "hidalgo"
    visitor = arrive("data=their_line&particles=300&x=3&at=end")
    cloud = tour(visitor, "run")["cloud0"]
    assert [sum(cloud[axis]) / 2 for axis in "xy"] == pytest.approx([-3, 2], abs=0.15)


def test_the_command_line_fits_such_a_file(capsys):
    assert cli.run(["fit", "their_line.py", "--particles", "200", "-q"]) == 0
    assert "Log evidence" in capsys.readouterr().out


def test_the_limits_count_its_parameters():
    small, wide = sources.offer(["their_bumps.py:TwoBumps", "their_bumps.py:wide"])
    public, usual = limits.PROFILES["public"], fesmc.Settings()
    public.check_run(small.target, usual)
    with pytest.raises(ValueError, match="particles would fit"):
        public.check_run(wide.target, usual)
    assert limits.footprint(wide.target, usual) > 8 * 500 * usual.particles


@pytest.mark.parametrize("key", ["data", "model", "models", "versus.model"])
def test_a_link_imports_nothing(key, monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    link, problems = links.read(f"{key}=their_bumps:TwoBumps")
    assert (link.query(), len(problems)) == ("", 1)
    assert "their_bumps" not in sys.modules


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("their_bumps.py", "Name one, as in their_bumps.py:line"),
        ("their_sizes.py", "defines no target"),
        ("absent.py:TwoBumps", "there is no file .*absent.py"),
        ("their_absent:TwoBumps", "No module named 'their_absent'"),
        ("folder/their_bumps:TwoBumps", "must end in .py"),
        ("two-bumps.py:TwoBumps", "cannot import a file called two-bumps.py"),
        ("json.py:TwoBumps", "another module is called json"),
        ("their_fault.py:X", "at line 2 of their_fault.py with ZeroDivisionError"),
        ("their_syntax.py:X", r"SyntaxError.*their_syntax.py, line 1"),
        ("their_exit.py:X", "SystemExit"),
        ("their_bumps.py:TwoBump", "has no TwoBump. Its models are: TwoBumps, line"),
        ("their_bumps.py:APART", "that is no fesmc.Model"),
        ("their_bumps.py:Unfinished", r"Unfinished\(\) failed with TypeError.*log_start"),
        ("their_bumps.py:Misshapen", "log_target must return one number for each particle"),
        ("their_bumps.py:Ring", "the page has a 'ring' already"),
    ],
)
def test_a_bad_name_is_explained_and_nothing_is_offered(name, message):
    before = list(sources.bundled())
    with pytest.raises(ValueError, match=f"The model .* cannot be served: .*{message}"):
        sources.offer([name])
    assert list(sources.bundled()) == before


def test_a_bad_name_stops_fesmc_serve(capsys, monkeypatch):
    monkeypatch.setattr("signal.signal", lambda *given: None)
    monkeypatch.setenv("FESMC_MODELS", "their_bumps.py:TwoBumps")
    assert cli.run(["serve", "--model", "absent.py:X"]) == 1
    assert capsys.readouterr().err.startswith("fesmc: The model 'absent.py:X' cannot be served")


@pytest.mark.slow
def test_a_bad_name_stops_panel_serve():
    command = [sys.executable, "-P", "-m", "panel", "serve", Path(__file__).parents[2] / "app"]
    command += ["--address", "127.0.0.1", "--port", "0"]
    variables = os.environ | {"FESMC_MODELS": "absent.py:X"}
    ended = subprocess.run(command, env=variables, capture_output=True, text=True, timeout=120)
    assert ended.returncode == 1
    assert ended.stderr.splitlines()[-1].startswith("fesmc: The model 'absent.py:X' cannot be")
    assert "Traceback" not in ended.stderr
