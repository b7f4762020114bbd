"""Constants that were chosen by trial, each with its reason. None changes what is estimated."""

from typing import NamedTuple


class Check(NamedTuple):
    """Of the second opinion on a mixture's evidence, which docs/modes.md describes."""

    # The fewest walkers in a region. With these a smooth mode is weighed to about 0.02.
    walkers: int = 768
    # And so many for each parameter, since the t's covariance is fitted to them.
    walkers_per_parameter: int = 30
    # The share of the run's particles that is looked at, so that a larger run is checked finer.
    share: float = 0.1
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


CHECK = Check()
