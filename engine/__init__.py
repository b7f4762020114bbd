"""Free energy Sequential Monte Carlo (Chopin & Jacob 2010).

Its names, which public.py lists, are imported when first used. That takes a second, during which
the command line must already answer to Ctrl-C.
"""

from importlib import import_module
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from fesmc.public import *  # noqa: F403
else:

    def __getattr__(name: str) -> Any:
        if name.isidentifier() and find_spec(f"fesmc.{name}"):
            return import_module(f"fesmc.{name}")
        if name == "__all__" or not name.startswith("_"):
            public = import_module("fesmc.public")
            for each in [*public.__all__, "__all__"]:
                globals().setdefault(each, getattr(public, each))
        if name not in globals():
            raise AttributeError(f"module 'fesmc' has no attribute {name!r}")
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted({*__getattr__("__all__"), *globals()})
