"""The fields that give each further column a role: trials, an exposure or a covariate."""

from collections.abc import Callable, Sequence
from functools import partial

from fesmc import settings
from fesmc.app.style.markup import row, stack
from fesmc.app.widgets.inputs import Input
from fesmc.mixture.covariates import formulas
from fesmc.mixture.covariates.design import columns_named
from fesmc.settings import FAMILY_FOR, FORMULAS, SIZES

Chosen = dict[str, str | float]  # settings, by name

NAMES = (*FAMILY_FOR, *FORMULAS)
_ROLES = {
    "Not used": (),
    "Trials": ("trials",),
    "Exposure": ("exposure",),
    "Means follow it": ("means",),
    "Shares follow it": ("shares",),
    "Both follow it": FORMULAS,
}
_MOST_COLUMNS = 40
_FIELD = {"width": 164, "margin": (8, 0, 0, 0)}
_PERIOD = "If the values are angles or times of day, the length of a full turn, such as 360 or 24."


class Roles:
    """Any edit calls `changed` with the settings that the fields now stand for."""

    def __init__(self, changed: Callable[[Chosen], None]) -> None:
        self._changed, self._chosen = changed, Chosen()
        self._selects: dict[str, Input] = {}
        self._period = Input(
            "text",
            "Period of angles",
            self._give_period,
            about=_PERIOD,
            placeholder="None",
            **_FIELD,
        )
        self._fields = row(self._period, gap="6px 8px", visible=False)
        words = "Trials, exposure, covariates or angles"
        self._fold = Input("fold", words, self._unfold, value=False, sizing_mode=None)
        self.layout = stack(self._fold, self._fields, margin=(0, 0, 12, 0), visible=False)

    def show(self, chosen: Chosen, others: Sequence[str] | None) -> None:
        """`others` are the columns beside the values, or None unless there is one of those."""
        self._chosen, self.layout.visible = chosen, others is not None or bool(chosen)
        names = dict.fromkeys([*(others or ())[:_MOST_COLUMNS], *columns_named(chosen)])
        if names.keys() != self._selects.keys():
            self._selects = {
                name: Input(
                    "select", name[:40], partial(self._give, name), choices=_ROLES, **_FIELD
                )
                for name in names
            }
            self._fields.objects = [*self._selects.values(), self._period]
        for name, select in self._selects.items():
            own = (
                role for role in NAMES if name in columns_named({role: chosen.get(role, "none")})
            )
            select.put(value=tuple(own))
        self._period.put(value=settings.as_text(chosen.get("period", "")), complaint="")
        self._fold.put(value=self._fold.value or bool(chosen))
        self._unfold(self._fold.value)

    def _unfold(self, opened: bool) -> None:
        self._fields.visible = opened

    def _give(self, column: str, roles: tuple[str, ...]) -> None:
        """A row has one size, so a new column of trials or exposures takes the old one's place."""
        sized = roles and roles[0] in SIZES
        chosen = {
            n: v for n, v in self._chosen.items() if n not in SIZES or not (sized or v == column)
        }
        for role in FORMULAS:
            terms = formulas.parse(formulas.without(str(chosen.get(role, "none")), column))
            chosen[role] = formulas.written(
                [*terms, *[[formulas.Factor(column)]] * (role in roles)]
            )
        self._send(chosen | ({roles[0]: column} if sized else {}))

    def _give_period(self, text: str) -> None:
        try:
            self._send(self._chosen | {"period": settings.parse("period", text.strip() or "none")})
        except ValueError:
            self._period.put(complaint="Give a positive number, such as 360 or 24.")

    def _send(self, chosen: Chosen) -> None:
        try:
            columns_named(chosen)
        except ValueError:  # a name that no formula can hold, or too many
            return self.show(self._chosen, [*self._selects])
        self._chosen = {name: value for name, value in chosen.items() if value != "none"}
        self._changed(self._chosen)
