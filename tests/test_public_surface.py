"""What a release offered is still there. Lines are added to public_surface.txt, never removed."""

import inspect
import pkgutil
from pathlib import Path

import pytest

import fesmc
from fesmc.app.cli import arguments
from fesmc.app.state import links

LINES = Path(__file__).with_name("public_surface.txt").read_text("utf-8").splitlines()


def test_names_and_their_arguments():
    for line in (line for line in LINES if line.startswith("fesmc.")):
        path, _, listed = line.partition("(")
        place, _, name = path.rpartition(".")
        owner = pkgutil.resolve_name(place)
        declared = [getattr(each, "__annotations__", {}) for each in getattr(owner, "__mro__", ())]
        assert hasattr(owner, name) or any(name in fields for fields in declared), line
        if listed:
            assert_compatible(getattr(owner, name), listed[:-1].split(", "), line)


def assert_compatible(function, old, line):
    """Old arguments keep their names, positional ones their places, and new ones are optional."""
    now = inspect.signature(function).parameters
    old = [name.strip("*") for name in old if name]
    assert set(old) <= set(now), line
    positional = [name for name in old if now[name].kind == inspect.Parameter.POSITIONAL_OR_KEYWORD]
    assert list(now)[: len(positional)] == positional, line
    assert all(now[name].default is not inspect.Parameter.empty for name in now.keys() - old), line


def test_flags():
    commands = arguments.parser()._subparsers._group_actions[0].choices
    for _, command, flag in (line.split() for line in LINES if line.startswith("fesmc ")):
        assert flag in commands[command]._option_string_actions


@pytest.mark.parametrize(
    "query",
    [
        *(f"view={key}" for key in ("compare", "inside", "answer", "sweeps", "yours", "export")),
        *(f"data={key}" for key in ("galaxy", "acidity", "faithful.2", "iris", "double_well")),
        "preset=paper&bins=10&versus.bias=none&lesson=bins&speed=top&cloud=biased&at=3&hide=tabs",
        "view=sweeps&sweep=bins&values=5,10&repeats=2",
    ],
)
def test_links(query):
    link, problems = links.read(query)
    assert (link.query(), problems) == (query, [])


def test_a_model_may_use_everyday_names_for_its_own_attributes():
    class Own(fesmc.models.DoubleWell):
        name = title = description = data = parameters = summary = checks = prepare = 7

    assert "Own" in str(fesmc.fit(Own(), particles=100))
