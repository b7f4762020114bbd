"""A paragraph on how a run was made, for a paper. Every sentence is worked out from the run."""

from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

import numpy as np

from fesmc.families.gaussian.family import Gaussian
from fesmc.mixture.reporting import effects
from fesmc.mixture.reporting.derived import prior_numbers
from fesmc.results.provenance import printable
from fesmc.results.result import Result

CITATION = (
    "Chopin, N. and Jacob, P. (2010). Free energy Sequential Monte Carlo, application to mixture "
    "modelling. In Bayesian Statistics 9. Oxford University Press."
)


def paragraph(result: Result) -> str:
    said = [*_model(result), *_prior(result)] if result.is_mixture else []
    said += _sampler(result)
    said += result.report.answer
    said += (f"The run warned: {printable(warning)}" for warning in result.warnings)
    return f"{' '.join(said)}\n\n{CITATION}\n"


def _model(result: Any) -> Iterator[str]:
    model, origin, about = result.model, result.origin, result.description
    size = "an unknown number of" if about.varying else model.components
    what = f"{model.observations:,} observations"
    what += f" of {origin.listing(model.dimensions)}" * bool(origin.columns)
    what = "the natural logarithms of " * model.logarithmic + what
    parts = f"a mixture of {size} {model.family} components"
    yield f"We fitted {f'one {model.family} component' if size == 1 else parts} to {what}."
    if about.varying:
        yield (
            f"Every number from 1 to {model.components} was equally probable beforehand, and "
            f"estimates are for the most probable, {result.at().model.components}."
        )
    if samples := result.samples:
        yield (
            f"The {len(samples.names)} samples given by {printable(samples.column)} shared the "
            "components, and each had its own proportions. A fit with equal proportions gave the "
            "other evidence in the Bayes factor."
        )
    yield from effects.methods(model)
    yield from (*map(printable, origin.notes), *origin.left_out, *about.recording())


def _prior(result: Result) -> Iterator[str]:
    model, numbers = result.model, prior_numbers(result.model)

    def listed(values: Any) -> str:
        return ", ".join(f"{each:.4g}" for each in np.ravel(values))

    if model.components > 1:
        yield f"The proportions had a symmetric Dirichlet({model.family.delta:.4g}) prior."
    if not (isinstance(family := model.family.core, Gaussian) and model.dimensions == 1):
        rest = "; ".join(f"{name} = {listed(v)}" for name, v in numbers.items() if name != "delta")
        yield f"The components had their family's prior in fesmc{f', with {rest}' * bool(rest)}."
        return
    sds = numbers["mean_sd"] if "mean_sd" in numbers else numbers["kappa"] ** -0.5
    places = listed(numbers.get("means", numbers.get("mean")))
    spread = f"standard deviation{'s' * (np.size(sds) > 1)} {listed(sds)}"
    yield f"The means had normal priors, centred on {places}, with {spread}."
    subject = "The components shared one precision, with" if family.tied else "Each precision had"
    factors = numbers.get("beta_factors")
    rate = f"β times {listed(factors)} in turn" if factors else "β"
    yield (
        f"{subject} a Gamma prior of shape {numbers['alpha']:.4g} and rate {rate}, where β had a "
        f"Gamma prior of shape {numbers['g']:.4g} and rate {numbers['h']:.4g}."
    )
    if len(family.parameters) > 2:
        yield "The inverse of each component's degrees of freedom was uniform from 0 to 1/2."


def _sampler(result: Result) -> Iterator[str]:
    settings, model, about = result.settings, result.model, result.description
    varied = result.evidences is not None or result.second_opinion == "part"
    along = "the number of components" if varied else printable(model.coordinate_name)
    method = f"free energy sequential Monte Carlo (Chopin and Jacob 2010), biased along {along}"
    if settings.bias == "none":
        method = "sequential Monte Carlo, without the bias of Chopin and Jacob (2010)"
    how = f"{settings.particles:,} particles over {len(result.trace.ess) - 1:,} iterations"
    how += " that added the data in turn" * (settings.sequence == "ibis")
    if settings.sampler == "mcmc":
        method, how = "adaptive MCMC (see Chopin and Jacob 2010)", f"the bias {settings.bias}"
    yield (
        f"The posterior was sampled by {method}, in fesmc {version('fesmc')}, with {how} and seed "
        f"{settings.seed}."
    )
    if verdict := about.verdict():
        yield f"As a check, {verdict}." if not result.repaired else f"Check: {verdict}."
    if result.is_mixture and model.components > 1:
        yield about.notes()[0].replace(" are ", " were ", 1)
    yield (
        f"The effective sample size was {result.sampled.ess:,.0f}, and the log evidence was "
        f"{result.evidence_text}."
    )
