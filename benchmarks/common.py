"""What the benchmarks share: timing, tables, and the name of the machine."""

import platform
import time
from collections.abc import Callable, Iterable
from pathlib import Path


def best_time(task: Callable[[], object], repeats: int = 5, warm: bool = True) -> float:
    """The least of several timings, after one run to warm up."""
    if warm:
        task()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        task()
        times.append(time.perf_counter() - start)
    return min(times)


def print_row(*cells: object) -> None:
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


def print_header(*names: str) -> None:
    """Begin a Markdown table."""
    print()
    print_row(*names)
    print("|---" * len(names) + "|")


def span(values: Iterable[float], digits: int = 2) -> str:
    numbers = list(values)
    return f"{min(numbers):.{digits}f} to {max(numbers):.{digits}f}"


def processor() -> str:
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    names = [line.partition(":")[2].strip() for line in lines if line.startswith("model name")]
    return f"{len(names)} × {names[0]}" if names else platform.processor()
