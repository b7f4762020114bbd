"""The other side of a comparison: the visitor's own run, with a few settings or dials changed."""

from dataclasses import replace
from typing import Any

from fesmc import Result, Settings
from fesmc.app.frames import Frame
from fesmc.app.runs import History, Job
from fesmc.app.state import evidence
from fesmc.app.state.sources import DIALS, Source
from fesmc.settings import COORDINATES, FAMILIES

_TELLING: dict[str, tuple] = {
    "bias": ("none", "abp"),
    "bins": (10, 200),
    "components": (2, 3),
    "coordinate": COORDINATES,
    "ess_threshold": (0.3, 0.8),
    "family": tuple(FAMILIES),
    "means": ("none",),
    "shares": ("none",),
    "move_steps": (1, 10),
    "order": ("sorted", "random"),
    "particles": (2000, 20_000),
    "prior": ("richardson_green", "paper"),
    "resolution": (0.0, "auto"),
    "seed": (2, 1),
    "smoothing": (0.0, 0.05),
    "temperatures": (10, "auto"),
}


def contrast(name: str, settings: Settings) -> Any:
    """A value that is worth comparing with the current one."""
    choices = _TELLING.get(name) or getattr(Settings.param[name], "objects", ())
    return next((choice for choice in choices if choice != settings[name]), settings[name])


def differences(versus: dict[str, Any], settings: Settings) -> dict[str, Any]:
    """Unless told otherwise, the other side turns the bias off, or on."""
    return versus or {"bias": contrast("bias", settings)}


def changed(source: Source, settings: Settings, changes: dict[str, Any]) -> tuple[Source, Settings]:
    """Raises ValueError."""
    dials = {name: value for name, value in changes.items() if name in DIALS}
    others = {name: value for name, value in changes.items() if name not in DIALS}
    return source.with_dials(**dials), settings.replace(**others)


def job_beside(
    source: Source, settings: Settings, changes: dict[str, Any], stages: bool = False
) -> Job:
    """The run with these changes, in step with the one without. Raises ValueError."""
    other, its_settings = changed(source, settings, changes)
    job = other.job(its_settings, stages)
    same = other is source and its_settings == settings
    return job if same else replace(job, leader=source.job(settings))


def frame_shown(history: History, position: int, changes: dict[str, Any]) -> Frame:
    """The check is not the sampler's doing, so it is left out unless repair is what is compared."""
    return history.frame(position if "repair" in changes else min(position, history.unchecked))


def evidence_shown(
    frame: Frame, result: Result | None, changes: dict[str, Any]
) -> evidence.Figures:
    """Likewise the sampler's own log evidence comes first, with the checked one beside it."""
    if "repair" in changes or not (result and frame.progress == 1):
        return evidence.of_frame(frame, result)
    figures = [("Log evidence", evidence.of_sampler(result))]
    return [*figures, ("Checked", evidence.of_check(result))] if result.shortfall else figures
