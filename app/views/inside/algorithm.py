"""The algorithm as the page prints it, and what each of its lines has just done."""

from typing import Any, NamedTuple

from fesmc import Settings
from fesmc.app.frames import Frame
from fesmc.smc.snapshot import percent_down


class Line(NamedTuple):
    title: str
    formula: str  # HTML


_OF_XI = "(ξ(θ<sub>n</sub>))"
LINES = {
    "start": Line("Start", "θ<sub>n</sub> ~ π<sub>0</sub>, &ensp;w<sub>n</sub> = 1"),
    "reweight": Line(
        "Reweight",
        "w<sub>n</sub> ← w<sub>n</sub> · π<sub>t</sub>(θ<sub>n</sub>) / "
        "π<sub>t−1</sub>(θ<sub>n</sub>)",
    ),
    "estimate": Line(
        "Estimate D<sub>t</sub>",
        "D<sub>t</sub>(bin) = −log Σ<sub>n in bin</sub> w<sub>n</sub><br>"
        "Â<sub>t</sub> = bias + D<sub>t</sub>",
    ),
    "flatten": Line(
        "Flatten",
        f"w<sub>n</sub> ← w<sub>n</sub> · exp D<sub>t</sub>{_OF_XI}<br>bias ← bias + D<sub>t</sub>",
    ),
    "resample": Line(
        "Resample, if ESS &lt; τN",
        "copy θ<sub>n</sub> about N·w<sub>n</sub>/Σw times, &ensp;w<sub>n</sub> ← 1",
    ),
    "move": Line(
        "Move, after resampling",
        "Markov steps on π<sub>t</sub>(θ) · exp bias(ξ(θ))",
    ),
    "debias": Line("Debias, at the end", f"w<sub>n</sub> ← w<sub>n</sub> / exp bias{_OF_XI}"),
    "exact": Line("Finish on the values", "w<sub>n</sub> ← w<sub>n</sub> · L(values) / L(packets)"),
    "check": Line("Check the evidence", "estimate it again, by bridge sampling"),
    "repair": Line("Repair, if a mode was missed", "draw again, with a sample from that mode"),
}
_BY_FORCE = (
    "Â′<sub>t</sub>(bin) = mean of −∂ log π<sub>t</sub> / ∂ξ in bin<br>"
    "D<sub>t</sub> = Â<sub>t</sub> − bias"
)
_ONCE = ("start", "debias", "exact", "check", "repair")
_BIASED_ONLY = ("estimate", "flatten", "debias")


def line_of(frame: Frame, stage: int) -> str:
    """The engine calls drawing the first particles, and debiasing, a reweighting too."""
    name = frame.stages[stage].name
    return frame.phase if name == "reweight" and frame.phase in _ONCE else name


def listing(frame: Frame, stage: int, settings: Settings, coordinate: str) -> str:
    """HTML for the whole algorithm, with this stage's line lit and unused lines dimmed."""
    used = [line_of(frame, index) for index in range(len(frame.stages))]
    used += ["check"] * (frame.phase == "check")  # a repair is part of it
    items = []
    for key, (title, formula) in LINES.items():
        if settings.bias == "none" and key in _BIASED_ONLY:
            continue
        if key in _ONCE[2:] and key not in used:  # no part of the paper, and often not needed
            continue
        if key == "estimate" and settings.bias == "abf":
            formula = _BY_FORCE
        if settings.bias == "none":
            formula = formula.replace(" · exp bias(ξ(θ))", "")
        state = "lit" if key == used[stage] else "used" if key in used else "unused"
        current = ' aria-current="step"' * (state == "lit")
        loop = "once" if key in _ONCE else "loop"
        items.append(
            f'<li class="{state} {loop}" data-line="{key}"{current}><b>{title}</b>'
            f"<span>{formula.replace('ξ', coordinate)}</span></li>"
        )
    note = "The lines beside the bar repeat for t = 1, 2, …, until π<sub>t</sub> is the target."
    if settings.bias != "none":
        smoothed = "smoothed and " * (settings.smoothing > 0)
        note += f" D<sub>t</sub> is {smoothed}capped before it is used."
    return f'<ol class="algorithm card">{"".join(items)}</ol><p class="muted small">{note}</p>'


def narrate(frame: Frame, stage: int, settings: Settings, coordinate: str, model: Any) -> str:
    """One or two plain sentences on what this stage did."""
    if frame.phase == "check" and stage == len(frame.stages) - 1:
        return frame.sentence
    now, size = frame.stages[stage], settings.particles
    ess = percent_down(now.ess / size)
    target = f"observation {frame.seen:,}"
    if settings.sequence != "ibis" or frame.picture.fit is None:
        target = f"temperature {frame.temperature:.3g}"
    source = "mean force" if settings.bias == "abf" else "weight"
    why = "Heavy"  # some iterations resample whatever the ESS
    if frame.stages[stage - 1].ess < settings.ess_threshold * size:
        why = f"The ESS was under {100 * settings.ess_threshold:g}%, so heavy"
    said = {
        "start": f"Drew {size:,} particles, all with the same weight.",
        "reweight": f"Reweighted for {target}. No particle moved, and the ESS is now {ess}.",
        "estimate": f"Estimated from the {source} in each bin how far {coordinate} is from flat.",
        "flatten": f"Gave more weight to the light bins, and less to the heavy. The ESS is {ess}.",
        "resample": f"{why} particles were copied and light ones dropped. {now.distinct:,} "
        "distinct ones are left.",
        "move": f"{frame.move_steps} Metropolis steps, {frame.acceptance:.0%} of them accepted, "
        f"spread the copies out again. {now.distinct:,} are now distinct.",
        "debias": f"Took bias back out of the weights, which leaves an ESS of {ess}.",
        "repair": "The check found a mode that the run had missed or misjudged, so the "
        "particles were drawn again with its help, and copied to all labellings.",
        "check": "Searched for peaks, which join the move's proposals.",
        "exact": f"Packets of many values stood for the data. With the values, the ESS is {ess}.",
    }
    if model.coordinate_is_likelihood and settings.bias != "none":
        said["reweight"] = (
            "The target stays the prior until the top is reached. Only the bias changes."
        )
        said["estimate"] = "Measured the prior's share above each level from the highest particles."
        said["flatten"] = (
            f"Moved the bins up, and gave more weight to the high ones. The ESS is {ess}."
            if not frame.temperature
            else f"Took in the likelihood, and evened out the bins again. The ESS is {ess}."
        )
    if model.in_batches:
        said["reweight"] = (
            f"Reweighted for the rows up to {frame.seen:,}, and drew each particle's components "
            f"afresh given those. The ESS is now {ess}."
        )
        said["move"] = f"Gibbs sampling parted the copies. {now.distinct:,} are now distinct."
    skipped = stage == len(frame.stages) - 1 and not frame.resampled and frame.on_the_way
    enough = " That is enough to go on without resampling." * (skipped and frame.iteration > 0)
    return said[line_of(frame, stage)] + enough
