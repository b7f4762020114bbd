"""Small finished runs, shared by the tests of exports."""

import numpy as np
import pytest

import fesmc
from fesmc import data
from fesmc.models import DoubleWell


class Bell(fesmc.Model):
    """A model of the user's own."""

    coordinate_range = (-2, 2)
    coordinate_name = "$height"

    def sample_start(self, rng, size):
        return rng.normal(0, 2, (size, 1))

    def log_start(self, particles):
        return -(particles[:, 0] ** 2) / 8 - np.log(8 * np.pi) / 2

    def log_target(self, particles):
        return -(particles[:, 0] ** 2) / 2

    def coordinate(self, particles):
        return particles[:, 0]

    def mode(self, particles):
        return particles[:, 0] > 0


@pytest.fixture(scope="session")
def runs():
    drawn = data.simulate(40, [1, 2], [[0, 0], [5, 3]], 1, seed=2)
    names = ("=cmd|' /C calc'!A0", '<img src=x>$\\frac$";@SUM(1)\x1b[2J\n"""')
    hostile = data.Dataset(
        "'''\"\"\"\nraise SystemExit(3) #\\", drawn.values, names, ("days", "$"), truth=drawn.truth
    )
    return {
        "bundled": fesmc.fit(
            data.load("faithful").select("waiting time"), components=2, particles=1000
        ),
        "hostile": fesmc.fit(
            hostile, components=2, particles=300, labels="permuted", prior={"mean": [1, 2]}
        ),
        "list": fesmc.fit(
            [1, 1, 1, 2, 2, 7, 8, 8.5], preset="paper", order="random", bias="none", particles=60
        ),
        "counts": fesmc.fit(
            data.load("deaths"), family="poisson", components=2, particles=300, prior={"g": 1}
        ),
        "classes": fesmc.fit(
            data.read(text="size,count\n<2,3\n2-4,9\n4-5,4\n5-9,8\n9+,2"), family="student",
            components=2, particles=200, truncation=(0, None),
        ),
        "table": fesmc.fit(
            np.where(np.eye(30, 5), np.nan, np.c_[data.load("iris4").rows[::5], [1] * 30]),
            family="student", transform="log", components=2, particles=200,
        ),
        "well": fesmc.fit(DoubleWell(3, start_width=0.5), particles=300, bins=10),
        "own": fesmc.fit(Bell(), particles=300, bins=5, debias="progressive"),
    }  # fmt: skip


@pytest.fixture(params=["bundled", "hostile", "list", "counts", "classes", "table", "well", "own"])
def result(request, runs):
    return runs[request.param]
