"""Whatever a lesson says holds of the very run that it shows, and over several seeds.

Each test quotes the words that it checks, so rewording a claim, or changing an example under it,
shows here. The page fills in each "…" from the run. The first of `runs` is the one that is shown.
"""

import math

import numpy as np
import pytest
from lessons.claims import (
    HIDALGO,
    SEEDS,
    Claims,
    asymmetry,
    biased_asymmetry,
    efficiency,
    evidence,
    histogram,
    right,
    work,
)
from scipy import stats

import fesmc
from fesmc.app.state import sources
from fesmc.app.views.answer import switches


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
        lesson.says("the other … are mere copies")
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


def test_label_switching():
    lesson = Claims("label-switching")
    hasty, full = lesson.sweep("ten seeds"), lesson.sweep("moves of full length")
    assert hasty == lesson.runs(seeds=range(1, 11))

    lesson.says("plain SMC with hasty moves, three steps each")
    assert (hasty[0].settings.bias, hasty[0].settings.move_steps) == ("none", 3)
    lesson.says("watch the orderings die out")
    assert all((run.cloud.ordering_shares < 0.05).sum() >= 2 for run in hasty)
    lesson.says("they are lost by chance")
    assert len({run.cloud.ordering_shares.argmax() for run in hasty}) >= 3

    lesson.says("The same accident befalls peaks that are not copies")
    assert np.ptp(evidence(hasty)) > 5
    lesson.says("the asymmetry falls to …, and the seeds agree to within …")
    assert asymmetry(full) < 0.6 * asymmetry(hasty)
    assert np.ptp(evidence(full)) < 1.5


def test_why_beta():
    lesson = Claims("why-beta")
    each, plain = lesson.sweep("eight seeds for each"), lesson.sweep("With no bias at all")
    assert (each["beta"][:5], plain[:5]) == (lesson.runs(), lesson.runs("without the bias"))

    lesson.says("so all do equal work")
    assert [*map(work, each.values())] == pytest.approx([work(plain)] * 4, rel=0.02)
    lesson.says("So β wins")
    assert min(each, key=lambda name: asymmetry(each[name])) == "beta"
    assert asymmetry(each["beta"]) < asymmetry(plain)
    lesson.says("do about as well as plain SMC")
    for name in ("proportion", "mean"):
        assert 0.5 < asymmetry(each[name]) / asymmetry(plain) < 2
    lesson.says("The energy does worse")
    assert asymmetry(each["energy"]) > 1.5 * asymmetry(plain)

    def row(run, temperature):
        changed, present, ends, edges = switches.pooled(run)
        nearest = np.abs(run.trace.temperature[ends] - temperature).argmin()
        return changed[nearest], present[nearest], edges

    lesson.says("near temperature 0.5, almost never where the posterior lies")
    for run in each["beta"]:
        changed, present, edges = row(run, 0.5)
        top = np.quantile(run.beta, 0.95, weights=run.weights, method="inverted_cdf")
        assert changed[edges[:-1] < top].sum() < 0.01 * present[edges[:-1] < top].sum()
        lesson.says("more than once in ten moves at the largest β")
        assert changed[-1] > 0.1 * present[-1]
    lesson.says("Under 1% of the particles get there")
    for present in (row(run, 0.5)[1] for run in plain):
        assert present[-1] < 0.01 * present.sum()

    lesson.says("still finds all six orderings, and its log evidence is about as good")
    assert min(run.cloud.ordering_shares.min() for run in plain) > 0.03
    assert evidence(plain + each["beta"]) == pytest.approx(HIDALGO, abs=0.5)

    lesson.says("Good moves matter more than the bias does")
    assert asymmetry(lesson.sweep("β with hasty moves")) > 1.5 * asymmetry(plain)


def test_debiasing_with_the_papers_settings():
    lesson, words = Claims("debiasing"), "all of the paper's settings"
    biased, plain = lesson.runs(words, SEEDS[:3]), lesson.others(words, SEEDS[:3])
    lesson.says("and the biased cloud only …")
    assert biased[0].biased.asymmetry < plain[0].asymmetry
    assert biased_asymmetry(biased) < 0.5 * asymmetry(plain)
    lesson.says("After debiasing it is lopsided too")
    assert biased[0].asymmetry > 0.4
    assert asymmetry(biased) == pytest.approx(asymmetry(plain), abs=0.2)


def test_bins():
    lesson = Claims("bins")
    rough = {bins: evidence(runs) for bins, runs in lesson.sweep().items()}
    lesson.says("For each grid the seeds agree closely, but the grids disagree")
    assert max(map(np.ptp, rough.values())) < 1.2 < rough[20].mean() - rough[200].mean()
    lesson.says("Runs with ten times the particles give …")
    large = lesson.sweep("Runs with ten times the particles")
    assert large[0].settings.particles == 10 * lesson.link().settings["particles"]
    assert evidence(large) == pytest.approx(1488.8, abs=0.25)
    lesson.says("The coarsest. Five bins give …, and 200 bins give …, too low in every run")
    assert rough[5] == pytest.approx(HIDALGO, abs=0.7)
    assert rough[200] == pytest.approx(HIDALGO - 5.5, abs=1.2)
    lesson.says("With 20 bins it is …, and with 200 it falls to …")
    lesson.says("still ends at …, because in these runs the check corrects it")
    few, many = (lesson.runs(words, (1, 2)) for words in ("drag the bins yourself", "with 200"))
    assert few[0].settings.particles == 2 * lesson.link().settings["particles"]
    assert [run.sampler_log_evidence for run in few] == pytest.approx([HIDALGO] * 2, abs=0.5)
    assert max(run.sampler_log_evidence for run in many) < HIDALGO - 1.5
    assert evidence(few + many) == pytest.approx(HIDALGO, abs=0.15)
    lesson.says("neighbouring bins pool what they know")
    assert np.ptp([evidence(runs).mean() for runs in lesson.sweep("With smoothing").values()]) < 0.5


def test_order():
    lesson = Claims("order")
    spread, in_order, shuffled = lesson.runs(), lesson.others(), lesson.others("a random order")
    assert [runs[0].settings.order for runs in (spread, in_order, shuffled)] == [
        "van_der_corput", "sorted", "random",
    ]  # fmt: skip
    lesson.says("Van der Corput's, as a rule")
    assert evidence(spread).mean() == pytest.approx(HIDALGO, abs=0.5)
    assert np.median(evidence(in_order)) < HIDALGO - 2
    assert in_order[0].log_evidence < spread[0].log_evidence - 1  # the run that a student sees
    lesson.says("The check puts the true value at …")
    assert in_order[0].log_evidence + in_order[0].shortfall == pytest.approx(HIDALGO, abs=0.15)
    lesson.says("There is no magic in Van der Corput")
    assert evidence(shuffled).mean() == pytest.approx(HIDALGO, abs=0.5)


def test_components():
    lesson = Claims("components")
    runs, vaguer = (lesson.runs(words, (1, 2)) for words in (None, "vaguer about the means"))
    usual, vague = (
        np.array([[*run.component_probabilities.values()] for run in each])
        for each in (runs, vaguer)
    )
    lesson.says("K = 1 and K = 2 are ruled out. But there is no clear winner")
    assert usual[:, :2].max() < 1e-3
    assert usual.max() < 0.2
    lesson.says("most of the probability lies above 6")
    assert usual[:, 6:].sum(axis=1).min() > 0.5
    lesson.says("another seed agrees with the first run")
    assert np.abs(usual[0] - usual[1]).sum() / 2 < 0.1
    lesson.says("Nor is a component always a group")
    for run in runs:
        assert np.argmax([*run.group_probabilities.values()]) + 1 < run.at().settings.components

    lesson.says("twenty times as wide")
    link = lesson.link("vaguer about the means")
    usual_kappa = 4 / np.ptp(sources.bundled()[link.data].target) ** 2
    assert math.sqrt(usual_kappa / link.settings["prior"]["kappa"]) == pytest.approx(20, abs=0.5)
    lesson.says("the evidence charges for that")
    assert vague[:, 2].min() > 0.5


def test_phase_transition():
    lesson = Claims("phase-transition")
    climbed, annealed = (
        lesson.runs(particles=4000, repair="off", bias=bias) for bias in ("abp", "none")
    )

    lesson.says("about one particle in a million comes near enough")
    reach = (math.log(100) + 12 * math.log(10)) / (0.5 / 0.01**2 - 0.5 / 0.1**2)
    assert 0.5e-6 < stats.chi2.cdf(reach / 0.1**2, 12) < 2e-6
    lesson.says("and comes out in the spike")
    for run in climbed:
        assert run.log_evidence == pytest.approx(math.log(101), abs=4 * run.log_evidence_se)
        barrier = run.free_energy[run.bin_edges[1:] < 30].argmax()
        assert run.free_energy[barrier] > run.free_energy[:barrier].min() + 8
    lesson.says("The left well is the slab")
    for run in climbed:  # the range was to leave out 0.01% of the posterior, or 1% of the slab
        depth = -6 * math.log(2 * math.pi * 0.1**2) - run.bin_edges[0]
        assert stats.chi2.sf(2 * depth, 12) < 0.03
    lesson.says("its standard error gives no hint of that")
    for run in annealed:
        assert math.log(101) - run.log_evidence > 20 * run.sampler_log_evidence_se
    lesson.says("With its repair, even plain SMC")
    assert evidence(lesson.runs("With its repair", particles=4000)) == pytest.approx(4.62, abs=0.05)


def test_missed_peak():
    lesson, seeds = Claims("missed-peak"), (1, 2)
    right = -1149.03  # by importance sampling, in benchmarks/spike.py

    def on_the_peak(runs):
        return np.array([run.weights[run.variances.min(axis=1) < 0.01**2].sum() for run in runs])

    def alone(words=None, **changes):
        """Without the repair, as Compare shows them."""
        return lesson.runs(words, seeds, repair="off", **changes)

    values = sources.bundled()[lesson.link().data].target
    lesson.says("These 800 values are simulated")
    lesson.says("22 of them lie within a hair's breadth of 0.6")
    assert (len(values), np.abs(values[-22:] - 0.6).max() < 0.004) == (800, True)

    biased, plain = alone(), alone(bias="none")
    lesson.says("Plain SMC ends with no peak")
    assert on_the_peak(plain).max() < 0.01
    lesson.says("some land on the peak. As the temperature rises, they take over")
    assert on_the_peak(biased).min() > 0.99
    assert evidence(biased) == pytest.approx(right, abs=0.5)
    lesson.says("The bias took more work")
    assert work(biased) / work(plain) == pytest.approx(3, abs=0.5)

    larger = alone(**lesson.link("50,000 particles").versus)
    lesson.says("which costs nearly as much")
    assert 0.75 < work(larger) / work(biased) < 1
    lesson.says("More particles do not help")
    lesson.says("Its seeds agree with one another")
    assert right - evidence(plain + larger) == pytest.approx(18, abs=0.5)
    lesson.says("the warning under its plots, come from a separate search for modes")
    assert all(run.second_opinion == "differs" for run in plain + larger)

    narrow = alone("the paper's range")
    lesson.says("which stops far above the β of so narrow a peak")
    assert np.median(biased[0].sampled.thinned(100).coordinate) < narrow[0].bin_edges[0] / 100
    lesson.says("On the paper's range the bias misses the peak too")
    assert on_the_peak(narrow).max() < 0.01


def test_crossing_lines():
    lesson = Claims("crossing-lines")
    given = {"means": "x", "components": 2}
    runs = lesson.runs(seeds=(1, 2), **given)
    lesson.says("a slope near 2, and a falling one with a slope near −1")
    lesson.says("That gives each line its own intercept and slope")
    slopes = [each.mean for each in runs[0].coefficients()["means", "x"]]
    assert sorted(slopes) == pytest.approx([-1, 2], abs=0.1)
    lesson.says("About half of the particles call the rising line number 1")
    lesson.says("The average slope is about a half, for both labels")
    for run in runs:
        assert run.sampled.plane[1] @ run.sampled.weights == pytest.approx(0.5, abs=0.5)
    lesson.says("one of the two spots often all but vanishes")
    hasty = lesson.runs("hasty moves and no bias", range(1, 11), **given)
    assert max(run.asymmetry for run in hasty) > 0.35
