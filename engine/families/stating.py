"""A prior as a person states it, in the numbers of one column's components."""

from typing import Any

import numpy as np

from fesmc.mixture.family import Family, Scale
from fesmc.settings.word_or_value import EQUAL, PER_COMPONENT

_ABOUT = 4.5  # as alpha and g, this puts a standard deviation within a factor of 2, 19 times in 20


def for_bells(given: dict[str, Any], scale: Scale) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the usual hyperparameters in the data's units, and those that go by component."""
    said = {name: given[name] for name in (*PER_COMPONENT, EQUAL) if name in given}
    if said and len(scale.spread) > 1:
        raise ValueError(f"The prior's {next(iter(said))} is for one column of data. Choose one.")
    usual, own = {name: given[name] for name in given.keys() - said}, dict[str, Any]()
    centre, spread = scale.centre[0], scale.spread[0]
    sizes = [*np.ravel(said.get("sd", spread)), *np.ravel(said.get("mean_sd", spread))]
    sizes += [spread + abs(each - centre) for each in said.get("means", ())]
    if not all(1e-9 < each / spread < 1e9 for each in sizes):
        raise ValueError("The prior's means or sds are out of all proportion to the data.")
    if "sd" in said:
        typical = float(np.exp(np.log(said["sd"]).mean()))
        usual = {"alpha": _ABOUT, "g": _ABOUT} | usual
        usual["h"] = usual["g"] / usual["alpha"] / typical**2
        if isinstance(said["sd"], tuple):
            own["beta_factors"] = tuple((each / typical) ** 2 for each in said["sd"])
    if "means" in said:
        gap = np.diff(np.unique(said["means"])).min(initial=spread)
        own["places"] = tuple(float((each - centre) / spread) for each in said["means"])
        said.setdefault("mean_sd", (gap / 3,) * len(said["means"]))
    if "means" in said or isinstance(said.get("mean_sd"), tuple):
        own["place_sds"] = tuple((np.atleast_1d(said["mean_sd"]) / spread).tolist())
    elif "mean_sd" in said:
        usual["kappa"] = said["mean_sd"] ** -2
    return usual, own | ({"tied": True} if EQUAL in said else {})


def for_rates(prior: Any, scale: Scale) -> tuple[Any, dict[str, Any]]:
    """Return the rest of the prior, and the numbers that go by component."""
    if isinstance(prior, str):
        return prior, {}
    for name in {"sd", EQUAL} & prior.keys():
        raise ValueError(f"A count's variance follows from its mean, so its prior has no {name}.")
    if "means" not in prior:
        return prior, {}
    means = prior["means"]
    gap = np.diff(np.unique(means)).min(initial=np.ptp(scale.ends))
    sds = np.atleast_1d(prior.get("mean_sd", gap / 3))
    if min(means) <= 0 or not 1e-2 < min(means / sds) <= max(means / sds) < 1e6:
        raise ValueError("The prior's means must be positive, and in proportion to its mean_sd.")
    rest = {name: value for name, value in prior.items() if name not in ("means", "mean_sd")}
    return rest, {"places": means, "place_sds": tuple(sds.tolist())}


def of_label(family: Family, name: str, label: int, otherwise: float) -> float:
    """Return one component's number, from a list that has one for each or one for all."""
    numbers = vars(family).get(name, (otherwise,))
    return numbers[label % len(numbers)]


def in_units(family: Any, centre: Any, spread: Any) -> dict[str, Any]:
    """The numbers that are used, under the names that the setting `prior` has for them."""
    own, columns = vars(family), slice(family.dimensions)
    found = {name: own[name] for name in ("delta", "alpha", "g")}
    found["h"] = family.h / family.beta_unit(spread)
    found["means" if "places" in own else "mean"] = (
        np.array(own.get("places", family.mean[columns])) * spread + centre
    )
    if "place_sds" in own:
        found["mean_sd"] = np.array(own["place_sds"]) * spread
    else:
        found["kappa"] = np.array(family.kappa[columns]) / spread**2
    found |= {"beta_factors": np.array(own["beta_factors"])} if "beta_factors" in own else {}
    return found | ({EQUAL: True} if "tied" in own else {})
