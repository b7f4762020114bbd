"""How often groups are named that are not there, and how often two that are there are found.

    python benchmarks/groups.py peaks [SETS [MOST_ROWS [PARTICLES]]]
    python benchmarks/groups.py power [SETS [PARTICLES]]

`power` needs the package diptest. The constants of the test were chosen on seeds from 1,000 on.
"""

import sys
from collections import Counter

from common import print_header, print_row
from group_sets import one_peak, two_gaussians

import fesmc


def count(values, particles):
    settings = {"components": "auto", "max_components": 10, "particles": particles}
    chances = fesmc.fit(values, progress=False, **settings).group_probabilities
    return max(chances, key=chances.get)


def peaks(sets=200, most_rows=5000, particles=500):
    print_header("Seed", "Shape", "Rows and columns", "Groups")
    wrong = 0
    for seed in range(sets):
        name, values = one_peak(seed, most_rows)
        print_row(seed, name, values.shape, found := count(values, particles))
        wrong += found > 1
    print(f"\nMore than one group was named in {wrong} of {sets} sets.")


def power(sets=200, particles=500):
    from diptest import diptest

    tried, ours, theirs = Counter(), Counter(), Counter()
    for seed in range(sets):
        apart, values = two_gaussians(seed)
        tried[apart] += 1
        ours[apart] += count(values, particles) == 2
        theirs[apart] += diptest(values)[1] < 0.05
    print_header("Standard deviations apart", "Sets", "Two groups", "Dip test at 5%")
    for apart in tried:
        print_row(apart, tried[apart], ours[apart], theirs[apart])


if __name__ == "__main__":
    {"peaks": peaks, "power": power}[sys.argv[1]](*map(int, sys.argv[2:]))
