"""A run's estimate of its time left, a quarter and a half of the way through, over the real time.

python benchmarks/duration.py
"""

from common import print_header, print_row

import fesmc
from fesmc import data

MANY = data.simulate(100_000, [0.5, 0.3, 0.2], [0, 3, 8], [1, 0.6, 1.5])
RUNS = {
    "Hidalgo": (data.load("hidalgo"), {}),
    "Hidalgo, paper preset": (data.load("hidalgo"), {"preset": "paper"}),
    "Galaxy, K = 6": (data.load("galaxy"), {"components": 6}),
    "Old Faithful": (data.load("faithful"), {}),
    "100,000 values": (MANY, {}),
}

if __name__ == "__main__":
    fesmc.warm_up()
    print_header("Run", "At a quarter", "At a half")
    for name, (values, settings) in RUNS.items():
        times = [(s.seconds, s.seconds_left) for s in fesmc.iterate(values, **settings)]
        total = times[-1][0]
        points = (next(pair for pair in times if pair[0] >= share * total) for share in (0.25, 0.5))
        print_row(name, *(f"{left / (total - spent):.2f}" for spent, left in points))
