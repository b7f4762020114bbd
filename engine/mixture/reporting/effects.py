"""What a fit says of its covariates: coefficients, the evidence for each, and how to read them."""

import math
from collections.abc import Iterator

from fesmc.mixture.reporting.alignment import Alignment
from fesmc.mixture.reporting.derived import DIFFERENT
from fesmc.mixture.setup import Setup
from fesmc.results.description import Estimate, Section
from fesmc.results.numbers import with_error
from fesmc.results.provenance import printable
from fesmc.results.record import Record

Coefficients = dict[tuple[str, str], list[Estimate]]  # by formula and term, for each component

INTERCEPT = "(intercept)"
_OF_THE_LINK = {"identity": "mean", "log": "log of the mean", "logit": "log odds of success"}


def coefficients(aligned: Alignment, level: float) -> Coefficients:
    """Those of the shares are against the first component that is not spare, which has none."""
    cloud, found, reference = aligned.cloud, {}, _reference(aligned)
    for role, terms in cloud.model.design.terms.items():
        draws, each = cloud.coefficients[role], [*range(cloud.model.components)]
        if role == "shares":
            draws = draws - draws[..., reference, None]
            each.remove(reference)
        for label, own in zip([INTERCEPT, *terms.labels], draws, strict=True) if each else ():
            found[role, label] = [
                Estimate.of(k + 1, label, own[:, k], cloud.weights, level) for k in each
            ]
    return found


def _reference(aligned: Alignment) -> int:
    return next((k for k, status in enumerate(aligned.statuses) if not status), 0)


def sections(aligned: Alignment, level: float) -> Iterator[Section]:
    model, found = aligned.cloud.model, coefficients(aligned, level)
    of_what = _OF_THE_LINK.get(model.family.link, "") + " of the logarithms" * model.logarithmic
    other = _reference(aligned) + 1
    notes = {
        "means": f"The {of_what} is linear in these terms.",
        "shares": f"The log odds against component {other} are linear in these terms.",
    }
    for role, terms in model.design.terms.items():
        if rows := {printable(label): row for (own, label), row in found.items() if own == role}:
            columns = [f"Component {each.component}" for each in rows[INTERCEPT]]
            factors = ((n, own[0]) for n, own in terms.levels_by_column().items() if own)
            first = (printable(f"Levels of {name} are against {level}.") for name, level in factors)
            title, note = f"Coefficients of the {role}", " ".join([notes[role], *first])
            yield Section(f"coefficients_of_{role}", title, columns, rows, note)


def log_bayes_factors(run: Record) -> dict[tuple[str, str], tuple[float, float]]:
    """Return that for each covariate of each formula against none, and its standard error."""
    if run.reduced_evidences is None:
        return {}
    size, whole = run.model.components, (run.log_evidence, run.log_evidence_se)
    if run.evidences is not None:
        size, whole = (best := int(run.evidences[:, 0].argmax())) + 1, run.evidences[best].tolist()
    each = zip(run.model.design.effects, run.reduced_evidences.tolist(), strict=True)
    return {
        effect: (whole[0] - reduced, math.hypot(whole[1], error))
        for effect, (reduced, error) in each
        if size > 1 or effect[0] == "means"  # one component has no shares
    }


def sentences(run: Record) -> Iterator[str]:
    for (role, column), (value, error) in log_bayes_factors(run).items():
        follow = f"depend on {printable(column)}"
        said = f"The data cannot tell whether the {role} {follow}"
        if abs(value) > DIFFERENT:
            said = (
                f"The {role} {follow}"
                if value > 0
                else f"The data favour {role} that do not {follow}"
            )
        yield f"{said}: the log Bayes factor for an effect is {with_error(value, error, 1)}."


def notes(model: Setup) -> Iterator[str]:
    """Say what the table of components is of."""
    design, size = model.design, model.family.size
    if design.sized_by:
        mean = "probability of success" if design.sized_by == "trials" else "rate"
        unit = f" for each unit of {printable(str(design.size))}"
        unit *= design.sized_by == "exposure" and isinstance(design.size, str)
        yield (
            f"A mean is the {mean}{unit}. A standard deviation is that of the rate seen in a row "
            f"with the average {design.sized_by}, {size:.3g}."
        )
    if design.means:
        yield "Means and standard deviations are for a row whose covariates are average."
    if design.shares:
        yield "Proportions are averaged over the rows."
    if period := model.family.period:
        yield f"Angles have a period of {period:.6g}, and standard deviations are circular."


def methods(model: Setup) -> Iterator[str]:
    design = model.design
    if design.sized_by:
        verb = "were" if design.sized_by == "trials" else "was"
        given = "given by " * isinstance(design.size, str)
        yield printable(f"The {design.sized_by} of each row {verb} {given}{design.size}.")
    if period := model.family.period:
        yield f"The values were angles, with a period of {period:.6g}."
    for role, terms in design.terms.items():
        how, sd = "The proportions followed a multinomial logit", terms.sd
        if role == "means":
            how = f"Each component's {_OF_THE_LINK[model.family.link]} was linear"
            sd *= float(model.spread[0])
        yield (
            f"{how} in {printable(terms.formula)}. Those columns were centred and whitened, and "
            f"each slope then had a normal prior with mean 0 and standard deviation {sd:.4g}."
        )
    if design.terms:
        yield "A Bayes factor for a covariate compares fits with and without it, at the same K."
