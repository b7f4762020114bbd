"""The forms that a mixture's components can take, whose evidences are all on one scale."""

from typing import NamedTuple

from fesmc.mixture import building
from fesmc.mixture.building import family_of
from fesmc.mixture.checking.search import Search
from fesmc.mixture.setup import Setup
from fesmc.observations import Data
from fesmc.settings import FAMILIES, Settings

_USUAL = Settings()
FORMS = {name: {"family": name, "transform": "none"} for name in FAMILIES}
FORMS["log"] = {"family": _USUAL.family, "transform": "log"}


def settings_of(form: str, settings: Settings) -> Settings:
    """A prior that is given in numbers means something else in each form, so is left out."""
    prior = settings.prior if isinstance(settings.prior, str) else _USUAL.prior
    return settings.replace(**FORMS[form], prior=prior)


def name_of(settings: Settings) -> str:
    """Or nothing, if it is none of `FORMS`."""
    fits = (name for name, form in FORMS.items() if all(settings[n] == v for n, v in form.items()))
    return next(fits, "")


def title(form: str) -> str:
    settings = Settings(**FORMS[form])
    return "Log-normal" if settings.transform == "log" else str(family_of(settings))


def as_keywords(form: str) -> str:
    unusual = {name: value for name, value in FORMS[form].items() if value != _USUAL[name]}
    return ", ".join(f"{name}={value!r}" for name, value in (unusual or FORMS[form]).items())


def suitable(data: Data, settings: Settings) -> list[str]:
    """Those that can be fitted to these data."""
    found = []
    for form in FORMS:
        try:
            building.check(data, settings_of(form, settings))
        except ValueError:
            continue
        found.append(form)
    return found


class Trial(NamedTuple):
    log_evidence: float
    form: str
    components: int


def best_other(data: Data, settings: Settings, most: int) -> Trial | None:
    """By the rough evidence of each other form's best modes, with up to `most` components."""
    trials, settings = [], settings.replace(components=most)
    for form in suitable(data, settings):
        if form != name_of(settings):
            model = building.build(Setup, data, settings_of(form, settings))
            units = model.observations * model.log_unit
            for size, modes in enumerate(Search(model).modes_by_size[0], start=1):
                trials += [Trial(mode.score - units, form, size) for mode in modes[:1]]
    return max(trials, default=None)
