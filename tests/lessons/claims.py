"""The runs that a lesson shows, and measures of them."""

import re
from functools import cache

import numpy as np

import fesmc
from fesmc.app.lessons import parse
from fesmc.app.lessons.shelf import BUNDLED
from fesmc.app.state import links, sources, sweep_plan
from fesmc.app.state.comparison import differences

SEEDS = range(1, 6)
HIDALGO = 1488.86  # the log evidence that the lessons call true


class Claims:
    def __init__(self, name):
        (path,) = BUNDLED.glob(f"*-{name}.md")
        self.lesson = lesson = parse(name, path.read_text("utf-8"))
        markup = lesson.idea + lesson.question + lesson.answer
        self._words = " ".join(re.sub("<.*?>", "", markup).split())

    def says(self, words):
        assert words in self._words

    def link(self, words=None):
        """The example, or the link in the text that has these words."""
        return links.read(self.lesson.variants[words] if words else self.lesson.example)[0]

    def runs(self, words=None, seeds=SEEDS, **changes):
        link = self.link(words)
        dials = link.dials | {name: changes.pop(name) for name in sources.DIALS if name in changes}
        chosen = fesmc.Settings(**link.settings | changes)
        assert chosen.seed in seeds
        each = (links.chosen(chosen.replace(seed=seed)) for seed in seeds)
        return [_fit(links.Link(link.data, settings, dials=dials).query()) for settings in each]

    def others(self, words=None, seeds=SEEDS):
        """The other side of a comparison."""
        link = self.link(words)
        assert link.view == "compare"
        versus = differences(link.versus, fesmc.Settings(**link.settings))
        return self.runs(words, seeds, **versus)

    def sweep(self, words=None):
        """The runs of a link's sweep: a list over seeds, or one for each value."""
        plan, _ = sweep_plan.from_options(self.link(words).options)
        seeds = range(1, 1 + plan.repeats)
        if plan.over == "seed":
            return self.runs(words, seeds)
        return {value: self.runs(words, seeds, **{plan.over: value}) for value in plan.values}


@cache
def _fit(query):
    link, _ = links.read(query)
    return fesmc.fit(link.source.target, **link.settings)


def evidence(runs):
    return np.array([run.log_evidence for run in runs])


def asymmetry(runs):
    return np.median([run.asymmetry for run in runs])


def biased_asymmetry(runs):
    return np.median([run.biased.asymmetry for run in runs])


def efficiency(runs):
    return np.array([run.ess / run.settings.particles for run in runs])


def work(runs):
    return np.median([run.trace.evaluations[-1] for run in runs])


def histogram(cloud, run):
    return np.histogram(cloud.coordinate, run.bin_edges, weights=cloud.weights)[0]


def right(runs):
    return np.array([run.weights[run.sampled.modes == 1].sum() for run in runs])
