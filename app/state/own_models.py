"""Models that whoever starts the server puts on the page.

They are imported once, before the first visitor. After that a link can only choose among them.
"""

import importlib
import inspect
import re
import sys
import traceback
from collections.abc import Mapping
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import fesmc

VARIABLE = "FESMC_MODELS"


class OwnModel(NamedTuple):
    key: str  # in links: `TwoBumps` becomes two_bumps
    model: fesmc.Model
    python: str  # the lines that define `target`


def listed(environment: Mapping[str, str]) -> list[str]:
    """The names in the variable, which commas separate."""
    return list(filter(None, map(str.strip, environment.get(VARIABLE, "").split(","))))


def load(text: str) -> OwnModel:
    """`bumps.py:TwoBumps` or `package.module:TwoBumps`: a subclass of `Model`, or an instance.

    A file that has just one needs no name.
    Raises ValueError, and says what to change.
    """
    place, _, name = map(str.strip, text.rpartition(":"))
    if alone := text.endswith(".py"):
        place = text
    try:
        if not (alone or (place and name.isidentifier())):
            raise ValueError("name it as file.py:Name or package.module:Name.")
        module = _file(Path(place).expanduser()) if place.endswith(".py") else _module(place)
        name = _only_one(module) if alone else name
        found = _member(module, name)
        model = _attempt(f"{name}()", found) if inspect.isclass(found) else found
        _attempt("a trial", _try_out, model)
    except ValueError as error:
        raise ValueError(f"The model {text!r} cannot be served: {error}") from error.__cause__
    key = re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", module.__name__ if alone else name).lower()
    made = name + "()" * inspect.isclass(found)
    return OwnModel(key, model, f"from {module.__name__} import {name}\n\ntarget = {made}")


def about(model: fesmc.Model) -> str:
    """The first paragraph of its docstring."""
    kind = type(model)
    docstring = model.about if type(model) is fesmc.Target else kind.__doc__
    text = " ".join(inspect.cleandoc(docstring or "").partition("\n\n")[0].split())
    return "" if text.startswith(f"{kind.__name__}(") else text  # as `dataclass` makes one up


def _file(path: Path) -> ModuleType:
    """As for a script, the files beside it can be imported."""
    if not path.is_file():
        raise ValueError(f"there is no file {path.resolve()}.")
    if not path.stem.isidentifier():
        raise ValueError(f"Python cannot import a file called {path.name}. Rename it.")
    if (folder := str(path.parent.resolve())) not in sys.path:
        sys.path.append(folder)  # last, so that none of its files hides a library
    module = _module(path.stem)
    if not (getattr(module, "__file__", None) and path.samefile(str(module.__file__))):
        raise ValueError(f"another module is called {path.stem}. Rename the file.")
    return module


def _module(name: str) -> ModuleType:
    if not all(part.isidentifier() for part in name.split(".")):
        raise ValueError(f"{name!r} is no module's name, and a file's must end in .py.")
    return _attempt(f"importing {name}", importlib.import_module, name)


def _only_one(module: ModuleType) -> str:
    """Its instance; or else its class, not counting those that it has imported."""
    models = {name: value for name, value in vars(module).items() if _is_model(value)}
    names = [name for name, value in models.items() if not inspect.isclass(value)]
    names = names or [name for name, kind in models.items() if kind.__module__ == module.__name__]
    if not names:
        raise ValueError("it defines no target. Add one, as in target = fesmc.Target(...).")
    if len(names) > 1:
        raise ValueError(
            f"it has {', '.join(names)}. Name one, as in {module.__name__}.py:{names[0]}."
        )
    return names[0]


def _member(module: ModuleType, name: str) -> Any:
    if _is_model(found := getattr(module, name, None)):
        return found
    others = ", ".join(key for key, value in vars(module).items() if _is_model(value))
    fault = f"has no {name}" if found is None else f"has {name}, but that is no fesmc.Model"
    raise ValueError(f"{module.__name__} {fault}. Its models are: {others or 'none'}.")


def _is_model(value: object) -> bool:
    if inspect.isclass(value):
        return issubclass(value, fesmc.Model) and value not in (fesmc.Model, fesmc.Target)
    return isinstance(value, fesmc.Model)


def _try_out(model: fesmc.Model) -> None:
    """The checks that begin any run, which need no compiling."""
    fesmc.iterate(model)


def _attempt(what: str, call: Any, *arguments: Any) -> Any:
    """Run the model's own code. A fault is named with its line."""
    try:
        return call(*arguments)
    except (Exception, SystemExit) as error:
        ours = (str(Path(fesmc.__file__).parent), __file__, importlib.__file__, "<")
        frames = traceback.extract_tb(error.__traceback__)
        line = next((f for f in frames if not f.filename.startswith(ours)), None)
        where = f" at line {line.lineno} of {Path(line.filename).name}" if line else ""
        raise ValueError(f"{what} failed{where} with {type(error).__name__}: {error}") from error
