"""A pandas data frame gets what a file gets: the reader's choice of columns, limits and gaps."""

from typing import Any

import numpy as np

from fesmc import data, settings
from fesmc.mixture.covariates import formulas
from fesmc.observations import as_number, check_index
from fesmc.settings import FAMILY_FOR, FORMULAS, SIZES


def with_roles(values: Any, keywords: dict[str, Any]) -> tuple[Any, dict[str, Any]]:
    """Turn the keywords that speak of other columns into settings, in place.

    An array becomes a column. Returns the values, and any such columns that they could not take.
    """
    arrays = {}
    for role in (role for role in (*FAMILY_FOR, *FORMULAS) if role in keywords):
        given = "none" if keywords[role] is None else keywords[role]
        if role in SIZES and np.ndim(given):
            check_index(role, given, values)
            arrays[role], given = given, role
        keywords[role] = given = settings.check(role, given)
        if role in FAMILY_FOR and given != "none":
            keywords.setdefault("family", FAMILY_FOR[role])
    if not hasattr(values, "iloc") or values.ndim == 1:
        return values, arrays
    # A category whose labels are numbers is a factor all the same.
    kinds = ((name, getattr(kind, "categories", None)) for name, kind in values.dtypes.items())
    numbered = [
        n
        for n, own in kinds
        if own is not None and np.isfinite([*map(as_number, map(str, own))]).any()
    ]
    for role in (role for role in FORMULAS if role in keywords):
        keywords[role] = formulas.with_levels(keywords[role], numbered)
    return values.assign(**arrays) if arrays else values, {}


def read(
    values: Any, counts: Any, errors: Any, by: Any, columns: Any, covariates: list[str]
) -> tuple[Any, Any, Any, Any]:
    """Return the values to fit, and any counts, errors and samples still to be added to them."""
    columns = [columns] if isinstance(columns, str | int) else columns
    if isinstance(values, data.Dataset) and columns is not None:
        return values.select(*columns), counts, errors, by
    if not hasattr(values, "iloc"):
        if columns is not None:
            raise ValueError("columns= is for a data frame or a data set. Slice an array yourself.")
        return values, counts, errors, by

    frame = values if values.ndim == 2 else values.to_frame(values.name or "x")
    roles = {"counts": counts, "errors": errors, "by": by}
    named: dict[str, Any] = {role: name for role, name in roles.items() if isinstance(name, str)}
    covariates = covariates if values.ndim == 2 else []
    for name in (name for name in (*named.values(), *covariates) if name not in frame):
        raise ValueError(f"There is no column {name!r}. Choose from {', '.join(map(repr, frame))}.")
    rest = frame.drop(columns=[*named.values(), *covariates])
    # Numbers alone are an array with names: every row stays, so results line up with the frame.
    numeric = all(kind.kind in "iufb" for kind in rest.dtypes)
    if numeric and columns is None and not covariates and not rest.isna().all(axis=1).any():
        given = (frame[named[role]] if role in named else each for role, each in roles.items())
        return rest if named else values, *given  # type: ignore[return-value]

    # The reader may leave rows out, so whatever goes by row must go through it too.
    frame = frame.copy()
    for role, each in roles.items():
        if each is not None and role not in named:
            check_index(role, each, frame)
            name = str(getattr(each, "name", None) or ("sample" if role == "by" else role))
            named[role] = name = f"{name}_" if name in frame else name
            frame[name] = each
    if by := named.pop("by", None):
        frame[by] = frame[by].astype("category")
    columns = [*rest] if numeric and columns is None else columns
    return (
        data.read(frame, name="", columns=columns, covariates=covariates or None, **named),
        None,
        None,
        by,
    )
