"""The long checks against reference values, at 20,000 particles and over seeds 1 to 10.

    python benchmarks/accuracy.py [exact hidalgo iris galaxy rounded methods]

Exits with 1 if a check fails. docs/method/accuracy.md gives the sources of the references.
"""

import itertools
import sys
from pathlib import Path
from typing import Any

import numpy as np
from common import print_header, print_row, span

import fesmc
from fesmc import data

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import reference

GALAXY = {2: -235.37, 3: -226.85, 4: -226.11, 5: -225.83, 6: -225.75}
HIDALGO = {
    "proportion": (0.230, 0.338, 0.432),
    "mean": (0.07167, 0.07896, 0.09918),
    "sd": (0.00183, 0.00213, 0.01370),
}
failures: list[str] = []


def runs(values: Any, seeds: int = 10, **settings: Any) -> list[fesmc.Result]:
    """Without the repair, which could hide a fault of the sampler."""
    return [fesmc.fit(values, seed=seed, repair="off", **settings) for seed in range(1, seeds + 1)]


def report(what: str, found: float, limit: float | None = None, note: str = "") -> None:
    passed = limit is None or abs(found) <= limit
    if not passed:
        failures.append(what)
    print_row(
        what,
        f"{found:.3f}",
        "" if limit is None else f"{limit:.3g}",
        note + " FAILED" * (not passed),
    )


def evidence_error(results: list[fesmc.Result], truth: float) -> Any:
    return np.array([result.log_evidence for result in results]) - truth


def report_asymmetry(what: str, clouds: list[Any], limit: float | None = None) -> float:
    found = [cloud.asymmetry for cloud in clouds]
    report(f"{what}: median asymmetry", float(np.median(found)), limit, span(found))
    return float(np.median(found))


def posterior_means(results: list[fesmc.Result], parameter: str) -> Any:
    rows = [[e.mean for e in r.estimates() if e.parameter == parameter] for r in results]
    return np.mean(rows, axis=0)


def exact() -> None:
    for k, truth in reference.TEN_POINTS_EVIDENCE.items():
        results = runs(reference.TEN_POINTS, 5, preset="paper", bias="none", components=k)
        report(
            f"Ten points, plain, K = {k}: mean error", evidence_error(results, truth).mean(), 0.1
        )
    for preset, bias in itertools.product(("paper", "tuned"), ("abp", "abf")):
        grid = {"bins": 10, "grid": "linear", "beta_range": (1 / 2000, 1 / 20)}
        results = runs(reference.TEN_POINTS, 5, preset=preset, bias=bias, **grid)
        mean = np.mean([result.free_energy for result in results], axis=0)
        errors = np.abs(mean - reference.TEN_POINTS_FREE_ENERGY)
        limit = None if (preset, bias) == ("paper", "abf") else 0.15
        what = f"Ten points, {preset}, {bias}: worst inner bin"
        report(what, errors[1:-1].max(), limit, f"end bins {errors[0]:.2f}, {errors[-1]:.2f}")


def hidalgo() -> None:
    for bias, limits in (("abp", (0.2, 0.05)), ("none", (None, None))):
        results = runs(data.load("hidalgo").values, resolution=0, bias=bias)
        errors = evidence_error(results, 1488.856)
        report(f"Hidalgo, {bias}: RMS error", np.sqrt(np.mean(errors**2)), limits[0], span(errors))
        report_asymmetry(f"Hidalgo, {bias}", results, limits[1])
        if bias == "none":
            return
        for parameter, truth in HIDALGO.items():
            found = posterior_means(results, parameter)
            what = f"Hidalgo, {parameter}: worst relative error"
            report(what, np.abs(found / truth - 1).max(), 0.02, str(found.round(5)))
        beta = np.mean([r.weights @ r.beta / r.model.coordinate_unit for r in results])
        report("Hidalgo, β/R²: relative error", beta / 0.00217 - 1, 0.02, f"{beta:.5f}")


def iris() -> None:
    results = runs(data.load("iris").values, components=2, resolution=0)
    errors = evidence_error(results, -191.7)
    means = [posterior_means(results, name).round(3) for name in ("proportion", "mean_1", "mean_2")]
    report("Iris: worst error", np.abs(errors).max(), 0.3, f"mean {errors.mean():.2f}; {means}")
    report_asymmetry("Iris", results, 0.05)


def galaxy() -> None:
    for k, truth in GALAXY.items():
        results = runs(data.load("galaxy").values, components=k, prior="richardson_green")
        errors = evidence_error(results, truth)
        report(f"Galaxy, K = {k}: mean error", errors.mean(), 0.3, f"sd {errors.std(ddof=1):.2f}")


def rounded() -> None:
    waits = np.round(data.load("faithful").values[:, 1] / 5) * 5
    for resolution in ("auto", 0):
        results = runs(waits, resolution=resolution)
        narrowest = np.array([posterior_means([result], "sd").min() for result in results])
        warned = np.array([any("collapsed" in w for w in r.warnings) for r in results])
        wrong = warned | (narrowest < 1) if resolution else warned != (narrowest < 1)
        note = f"{warned.sum()} warned; least sd {span(narrowest)}"
        report(f"Rounded waits, resolution={resolution}: runs amiss", wrong.sum(), 0, note)


def methods() -> None:
    """Each combination's mean error, in standard errors; Student's t passes 6.6 once in 10,000."""
    cases = [(reference.TEN_POINTS, k, z, 0.0) for k, z in reference.TEN_POINTS_EVIDENCE.items()]
    cases += [(reference.FIVE_PAIRS, k, *z) for k, z in reference.FIVE_PAIRS_EVIDENCE.items()]
    options = {
        "bias": ("abp", "abf", "none"),
        "sequence": ("ibis", "annealing"),
        "grid": ("linear", "log"),
        "debias": ("direct", "progressive"),
    }
    for choice in itertools.product(*options.values()):
        if choice[0] == "none" and choice[2:] != ("log", "direct"):
            continue  # without a bias these change nothing
        means, scores = [], []
        for values, k, truth, uncertainty in cases:
            results = runs(values, components=k, **dict(zip(options, choice, strict=True)))
            errors = evidence_error(results, truth)
            means.append(errors.mean())
            scores.append(abs(errors.mean()) / np.hypot(errors.std(ddof=1) / 10**0.5, uncertainty))
        report(", ".join(choice), max(scores), 6.6, f"errors {span(means, 3)}")


def main() -> None:
    checks = {f.__name__: f for f in (exact, hidalgo, iris, galaxy, rounded, methods)}
    print_header("Check", "Found", "Limit", "Detail")
    for name in sys.argv[1:] or checks:
        checks[name]()
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
