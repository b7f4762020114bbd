"""Axis limits that change in steps, so that they hold still while the data moves a little."""

import math

_STEPS = (1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10)


def ceiling(value: float) -> float:
    """The next round number at or above a positive value; 1 for anything else."""
    if not 0 < value < math.inf:
        return 1.0
    power = 10.0 ** math.floor(math.log10(value))
    return next((step * power for step in _STEPS if step * power >= value), 10 * power)
