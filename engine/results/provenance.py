"""What is known of the data besides their values. None of it affects a run."""

from dataclasses import dataclass, replace
from typing import Any


def printable(text: str) -> str:
    """One line of text without control characters, which a terminal would obey."""
    return "".join(sign if sign.isprintable() else " " for sign in text).strip()


@dataclass(frozen=True)
class Provenance:
    """Names as the user gave them, so to be escaped wherever they go. Empty means unknown."""

    name: str = ""
    columns: tuple[str, ...] = ()
    units: tuple[str, ...] = ()
    description: str = ""
    credit: str = ""
    bundled: bool = False  # whether `fesmc.data.load(name)` has these columns
    truth: dict[str, Any] | None = None  # if simulated: proportions, means and variances, as lists
    left_out: tuple[str, ...] = ()  # a sentence on each column that was given but not fitted,
    kept: tuple[int, ...] = ()  # and then the places of the others among those given
    notes: tuple[str, ...] = ()  # sentences on what the reader left out or assumed

    @classmethod
    def of(cls, values: Any) -> "Provenance":
        """From a `Dataset`, a pandas Series or DataFrame, or anything else that `fit` takes."""
        if isinstance(getattr(values, "credit", None), str):
            truth = values.truth and {
                "proportions": values.truth.proportions.tolist(),
                "means": values.truth.means.tolist(),
                "variances": values.truth.covariances.tolist(),
            }
            about = values.description, values.credit, values.bundled, truth
            return cls(values.name, values.columns, values.units, *about, notes=values.notes)
        is_table = getattr(values, "ndim", 0) == 2
        names = getattr(values, "columns", ()) if is_table else [getattr(values, "name", None)]
        if not len(names) or not hasattr(values, "shape"):
            return cls()
        if not all(isinstance(name, str) for name in names):  # pandas numbers unnamed columns
            return cls()
        return cls(columns=tuple(map(str, names)), units=("",) * len(names))

    def logged(self) -> "Provenance":
        """Of the logarithms of these data."""
        names = tuple(f"log {self.label(i)}" for i in range(len(self.columns) or 2))
        return replace(self, columns=names, units=("",) * len(names), bundled=False, truth=None)

    def per(self, size: str | float) -> "Provenance":
        """Of these counts over their trials or exposure."""
        name = f"{self.columns[0] if self.columns else 'count'} / {size}"
        return replace(self, columns=(name,), units=("",), bundled=False, truth=None)

    def column(self, index: int) -> str:
        """A column's name, fit to print. Unnamed ones are x and y."""
        name = printable(self.columns[index] if self.columns else "")
        return name or ("xy"[index] if len(self.columns) < 3 else f"column {index + 1}")

    def unit(self, index: int) -> str:
        return printable(self.units[index]) if self.units else ""

    def listing(self, size: int) -> str:
        """Of so many columns."""
        return f"{size} columns" if size > 2 else " and ".join(map(self.label, range(size)))

    def steps(self, steps: tuple[float, ...], none: str) -> str:
        """Of rounding, in words. Of many columns, those that have one are named."""
        each = [f"{s:.6g} {self.unit(i)}".strip() if s else none for i, s in enumerate(steps)]
        if len(steps) <= 2:
            return " and ".join(each)
        return ", ".join(f"{each[i]} in {self.column(i)}" for i, step in enumerate(steps) if step)

    def label(self, index: int) -> str:
        """Such as "thickness (mm)"."""
        return self.column(index) + (f" ({unit})" if (unit := self.unit(index)) else "")
