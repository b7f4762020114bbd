"""A script that repeats a run anywhere: it names every setting and carries the data."""

from dataclasses import asdict
from importlib.metadata import version
from typing import TYPE_CHECKING

from fesmc.export.summary import model_name
from fesmc.models import DoubleWell
from fesmc.preparation import MIXTURES_ONLY

if TYPE_CHECKING:
    from fesmc.result import Result

_TEMPLATE = '''\
"""Repeats a run of fesmc {version}, whose log evidence was {evidence:.2f}.

Another version or kind of processor may differ by Monte Carlo error.
"""

{imports}

settings = dict(
{settings})

{target}

result = fesmc.fit(target, **settings)
print(result.summary())
'''
_OWN_DATA = '''\
values = """
{values}
"""
target = data.Dataset(
    name={name!r},
    values={array},
    columns={columns!r},
    units={units!r},
)'''


def can_script(result: "Result") -> bool:
    return result.is_mixture or type(result.model) is DoubleWell


def script(result: "Result", most_rows: int | None = None) -> str:
    """Names enter only through `repr`. With `most_rows` it is an excerpt, which cannot be run."""
    if not can_script(result):
        raise ValueError(
            f"A script cannot hold the code of {model_name(result.model)}. "
            "Repeat the run with fesmc.fit(model, **result.settings.values())."
        )
    settings, origin = result.settings.values(), result.origin
    del settings["threads"]
    imports = "import fesmc\nfrom fesmc import data"
    if not result.is_mixture:
        imports = "import fesmc\nfrom fesmc.models import DoubleWell"
        shape = ", ".join(f"{name}={float(v)!r}" for name, v in asdict(result.model).items())
        target = f"target = DoubleWell({shape})"
        settings = {k: v for k, v in settings.items() if k not in ("components", *MIXTURES_ONLY)}
    elif origin.bundled:
        target = f"target = data.load({origin.name!r}).select({repr(list(origin.columns))[1:-1]})"
    else:
        target = _own_data(result, most_rows)
        imports = f"import numpy as np\n\n{imports}"
    return _TEMPLATE.format(
        version=version("fesmc"),
        evidence=result.log_evidence,
        imports=imports,
        settings="".join(f"    {name}={value!r},\n" for name, value in settings.items()),
        target=target,
    )


def _own_data(result: "Result", most_rows: int | None) -> str:
    origin, values = result.origin, result.model.data
    numbers = list(map(repr, values[:most_rows].ravel().tolist()))
    across = 2 if values.ndim == 2 else max(1, 96 // (1 + max(map(len, numbers))))
    lines = [" ".join(numbers[i : i + across]) for i in range(0, len(numbers), across)]
    if len(numbers) < values.size:
        lines.append(f"… and {len(values) - len(numbers) // values.ndim:,} more")
    return _OWN_DATA.format(
        values="\n".join(lines),
        name=origin.name,
        array="np.array(values.split(), dtype=float)" + ".reshape(-1, 2)" * (values.ndim - 1),
        columns=origin.columns or ("x", "y")[: values.ndim],
        units=origin.units,
    )
