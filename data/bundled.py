"""The data sets that come with the package. docs/reference/data-sets.md gives their sources."""

from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from fesmc.data.dataset import DataError, Dataset
from fesmc.data.truth import Truth


class _Entry(NamedTuple):
    units: tuple[str, ...]
    description: str
    credit: str
    truth: Truth | None = None


_CATALOGUE = {
    "hidalgo": _Entry(
        ("mm",),
        "Paper thickness of 485 stamps of Mexico's 1872 Hidalgo issue.",
        "Izenman and Sommer (1988), Journal of the American Statistical Association 83.",
    ),
    "galaxy": _Entry(
        ("1000 km/s",),
        "Velocities of 82 galaxies in the Corona Borealis region.",
        "Roeder (1990), Journal of the American Statistical Association 85; "
        "measured by Postman, Huchra and Geller (1986).",
    ),
    "acidity": _Entry(
        ("",),
        "Acid-neutralising capacity (ANC) of 155 lakes in the United States, as log(ANC + 50).",
        "Crawford, DeGroot, Kadane and Small (1992), Technometrics 34.",
    ),
    "faithful": _Entry(
        ("min", "min"),
        "Lengths of 272 eruptions of the Old Faithful geyser, and the wait until the next.",
        "Härdle (1991), Smoothing Techniques with Implementation in S.",
    ),
    "iris": _Entry(
        ("cm", "cm"),
        "Petals of 150 irises, 50 of each of three species.",
        "Fisher (1936), Annals of Eugenics 7; measured by Anderson (1935).",
    ),
    "iris4": _Entry(
        ("cm",) * 4,
        "Sepals and petals of 150 irises, 50 of each of three species.",
        "Fisher (1936), Annals of Eugenics 7; measured by Anderson (1935).",
    ),
    "deaths": _Entry(
        ("",),
        "Counts: death notices of women aged 80 or more in The Times, on each of the 1,096 days "
        "of 1910 to 1912.",
        "Hasselblad (1969), Journal of the American Statistical Association 64; "
        "from Schilling (1947).",
    ),
    "spike": _Entry(
        ("",),
        "800 simulated values: a wide bell curve, and a narrow peak that plain SMC misses.",
        "Made up for fesmc.",
        Truth(
            proportions=np.array([0.97, 0.03]),
            means=np.array([0.0, 0.6]),
            sds=np.array([1.0, 0.001]),
            correlations=None,
            labels=np.repeat([0, 1], [778, 22]),
        ),
    ),
    "lines": _Entry(
        ("",),
        "200 simulated values of y, which scatter about two lines in x that cross: 2x and 15 − x.",
        "Made up for fesmc.",
    ),
}

NAMES = tuple(_CATALOGUE)
_TALLIED = ",frequency"  # ends the header of a file that says how often each value occurred
_CLASSED = ",species"  # and of one that says what each row is known to be
_COVARIATE = ",x"  # and of one whose last column is not to be fitted


@cache
def load(name: str) -> Dataset:
    """Return one of the data sets that come with fesmc.

    Parameters
    ----------
    name : str
        One of `data.NAMES`, such as "hidalgo".

    Returns
    -------
    Dataset
        The values, with their units and credit.

    Examples
    --------
    >>> from fesmc import data
    >>> data.load("hidalgo").observations
    485
    """
    if name not in _CATALOGUE:
        raise DataError(f"There is no data set called {name!r}. Choose from {', '.join(NAMES)}.")
    file = files("fesmc.data") / "sets" / f"{name}.csv"
    header, *rows = file.read_text(encoding="utf-8").splitlines()
    classes = None
    if header.endswith(_CLASSED):
        header = header.removesuffix(_CLASSED)
        rows, classes = np.transpose([row.rsplit(",", 1) for row in rows]).tolist()
    values = np.loadtxt(rows, delimiter=",")
    if header.endswith(_TALLIED):
        header, values = (
            header.removesuffix(_TALLIED),
            values[:, 0].repeat(values[:, 1].astype(int)),
        )
    species = load("iris4").classes if name == "iris" else classes  # they are the same flowers
    known: dict = {"classes": classes, "others": {} if species is None else {"species": species}}
    if header.endswith(_COVARIATE):
        header, known["others"] = header.removesuffix(_COVARIATE), {"x": values[:, 1]}
        values = values[:, 0]
    return Dataset(name, values, header.split(","), *_CATALOGUE[name], **known, bundled=True)
