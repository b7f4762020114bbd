"""How many: the posterior of the number of components or of groups, and the evidence of each K."""

from collections.abc import Mapping

import numpy as np

from fesmc.app.charts.toolkit import Card, Chart, Drawing, Key, ceiling, layers
from fesmc.app.style import theme
from fesmc.mixture.varying.answer import percent
from fesmc.results.description import Evidence

POSTERIOR = Chart(
    {"bars": layers.bars(theme.ACCENT, 0.55), "chosen": layers.bars(theme.ORANGE, 0.9)},
    percent="y",
    named_ticks="x",
    hover="bars",
)
EVIDENCE = Chart(
    {"errors": layers.lines(theme.ACCENT, 2), "values": layers.dots(theme.ACCENT, 6)},
    named_ticks="x",
    hover="values",
)
OUT_OF_SIGHT = 20.0  # a K this far behind in log evidence would flatten the rest


def components_card(width: int, height: int, clickable: bool = False) -> Card:
    about = (
        "The probability of each number of components, if all were equally probable beforehand. "
        "It is in proportion to the evidence, which is exp(−Â)."
    )
    legend = (Key("click a K to see its fit", theme.ORANGE, "bar"),) * clickable
    words = "Probability of K", "components K", "probability", about
    return Card(POSTERIOR, *words, legend, width, height, clickable)


def groups_card(width: int, height: int) -> Card:
    about = (
        "A distinct group is a set of components that lie clearly apart from the others. "
        "The count is averaged over K."
    )
    return Card(POSTERIOR, "Distinct groups", "groups", "probability", about, (), width, height)


def evidence_card(width: int, height: int) -> Card:
    about = (
        "Each K's log evidence less that of the best, with two standard errors on each side. "
        "Neighbours share much of their error, so their differences are surer than that."
    )
    return Card(EVIDENCE, "Evidence of K", "components K", "log ratio", about, (), width, height)


def from_free_energy(free_energy: np.ndarray) -> dict[int, float]:
    shares = np.nan_to_num(np.exp(-free_energy.astype(float)))
    return dict(enumerate((shares / shares.sum()).tolist(), start=1))


def draw_posterior(chances: Mapping[int, float], chosen: int | None = None) -> Drawing:
    at, shares = np.array([*chances]), np.array([*chances.values()])
    tips = [f"{n}: {percent(share)}" for n, share in chances.items()]
    drawn: dict[str, dict] = {"bars": layers.around(at, shares, tips)}
    top = min(ceiling(1.05 * shares.max()), 1.04)
    if chosen:  # a stub shows where it is, even if it is improbable
        height = np.array([max(chances[chosen], top / 50)])
        drawn["chosen"] = layers.around(np.array([chosen]), height, [""])
    return Drawing((0.4, len(at) + 0.6), (0, top), drawn, ticks=_ticks(len(at)))


def draw_evidence(evidences: Mapping[int, Evidence]) -> Drawing:
    at, (values, errors) = np.array([*evidences]), np.transpose([*evidences.values()])
    behind, reach = values - values.max(), 2 * np.nan_to_num(errors)
    shown = behind > -OUT_OF_SIGHT
    tips = [f"{k}: {v:.2f} ± {e:.2f}" for k, v, e in zip(at, values, errors, strict=True)]
    tips = [tip.replace("± nan", "(error unknown)").replace("-", "−") for tip in tips]
    ends = np.column_stack([behind - reach, behind + reach])[shown]
    drawn: dict[str, dict] = {
        "errors": {"xs": np.column_stack([at, at])[shown], "ys": ends},
        "values": {"x": at[shown], "y": behind[shown], "tip": np.array(tips)[shown].tolist()},
    }
    low, high = min(float(ends.min()), -1.0), float(ends.max())
    caption = f"{(~shown).sum()} far below" * (not shown.all())
    span = 1.05 * low, high - 0.05 * low
    return Drawing((0.4, len(at) + 0.6), span, drawn, caption, ticks=_ticks(len(at)))


def _ticks(most: int) -> dict[str, dict[float, str]]:
    stride = 1 if most <= 12 else 2 if most <= 20 else 3
    return {"x": {float(n): str(n) for n in range(stride, most + 1, stride)}}
