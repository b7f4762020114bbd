"""Write seeded histograms as people do, read each, and count the ones that are misread.

Run: python benchmarks/histograms.py [how many] [first seed]

The reader's questions are answered with their first choice, and with the true number of
observations. A histogram is misread if that gives wrong observations, and no question on the way
set the right reading beside the first.
"""

import sys
from collections import Counter
from dataclasses import dataclass

import numpy as np

from fesmc import data

NAMES = {
    "value": ["length", "age", "x", "Größe", "pituus", "длина", "class", "children"],
    "count": ["count", "n", "Frequency", "Anzahl", "kpl", "число", "fish", "No."],
    "percent": ["%", "percent", "Anteil", "osuus", "y", "Rel. freq. (%)"],
    "share": ["share", "proportion", "p", "доля"],
    "density": ["density", "d"],
    "running count": ["cumulative", "Cum. freq.", "kumuliert", "kertymä", "F"],
    "running percent": ["cum %", "Cumulative percent", "passing", "kertymä-%"],
}
COLUMNS = [
    *[["count"]] * 5,
    *[["percent"]] * 2,
    ["share"],
    ["density"],
    ["running count"],
    ["running percent"],
    ["count", "percent"],
    ["percent", "count"],
    ["count", "running count"],
    ["percent", "running percent"],
    ["count", "percent", "running percent"],
]
CLASSES = ["{}-{}", "{} – {}", "[{},{})", "{} to {}", "{} bis {}"]
TOTALS = ["Total", "Sum", "Summe", "All", "Yhteensä", ""]


@dataclass(frozen=True)
class Histogram:
    """A file's text, and the values and counts that it stands for, give or take `slack`."""

    text: str
    values: np.ndarray
    counts: np.ndarray
    slack: float

    def matches(self, dataset: data.Dataset) -> bool:
        if dataset.rows.ndim > 1 or dataset.observations != self.counts.sum():
            return False
        at = np.isclose(dataset.rows[:, None], self.values)
        found = (np.ones(len(at)) if dataset.counts is None else dataset.counts) @ at
        return bool(at.any(axis=1).all() and np.abs(found - self.counts).max() <= self.slack)


def pick(rng: np.random.Generator, items: list):
    return items[rng.integers(len(items))]


def draw_counts(rng: np.random.Generator) -> np.ndarray:
    """One to three humps, a decay or a level stretch, in 4 to 30 bins."""
    place = np.linspace(0, 1, rng.integers(4, 31))
    humps = [
        rng.uniform(0.3, 1) * np.exp(-(((place - rng.uniform(0.1, 0.9)) / width) ** 2))
        for width in rng.uniform(0.1, 0.4, rng.integers(1, 4))
    ]
    shape = pick(rng, [sum(humps)] * 6 + [np.exp(-rng.uniform(1, 6) * place), 1 + sum(humps)])
    counts = rng.multinomial(int(10 ** rng.uniform(1.6, 4.3)), shape / shape.sum())
    return counts if np.count_nonzero(counts) > 3 else draw_counts(rng)


def simulate(seed: int) -> Histogram:
    rng = np.random.default_rng(seed)
    counts = draw_counts(rng)
    step = pick(rng, [1, 1, 1, 2, 5, 10, 0.5, 0.25])
    lows = step * (pick(rng, [0, 1, 1, 3, 10, 25, 140, -4]) + np.arange(len(counts)))
    kinds, between = pick(rng, COLUMNS), pick(rng, [",", ",", ";", "\t", " ", " | "])
    form = pick(rng, CLASSES) if rng.random() < 0.4 else "{}"
    if form == "{}" and kinds != ["density"] and rng.random() < 0.4:
        lows, counts = lows[counts > 0], counts[counts > 0]
    order = pick(rng, [np.arange(len(counts))] * 8 + [np.arange(len(counts))[::-1]])
    if form == "{}" and rng.random() < 0.08 and not any("running" in kind for kind in kinds):
        order = np.argsort(-counts, kind="stable")
    lows, counts = lows[order], counts[order]
    size, digits = counts.sum(), pick(rng, [0, 1, 1, 2])
    mark = "," if between in ";\t" and "," not in form and rng.random() < 0.5 else "."
    sign = "%" * (rng.random() < 0.2)
    numbers = {
        "count": (counts, 0, ""),
        "percent": (100 * counts / size, digits, sign),
        "share": (counts / size, digits + 2, ""),
        "density": (counts / size / step, digits + 4, ""),
        "running count": (counts.cumsum(), 0, ""),
        "running percent": (100 * counts.cumsum() / size, digits, sign),
    }

    def written(kind: str, number: float) -> str:
        _, places, unit = numbers[kind]
        return f"{number:.{places}f}{unit}".replace(".", mark)

    rows = [
        [
            form.format(*(f"{end:g}".replace(".", mark) for end in (low, low + step))),
            *(written(kind, numbers[kind][0][row]) for kind in kinds),
        ]
        for row, low in enumerate(lows)
    ]
    if rng.random() < 0.25 and kinds[0] in ("count", "percent", "share"):
        sums = ["" if "running" in k else written(k, numbers[k][0].sum()) for k in kinds]
        rows.append([pick(rng, TOTALS), *sums])
    if rng.random() < 0.7:
        rows.insert(0, [pick(rng, NAMES[kind]) for kind in ["value", *kinds]])
    if rng.random() < 0.2:
        rows = [[*row[1:], row[0]] for row in rows]
    if between == " ":  # padded, so that a blank cell shows
        lines = ["".join(f"{cell:>20}" for cell in row) for row in rows]
    else:
        lines = [between.join(f'"{c}"' if between in c else c for c in row) for row in rows]
    slack = 0 if "count" in kinds or kinds == ["running count"] else 1 + size * 0.02 / 10**digits
    return Histogram("\n".join(lines), lows + step / 2 * (form != "{}"), counts, slack)


def outcome(histogram: Histogram, **answers: object) -> str:
    """How the reading ends: "right", "right by another choice", "refused" or "misread"."""
    seen = data.preview(text=histogram.text, **answers)
    if seen.dataset:
        return "right" if histogram.matches(seen.dataset) else "misread"
    option, message = seen.problem.option, str(seen.problem).replace("'", '"')
    choices = [int(histogram.counts.sum())] if option == "total" else seen.problem.choices
    if option in answers or not choices:
        return "refused"
    first = outcome(histogram, **answers, **{option: choices[0]})
    shown = [c for c in choices[1:] if f'{option}="{c}"' in message or f"{option}={c}" in message]
    others = (outcome(histogram, **answers, **{option: choice}) for choice in shown)
    if not first.startswith("right") and any(other.startswith("right") for other in others):
        return "right by another choice"
    return first


def main(size: int = 3000, start: int = 0) -> None:
    outcomes = {seed: outcome(simulate(seed)) for seed in range(start, start + size)}
    for name, count in Counter(outcomes.values()).most_common():
        seeds = [seed for seed in outcomes if outcomes[seed] == name][:8] * (name != "right")
        print(f"{name:25}{count:6,}", *seeds)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
