"""Whether a prior that was given in numbers is at odds with the data.

Either the data win, and the posterior lies where the prior has under a thousandth of its mass. Or
the prior wins, and the fit is worse than the default prior's by more than chance explains.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from fesmc.mixture import building
from fesmc.mixture.checking.search import Search
from fesmc.mixture.prior import as_particles
from fesmc.mixture.setup import Setup
from fesmc.results.record import Record
from fesmc.smc.problem import Distribution

_RARE = 0.001
_CLEAR = 3.0  # in log evidence, which keeps a narrow peak that fits by luck from counting
_ABOUT = {"mean": {"mean", "means", "kappa", "mean_sd"}, "sd": {"sd", "alpha", "g", "h"}}
_WORDS = {"mean": "mean", "sd": "standard deviation"}


def warnings(run: Record) -> list[str]:
    """Of a run with one K."""
    if isinstance(run.settings.prior, str) or not run.settings.prior:
        return []
    with np.errstate(all="ignore"):
        found = next(_far_out(run), "") or _worse_fit(run)
    advice = "Check its numbers and their units, and compare the fit with prior='paper'."
    if run.model.logarithmic:
        middle = float(np.median(run.model.data.rows))
        advice = (
            f"With transform='log' the prior is of natural logarithms: {middle:.3g} is written "
            f"{math.log(middle):.3g}."
        )
    return [f"The prior conflicts with the data: {found}. {advice}"] * bool(found)


def _far_out(run: Record) -> Iterator[str]:
    model, posterior = run.model, run.sampled.thinned(400)
    drawn = model.cloud(model.sample_start(np.random.default_rng(0), 20_000), None)
    occupied = posterior.proportions * model.observations > 1.5
    about = _ABOUT if len(posterior.theta) > 1 else {"mean": {*run.settings.prior} - {"delta"}}
    for name in (name for name in about if about[name] & run.settings.prior.keys()):
        found, expected = (
            np.atleast_3d(each.parameters[name]).transpose(2, 1, 0) for each in (posterior, drawn)
        )
        for column, (values, law) in enumerate(zip(found, np.sort(expected), strict=True)):
            below = np.array([*map(np.searchsorted, law, values)]) / law.shape[1]
            rare = (np.minimum(below, 1 - below) < _RARE) & occupied.T
            if rare.any(axis=0).mean() > 0.5:
                k = rare.sum(axis=1).argmax()
                low, high = np.quantile(law[k], [0.025, 0.975])
                value = np.quantile(values[k][rare[k]], 0.5, method="nearest")
                where = f" in {run.fitted_origin.column(column)}" * (model.dimensions > 1)
                yield (
                    f"a component has a {_WORDS[name]}{where} near {value:.3g}, where the prior "
                    f"expects {low:.3g} to {high:.3g}"
                )


def _worse_fit(run: Record) -> str:
    from scipy.special import chdtri

    model = run.model
    usual = building.build(
        Setup, replace(model.data, samples=None), run.settings.replace(prior="paper")
    )
    for mode in Search(usual).modes[:1]:
        best = usual.backend.log_likelihood(as_particles(mode.mixture[None]), usual.all_rows)[0]
        loss = (
            best - model.likelihood_at(run.sampled.thinned(200).particles, Distribution(1.0)).max()
        )
        behind = mode.score - model.observations * model.log_unit - run.log_evidence
        if loss > chdtri(mode.mixture.size - 1, _RARE) / 2 and not behind < _CLEAR:
            return f"it holds the log likelihood about {loss:,.0f} under what the default allows"
    return ""
