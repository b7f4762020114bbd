"""Constants that were chosen by trial, each with its reason.

`Rounding` and `Tables.ties` decide how rounding enters the likelihood. The rest change only the
time and the Monte Carlo error.
"""

import math
from typing import NamedTuple


class Flattening(NamedTuple):
    """Of the bias."""

    # The most that a bin gains in an iteration, in logs. One awkward observation can leave it a
    # few poor particles, and multiplying just those would lower the evidence.
    boost: float = 1.0
    # The same where steps are few and leave the weights within a bin even.
    bold_boost: float = 3.0
    # Each tail's weight for each unit on the grid. A wide prior's would take half of the particles.
    tail: float = 0.125
    # What the bias may rise by over a range that nobody asked for. Far above a narrow peak's β the
    # free energy is a wall, on which particles crowd the edges of their bins and hardly move.
    steepest: float = 200.0
    # A step grows by this factor until a move is due, and so overshoots the ESS threshold little.
    stretch: float = 1.2
    # The longest step while the bias is still spreading the particles of a model without data.
    short_step: float = 0.025


class Jumps(NamedTuple):
    """Of a run in which K varies, which docs/method/unknown-k.md describes."""

    # For two columns, unless a number is given. 20,000 take twice as long, and weigh the Ks alike.
    particles: int = 5000
    # Jumps in a move on the way: one of each kind. They only have to keep each K supplied.
    on_the_way: int = 2
    # Moves at temperature 1, and the jumps in each. Twice the jumps weigh galaxy's Ks no better.
    settling: int = 8
    when_settling: int = 4
    # The first of those moves, which start out of equilibrium, and count only until others do.
    unsettled: int = 2
    # Ordinary steps well beyond the most promising K, where jumps renew the spare components.
    # With three, galaxy's larger Ks come out 0.2 too low.
    brief_steps: int = 6
    # The share of births from the search's components. The prior never hits on a narrow peak.
    from_library: float = 0.25
    # Every birth and death works out the density of each of those, so there are at most these.
    library: int = 40
    # Their widths against those under known allocations, which understate the posterior's.
    loose: float = 1.2
    # The jumps each way that join two Ks. Their ratio is then known to about 0.25.
    fewest: int = 30
    # A K this far under the best in log evidence has under 1% of its probability.
    negligible: float = 5.0
    # Beyond those, larger Ks keep so much of an equal share of the particles. They cost the most.
    least_share: float = 0.1
    # Yet so many particles, or a small run would end with no fit at such a K.
    least_particles: int = 30


class Searching(NamedTuple):
    """Of the search for modes. Scores are rough log evidences."""

    # Fits that go on to the next K, since the best at one K need not lead to the best at the next.
    beam: int = 3
    # How far behind the best a mode's score may be for the bias to be aimed at its β,
    aimed: float = 4.0
    # and for it to get a second opinion: a score can be several too low where components overlap.
    checked: float = 10.0
    # The same when K varies, and each K's modes add to the cost.
    checked_each: float = 3.0
    # Cells or rows that stand for the data in the general climb: 0.5% of the data then has one.
    landmarks: int = 200


class Ranges(NamedTuple):
    """Of a mixture's coordinates other than β."""

    # The walk that finds a range, and the observations that each component is worth in it.
    walkers: int = 512
    steps: int = 100
    members: float = 5.0
    # The energy's range, in the standard deviations that it has under a Gaussian target.
    # Lower bins would be empty, and their bias would grow until a particle strayed into one.
    energy: tuple[float, float] = (-1.5, 12.0)


class Groups(NamedTuple):
    """Of the test for a valley between two groups. Gains are in log likelihood."""

    # The draws that are tested, and those that the estimates come from.
    tested: int = 200
    draws: int = 1000
    # Those that say which components make each group. One alone passes its mistakes on to all.
    voters: int = 25
    # What the fit must gain over a density with one peak.
    clear: float = 1.2
    # What a plateau gains by being fitted to the data, which a draw from the posterior is not.
    plateau: float = 1.0
    # The standard deviations from the peak at which the scale bends. With fewer, ramps get valleys.
    tails: float = 0.7
    # Sides that overlap by less need no valley. The two halves of a uniform overlap by 0.115.
    overlap: float = 0.11


class Compression(NamedTuple):
    """Of the stand-ins for many values. Errors are those of the log target."""

    # Fewer different values than this are as quick to use as they are.
    fewest_values: int = 150
    # The last reweighting by more than so many is left out, if its error varies as little as this.
    dear: int = 20_000
    harmless: float = 0.02
    # The error may vary so much over the particles, which costs a reweighting 2% of the ESS.
    spread: float = 0.15
    # The most that one cell may lose; and at a mode, where few particles may be to show it.
    loosest: float = 1.0
    at_a_mode: float = 0.1
    # Cells that lose so many times less stand for the truth.
    finer: float = 30.0
    # For one column and for two: beyond these, more cells cost more than they spare.
    cells: tuple[int, int] = (300, 2000)


class Rounding(NamedTuple):
    """Of when rounded values are taken as intervals. Points with a floor are far faster."""

    # In a range of fewer steps, the floor is a tenth of the variance of a group a quarter as wide.
    steps: int = 30
    # A value with this share of the observations may be most of a group that is one step wide.
    share: float = 0.1
    # A narrow component gains 0.083 an observation from the floor, so about its cost from so many.
    ties: int = 50


class Tables(NamedTuple):
    """Of a run on many columns, which docs/method/tables.md describes."""

    # Unless a number is given, and also with covariates. Every step then visits every row.
    particles: int = 2000
    # With more columns than this it has a quarter as many, since each holds the columns squared.
    narrow: int = 10
    # The check fits a t to at most so many parameters. Beyond, it needs too many walkers.
    fitted: int = 150
    # What each parameter costs a form of covariances, in log evidence. Free covariances of a few
    # rows each can have the best evidence, and yet cut across the groups.
    thrift: float = 0.25
    # Gibbs sweeps in a move.
    sweeps: int = 1
    # The least and the most by which a batch adds to the rows. The least bounds the time.
    growth: tuple[float, float] = (0.04, 0.5)
    # What is flattened, against the modes' β. So many precisions hold it tightly that the bins of
    # a wider range stay empty.
    betas: tuple[float, float] = (0.6, 2.5)
    # The rows that the search starts from: a group of 0.2% then has 20. It climbs on all.
    searched: int = 10_000
    # Sweeps in a short and in a long climb, and the last of those that are averaged.
    climbs: tuple[int, int] = (12, 40)
    averaged: int = 6
    # A value that occurs more often can hold a component that has collapsed onto it.
    ties: int = 50
    # If a column's values occur more often than this on average, each can hold such a component.
    # With three columns, 8 ties gain as much as the prior charges for one.
    mean_ties: int = 7


class Check(NamedTuple):
    """Of the second opinion on a mixture's evidence, which docs/method/check.md describes."""

    # The fewest walkers in a region. With these a smooth mode is weighed to about 0.02.
    walkers: int = 768
    # And so many for each parameter, since the t's covariance is fitted to them.
    walkers_per_parameter: int = 30
    # The stretches whose ends the t is fitted to.
    fitted: int = 1
    # The share of the run's particles that is looked at, so that a larger run is checked finer.
    share: float = 0.1
    # If the error is still larger than this, it is weighed again with up to so many.
    sharp: float = 0.025
    most_walkers: int = 3000
    # Langevin steps in a stretch of walking: enough to forget where in a smooth mode it began.
    steps: int = 40
    # The most stretches for a mode that the run lacks. The slowest tried settled in nine.
    stretches: int = 12
    # Draws from a t for each member of the sample. They take no walking, so cost far less.
    draws: int = 3
    # asinh bends a parameter only beyond so many of its spreads, and so leaves a bell curve alone.
    straight: float = 3.0
    # A region ends where its likeness is this far under that of all but 0.5% of its walkers.
    margin: float = 3.0
    # The fewest particles by which the run can speak for a region. Ten leave errors of 0.5.
    fewest: int = 20
    # While more of the run than this is in no region, its own particles start new ones,
    uncovered: float = 0.2
    # up to this many. One was enough in all trials but those with spare components.
    own_regions: int = 3
    # The draws that a bridge must have in common for their spread to tell its error. With one or
    # two, an estimate that was 5 too low stated an error of 0.9.
    overlap: float = 5.0
    # An opinion with a larger error is heeded only if it lies three errors above the run.
    roughest: float = 0.5
    # The most modes that get a region. Diffuse posteriors have more, and the run speaks for those.
    modes: int = 5
    # The share that lesser modes may hold apart, before walkers alone give only a lower bound.
    # One spare component, which roams from mode to mode, stays under this.
    unseen: float = 0.25
    # A mass this far under the evidence, in logs, is not worth making sure of.
    negligible: float = 10.0
    # When K varies, a K whose modes score this far under the best is left as the run has it.
    hopeless: float = math.inf
    # And each K gets regions until their walkers × K × rows come to this, or some 15 seconds.
    work: float = 5e7


class Learning(NamedTuple):
    """Of the moves that learn a target's shape, and of their check. See docs/method/targets.md."""

    # With more parameters a `Model` takes the random walk, since a fit costs their number cubed.
    parameters: int = 50
    # The most points that a shape is fitted to. More make a better fit, but no faster run.
    sample: int = 3000
    # The most pieces, since every step works out the density of each.
    pieces: int = 32
    # A piece needs so many points more than it has variables.
    fewest: int = 8
    # Rounds of EM for a split, and what it must add to the mean log density to be worth its time.
    rounds: int = 3
    gain: float = 0.005
    # A piece is never dropped if its points would lose so much each. Half a Gaussian loses 1.5.
    distinct: float = 5.0
    # A coefficient under so many standard errors is dropped.
    clear: float = 3.0
    # A particle with a share u of the others above it counts 1 + this / u times in the fit. With 0,
    # the sampler's own evidence of a funnel is 1 too low.
    front: float = 0.2
    # The share of one further piece, which is fitted to all the points.
    whole: float = 0.1
    # The spread of the log of the step size. One size cannot suit every piece.
    scatter: float = 0.7
    # A move ends when the particles keep this correlation with their start, or after so many steps.
    memory: float = 0.2
    most_steps: int = 100
    # A move that takes more steps than this fits its shapes again, with more pieces.
    patience: int = 8
    # After each move, one in so many particles is kept as a start of the search for peaks.
    stray: int = 1000
    # Further draws for each particle, and the most in all. The best of them are starts too.
    survey: int = 60
    most_draws: int = 200_000
    # The fewest starts of each kind from each batch of those draws.
    fresh: int = 3
    # A run is in doubt if a move got stuck, or if it missed this share of the peaks' mass.
    missed: float = 0.02
    # Each start then gets up to so many scans, which try so many values of each variable.
    scans: int = 4
    scanned: int = 48
    # Next the draws are doubled, at most so many times, until so many have led to the heaviest
    # peaks. With 5 hits, a mirror image is missed at most 1 time in 32.
    doublings: int = 6
    hits: int = 5
    # If peaks were missed, those with fewer hits than `few` must also have at most this share.
    few: int = 3
    seldom: float = 0.3
    # The most starts from the run, of which each takes some ten gradients.
    starts: int = 2000
    # The share of the jumps that peaks with all the mass get. A Gaussian can fit a peak badly.
    hinted: float = 0.3
    # The most peaks that are weighed. Each takes d² calls and a few hundred.
    peaks: int = 40
    # The check goes on until its estimate has this standard error, or for so many rounds or steps.
    accuracy: float = 0.1
    most_rounds: int = 18
    most_check_steps: int = 600
    # The largest error of an estimate that is sure.
    roughest: float = 0.3


class Budget(NamedTuple):
    """Of a target's calls."""

    # Its particles unless they are stated: so many for each parameter, and at least the fewest.
    per_parameter: int = 100
    fewest: int = 1000
    # The calls that are enough for a particle on most targets, and the least that leave
    # the check a round.
    usual: int = 600
    least: int = 20
    # Kept back for the calls that try out the likelihood, and that compare it with a checkpoint.
    trials: int = 60
    # The share of `max_calls` that may have been spent by the end of the start, and of the climb.
    start: float = 0.3
    sequence: float = 0.6
    # What one move may take of the rest of that, or a hard stretch would leave none for the top.
    move: float = 0.25
    # The share of the calls left after the climb that may have been spent by the end of each part
    # of the search: its draws, its ascents, the weighing of its peaks, and all of it.
    survey: float = 0.12
    ascents: float = 0.42
    peaks: float = 0.62
    search: float = 0.75
    # The gradients that an ascent usually takes.
    gradients: int = 10
    # The rounds of the check that share the remaining calls.
    rounds: int = 6


class Climbing(NamedTuple):
    """Of a range that follows the particles. Depths are logs of shares of the prior."""

    # The depth that an iteration adds, and the least that the bins span. The ESS falls to half.
    step: float = 1.5
    span: float = 3.0
    # The weight above the range. With that span, the bias has no jump there.
    top: float = 0.25
    # The share of the target that may lie beyond each end of the range.
    tail: float = 1e-4
    # The depth that is climbed past the posterior, besides 1 for each parameter.
    beyond: float = 2.0
    # Or less, once no particle's log likelihood is this far above the range.
    level: float = 0.1
    # The climb ends here at the latest, and leaves a peak that lies further out to the check.
    deepest: float = 1500.0


LEARNING, BUDGET, CLIMB = Learning(), Budget(), Climbing()
FLATTENING, JUMPS, SEARCH = Flattening(), Jumps(), Searching()
ROUNDING, COMPRESSION, CHECK = Rounding(), Compression(), Check()
RANGES, GROUPS, TABLES = Ranges(), Groups(), Tables()
# A sweep goes as far as many Langevin steps. One stretch, with its fits, is then 34 sweeps.
TABLE_CHECK = Check(
    walkers=384,
    most_walkers=0,
    walkers_per_parameter=0,
    fitted=8,
    steps=2,
    stretches=1,
    hopeless=15.0,
)
