"""Times in words."""

LONG = 10.0  # seconds: a wait worth telling of


def in_words(time: float) -> str:
    """No more exact than the estimate is: "about 20 seconds", "about 3 hours"."""
    if time < 5:
        return "a few seconds at most"
    units = (86_400, "days"), (3600, "hours"), (60, "minutes"), (1, "seconds")
    size, unit = next(pair for pair in units if time >= 1.5 * pair[0])
    return f"about {float(f'{time / size:.1g}'):,.0f} {unit}"
