"""A mixture's run in words, numbers and files."""

import math
from typing import Any

import numpy as np

from fesmc.arrays import Array, weighted_quantiles
from fesmc.models.mixture import checks, files, predictive
from fesmc.models.mixture.prior import covering_range
from fesmc.results.description import Band, Description, Estimate, Variable, band
from fesmc.results.provenance import printable

_RELABELLED = {
    "permuted": "Relabelled: each particle's labels were shuffled after the run.",
    "sorted": "Relabelled: each particle's components were sorted by mean after the run.",
}
_SORTED = "Components are numbered by their means."


class MixtureDescription(Description):
    kind = "mixture"
    mode_name = "ordering"
    coordinate_note = "A large β favours wide components, which overlap and so can trade places."
    pictures = ("fit", "particles", "free_energy", "trace", "orderings", "marginals")
    fixed_settings = ()

    def title(self) -> str:
        model, origin = self.model, self.run.origin
        columns = " and ".join(map(origin.label, range(model.dimensions)))
        title = f"{model.components}-component mixture, {model.observations:,} observations"
        title += f" of {columns}" if origin.columns else ""
        return f"{printable(origin.name)}: {title}" if origin.name else title

    def summarised(self) -> Any:
        return self.run.sampled.sorted()

    def estimates(self, level: float) -> list[Estimate]:
        cloud, columns = self.summarised(), dict[str, Array]()
        for name, draws in cloud.parameters.items():
            pair = draws.ndim == 3
            columns |= {f"{name}_{i + 1}": draws[..., i] for i in (0, 1)} if pair else {name: draws}
        return [
            Estimate(k + 1, name, *map(float, band(draws[:, k], cloud.weights, level)))
            for k in range(self.model.components)
            for name, draws in columns.items()
        ]

    def measures(self, parameter: str) -> tuple[str, str, str]:
        name, _, number = parameter.partition("_")
        index, origin = int(number or 1) - 1, self.run.origin
        if name in ("mean", "sd"):
            return name, origin.column(index), origin.unit(index)
        return name, "", ""

    def headings(self) -> tuple[dict[str, str], str]:
        origin, titles = self.run.origin, {"proportion": "Proportion"}
        if self.model.dimensions == 1:
            unit, order = f" ({origin.unit(0)})" * bool(origin.unit(0)), "mean"
            titles |= {"mean": f"Mean{unit}", "sd": f"Standard deviation{unit}"}
        else:
            for name, word in (("mean", "Mean"), ("sd", "SD")):
                titles |= {f"{name}_{i + 1}": f"{word} of {origin.label(i)}" for i in (0, 1)}
            titles["correlation"], order = "Correlation", f"mean {origin.column(0)}"
        rounding = "The values were taken as exact."
        if any(self.model.resolution):
            rounding = (
                f"The values were taken as rounded to {self._steps('no step')}, and each standard "
                "deviation includes an allowance for that."
            )
        return titles, (
            f"Components are sorted by {order} within each particle, which blurs those that "
            f"overlap. {rounding}"
        )

    def facts(self) -> dict[str, str]:
        cloud, settings = self.run.sampled, self.run.settings
        asymmetry = f"{cloud.asymmetry:.3f}, of the labels as sampled (0 is best)"
        if 10 * math.factorial(settings.components) > cloud.ess:
            asymmetry += "; chance inflates it at this K and N"
        rounding = "none: the values are taken as exact"
        if any(self.model.resolution):
            how = "inferred from the data" if settings.resolution == "auto" else "as given"
            rounding = f"{self._steps('none')}, {how}"
        return {"Asymmetry": asymmetry, "Rounding step": rounding}

    def _steps(self, none: str) -> str:
        return " and ".join(
            f"{step:.6g} {self.run.origin.unit(i)}".strip() if step else none
            for i, step in enumerate(self.model.resolution)
        )

    def notes(self) -> list[str]:
        return [_SORTED, *filter(None, [_RELABELLED.get(self.run.settings.labels)])]

    def details(self) -> dict[str, Any]:
        origin, indices = self.run.origin, range(self.model.dimensions)
        data = {
            "name": origin.name,
            "observations": self.model.observations,
            "columns": origin.columns or [origin.column(i) for i in indices],
            "units": origin.units or ["" for _ in indices],
            "description": origin.description,
        }
        found = {"resolution": self.model.resolution, "asymmetry": self.run.sampled.asymmetry}
        return {"data": data, **found, "relabelled": self.run.relabelled}

    def figures(self) -> list[tuple[str, str, str, float, str]]:
        origin, steps = self.run.origin, enumerate(self.model.resolution)
        return [
            ("asymmetry", "", "", self.run.sampled.asymmetry, "Of the labels as sampled."),
            *(("rounding_step", origin.column(i), origin.unit(i), step, "") for i, step in steps),
        ]

    def warnings(self) -> list[str]:
        return checks.diagnose(self.run)

    def wider_range(self) -> str:
        cloud, unit = self.run.sampled, self.model.coordinate_unit
        bulk = weighted_quantiles(cloud.beta / unit, cloud.weights, [0.02, 0.98])
        return "Try beta_range=({:g}, {:g}).".format(*covering_range(*bulk))

    def density(self, points: Any, level: float) -> Band:
        return predictive.density(self.run.sampled, points, level)

    def memberships(self) -> Array:
        distinct, rows = np.unique(self.model.data, axis=0, return_inverse=True)
        return predictive.memberships(self.run.sampled, distinct)[rows.ravel()]

    def axes(self, columns: list[str]) -> tuple[str, ...]:
        return (*(f"mean of{label}" for label in columns[: self.model.dimensions]), "log precision")

    def columns(self, cloud: Any) -> dict[str, Array]:
        return files.particle_columns(self.run, cloud)

    def variables(self, cloud: Any, posterior: bool = False) -> dict[str, Variable]:
        found, dimensions = cloud.parameters | {"beta": cloud.beta}, ("particle", "component")
        return {name: Variable((*dimensions, "column")[: v.ndim], v) for name, v in found.items()}

    def saved(self) -> tuple[dict[str, Any], dict[str, dict[str, Variable]]]:
        def by_column(first: str, values: Array) -> Variable:
            return Variable((first, "column")[: model.dimensions], values.reshape(model.data.shape))

        model = self.model
        about = {"kind": self.kind, "resolution": model.resolution, **model.constants._asdict()}
        about |= {"centre": model.centre.tolist(), "spread": model.spread.tolist()}
        order = {"y": model.values, "standardised": model.standard}
        sequence = {name: by_column("step", values) for name, values in order.items()}
        return about, {
            "observed_data": {"y": by_column("observation", model.data)},
            "sequence": sequence,
        }

    def attributes(self) -> dict[str, dict[str, Any]]:
        posterior = {"labels": "sorted", "resolution": np.array(self.model.resolution)}
        as_sampled = {"labels": "as_sampled"}
        return {"posterior": posterior, "particles": as_sampled, "biased": as_sampled}

    def code(self, most_rows: int | None = None) -> tuple[str, str]:
        imports, origin = "import fesmc\nfrom fesmc import data", self.run.origin
        if not origin.bundled:
            return f"import numpy as np\n\n{imports}", files.own_data(self.run, most_rows)
        columns = ", ".join(map(repr, origin.columns))
        return imports, f"target = data.load({origin.name!r}).select({columns})"
