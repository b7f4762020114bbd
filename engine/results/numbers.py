"""Numbers as text, with no more figures than their error supports."""

import math


def rounded(number: float, width: float) -> str:
    if not (0 < width < math.inf and math.isfinite(number)):
        return f"{number:.6g}"
    last = math.floor(math.log10(width)) - 1  # the place of the last figure shown
    if last >= -8 and abs(number) < 1e12:
        return f"{number:z.{max(0, -last)}f}"
    first = math.floor(math.log10(abs(number))) if number else last
    return f"{number:.{max(0, first - last)}e}"


def with_error(value: float, error: float, decimals: int = 0) -> str:
    """Such as "1488.86 ± 0.04". Without an error, the value has `decimals` places."""
    if not 0 < error < math.inf:
        return f"{value:z.{decimals}f}"
    error = float(f"{error:.1g}")
    places = max(0, -math.floor(math.log10(error)))
    return f"{value:z.{places}f} ± {error:.{places}f}"


def change(amount: float) -> str:
    """Of a log evidence, such as "+0.4"."""
    return f"{amount:+.1f}" if abs(amount) >= 0.1 else "less than 0.1"


def likeliest(chances: dict[int, float]) -> int:
    """The most probable number, or 0 of none."""
    return max(chances, key=chances.__getitem__, default=0)
