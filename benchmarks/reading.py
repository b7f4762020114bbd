"""Time `fesmc.data.read` on large files, and on files that it must refuse.

Run: python benchmarks/reading.py
"""

import gzip
import io
import time
from collections.abc import Iterator

import numpy as np
import xlsxwriter

from fesmc import data


def table(rows: int, columns: int) -> list[list[float]]:
    return np.random.default_rng(0).normal(50, 9, (rows, columns)).round(6).tolist()


def as_csv(rows: list[list[float]]) -> bytes:
    return "\n".join(",".join(map(str, row)) for row in rows).encode()


def as_workbook(rows: list[list[float]]) -> bytes:
    with xlsxwriter.Workbook(file := io.BytesIO(), {"constant_memory": True}) as book:
        sheet = book.add_worksheet()
        for index, row in enumerate(rows):
            sheet.write_row(index, 0, row)
    return file.getvalue()


def files() -> Iterator[tuple[str, bytes]]:
    wide = table(100_000, 20)
    yield "CSV, 100,000 x 20", (content := as_csv(wide))
    yield "the same, with decimal commas", content.replace(b",", b";").replace(b".", b",")
    yield "CSV, 100,000 x 20, gzipped", gzip.compress(content)
    yield "CSV, 1,000,000 x 2", as_csv(table(1_000_000, 2))
    yield "workbook, 100,000 x 3", as_workbook(table(100_000, 3))
    yield "workbook, 100,000 x 20", as_workbook(wide)
    yield (
        "100 classes of 100,000 each",
        "\n".join(f"{i}-{i + 1},100000" for i in range(100)).encode(),
    )
    yield "too many bytes", content * 3
    yield "too many rows", b"1.5\n" * 5_000_000
    yield "gzipped, too many rows", gzip.compress(b"1.5\n" * 70_000_000, 1)
    yield "gzipped, too many bytes", gzip.compress((b"x" * 999 + b"\n") * 400_000, 1)
    yield "random bytes", np.random.default_rng(0).bytes(20_000_000)


def main() -> None:
    for name, content in files():
        start = time.perf_counter()
        try:
            outcome = f"{data.read(content, columns=1).observations:,} observations"
        except data.DataError:
            outcome = "refused"
        seconds = time.perf_counter() - start
        print(f"{name:32}{len(content) / 1e6:5.0f} MB{seconds:7.2f} s  {outcome}")


if __name__ == "__main__":
    main()
