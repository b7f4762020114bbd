"""Whatever a lesson says holds of the very run that it shows, and over several seeds.

Each test quotes the words that it checks, so rewording a claim, or changing an example under it,
shows here. The page fills in each "…" from the run. The first of `runs` is the one that is shown.
The lessons whose runs are long are in benchmarks/lesson_claims.py.
"""

import ast
import math
import re
from pathlib import Path

import numpy as np
import pytest
from lessons.claims import (
    SEEDS,
    Claims,
    asymmetry,
    biased_asymmetry,
    efficiency,
    evidence,
    histogram,
    right,
)

import fesmc
from fesmc.app.state import sources


def test_two_wells():
    lesson = Claims("two-wells")
    biased, plain = lesson.runs(seeds=(1, 2)), lesson.others(seeds=range(1, 21))
    assert lesson.runs("free energy SMC", (1, 2)) == biased
    assert lesson.runs("plain SMC") == plain[:5]
    model = biased[0].model

    lesson.says("where the density is ten trillion times lower")
    well, barrier = model.log_target(np.array([[1.0, 0.0], [0.0, 1.0]]))
    assert math.exp(well - barrier) == pytest.approx(1e13, rel=0.1)

    lesson.says("the barrier becomes level ground, and particles wander across")
    assert right(biased) == pytest.approx(0.5, abs=0.1)
    for run in biased:
        on_barrier = run.biased.weights[np.abs(run.biased.coordinate) < 0.3].sum()
        assert on_barrier == pytest.approx(0.6 / 3, abs=0.1)

    lesson.says("Plain SMC has no reason to climb the barrier, and never does")
    lesson.says("Plain SMC found one well of the two, and so half of the mass")
    assert right(plain).max() == 0
    lesson.says("It should be log 2, or 0.69")
    error = 4 * np.array([run.log_evidence_se for run in biased])
    assert (abs(evidence(biased) - model.exact_log_evidence) < error).all()
    assert (abs(evidence(biased) - evidence(plain[:2]) - math.log(2)) < error).all()
    lesson.says("It raises no warning")
    assert not any(run.warnings for run in plain)


def test_coordinate():
    lesson = Claims("coordinate")
    along, across = lesson.runs(), lesson.runs("Turn the arrow to y")
    model = across[0].model
    exact = model.exact_log_evidence

    lesson.says("the right one holds 80% of the mass")
    assert model.exact_weights[1] == pytest.approx(0.8, abs=0.005)
    lesson.says("and they find the other well")
    assert right(along).min() > 0.5
    error = np.median([run.log_evidence_se for run in along])
    assert np.median(evidence(along)) == pytest.approx(exact, abs=3 * error)

    lesson.says("They miss it")
    assert right(across).max() < 0.01
    lesson.says("… too low. That is about log 5")
    assert lesson.runs("the log evidence") == across
    assert exact - evidence(across) == pytest.approx(math.log(5), abs=0.1)
    lesson.says("The standard error knows only of places that particles have been")
    assert all(exact - run.log_evidence > 20 * run.log_evidence_se for run in across)

    lesson.says("The Free energy of y follows its true curve, and there is no warning")
    for run in across:
        truth = model.exact_free_energy(run.bin_edges)
        counts = histogram(run.biased, run) * run.settings.particles
        assert truth[counts > 50].max() > 4  # far up both sides of the well
        assert np.std((run.free_energy - truth)[counts > 50]) < 2 / math.sqrt(50)
        assert not run.warnings

    lesson.says("If they disagree, suspect the one with less evidence")
    sides = "two coordinates side by side"
    assert (lesson.others(sides), lesson.runs(sides)) == (across, along)
    lesson.says("with a low barrier, y finds both wells too")
    low = lesson.runs("a low barrier")
    assert right(low) == pytest.approx(low[0].model.exact_weights[1], abs=0.05)
    lesson.says("Nor need there be a wrong choice")
    for run in (*lesson.runs("the ring", (1,)), *lesson.others("the ring", (1,))):
        assert np.bincount(run.sampled.modes, run.weights).min() > 0.2


def test_weights():
    lesson = Claims("weights")
    link = lesson.link()
    for seed in SEEDS:
        snapshots = fesmc.iterate(sources.bundled()[link.data].target, **link.settings, seed=seed)
        first = next(snapshot for snapshot in snapshots if snapshot.resampled)
        size, stages = first.settings.particles, {stage.name: stage for stage in first.stages}
        distinct = {n: len(np.unique(s.cloud.particles, axis=0)) / size for n, s in stages.items()}

        lesson.says("When the ESS falls under 80% of the particles")
        assert stages["reweight"].ess < 0.8 * size == first.settings.ess_threshold * size
        lesson.says("jumps back to 100%")
        assert stages["resample"].ess == pytest.approx(size)
        lesson.says("… of the particles are now mere copies")
        assert 1 - distinct["resample"] == pytest.approx(0.25, abs=0.05)
        lesson.says("It is the move that makes the copies differ")
        assert distinct["move"] > 0.98

    lesson.says("with ten unknowns")
    lesson.says("sinks until 4,000 particles are worth …")
    for run in lesson.runs("no resampling"):
        assert run.particles.shape == (4000, 10)
        assert run.ess < 10
    lesson.says("it keeps recovering")
    assert efficiency(lesson.runs("Turn it back on")).min() >= 0.8


def test_debiasing():
    lesson = Claims("debiasing")
    runs = lesson.runs()
    lesson.says("The biased cloud has nearly even Orderings")
    assert max(biased_asymmetry(runs), runs[0].biased.asymmetry) < 0.12
    lesson.says("Just … bins hold nine tenths of it, so the EF is only …")
    for run in runs:
        held = np.sort(histogram(run.sampled, run))[::-1].cumsum()
        assert held[0] < 0.9 < held[3]
    assert efficiency(runs) == pytest.approx(0.06, abs=0.02)
    lesson.says("which tends to raise the asymmetry")
    assert 1.5 < asymmetry(runs) / biased_asymmetry(runs) < 4

    lesson.says("the EF rises to …. That is the default")
    logarithmic = lesson.runs("Bins equally wide in log β")
    assert efficiency(logarithmic) == pytest.approx(0.4, abs=0.08)
    assert logarithmic[0].settings.grid == fesmc.Settings().grid

    lesson.says("resampling mends the ESS, not the sample")
    gradual = lesson.runs("Debiasing in small steps")
    assert efficiency(gradual).min() >= 0.8
    assert asymmetry(gradual) > 1.3 * biased_asymmetry(gradual)


def test_the_long_checks_still_quote_their_lessons():
    source = (Path(__file__).parents[2] / "benchmarks/lesson_claims.py").read_text("utf-8")
    checks = source.split("\ndef test_")[1:]
    for check in checks:
        lesson = Claims(re.search(r'Claims\("(.*?)"', check)[1])
        for words in re.findall(r'lesson\.says\((".*")\)', check):
            lesson.says(ast.literal_eval(words))
    assert checks
