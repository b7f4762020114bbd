"""How far the time that is announced before a run is from the time that it takes."""

import time

from common import print_header, print_row

import fesmc
from fesmc import data
from fesmc.app.capacity import duration

CASES = [  # rows, columns, settings
    (500, 1, {}),
    (5_000, 1, {"particles": 2000}),
    (100_000, 1, {"particles": 100, "components": 2}),
    (2_000, 1, {"particles": 1000, "components": 6}),
    (3_000, 2, {"particles": 1000}),
    (5_000, 1, {"particles": 2000, "preset": "paper"}),
]

if __name__ == "__main__":
    fesmc.warm_up()
    print_header("Rows", "Columns", "Settings", "Expected (s)", "Taken (s)", "Ratio")
    for rows, columns, settings in CASES:
        means = [0, 4, 8] if columns == 1 else [[0, 0], [4, 3], [8, 1]]
        values = data.simulate(rows, [5, 3, 2], means, 1).values
        expected, start = duration.seconds(values, fesmc.Settings(**settings)), time.perf_counter()
        fesmc.fit(values, **settings)
        taken = time.perf_counter() - start
        print_row(
            rows, columns, settings, *(f"{x:.1f}" for x in (expected, taken, taken / expected))
        )
