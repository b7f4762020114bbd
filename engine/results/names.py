"""Names that users chose, kept apart from the names that fesmc gives to columns and variables."""

from collections.abc import Iterable


def kept_apart(names: Iterable[str], taken: Iterable[str]) -> list[str]:
    """Return these names, with underscores added to any that is `taken` or has come before."""
    names, used = list(names), set(taken)
    found = []
    for name in names:
        free = name
        while free in used or (free != name and free in names):
            free += "_"
        used.add(free)
        found.append(free)
    return found
