"""Numbers that only number: ids, and a sample's size in its first line."""

import numpy as np
import pytest

from fesmc import data

X = np.random.default_rng(1).normal(12, 5, 32).round(2).tolist()


def numbered(name, form="{}", start=1, values=X):
    return f"{name},x\n" + "".join(f"{form.format(i)},{x}\n" for i, x in enumerate(values, start))


@pytest.mark.parametrize("form", ["{}", "{}.0", "{:03}", "{:.18e}"])
@pytest.mark.parametrize("name", ["id", "Subject", "sample_no", ""])
def test_ids_are_passed_over_however_they_are_written(name, form):
    seen = data.preview(text=numbered(name, form))
    assert (seen.dataset.values.tolist(), seen.warnings) == (X, ())


@pytest.mark.parametrize(
    ("name", "start"), [("week", 1), ("Age (years)", 0), ("length_cm", 1), ("pituus", 5)]
)
def test_consecutive_measurements_are_not_passed_over(name, start):
    assert data.preview(text=numbered(name, start=start)).problem.choices == ("x", name)


def test_numbering_under_an_unknown_name_is_passed_over_aloud():
    with pytest.warns(UserWarning, match="'fish' is taken for row numbers"):
        assert data.read(text=numbered("fish")).values.tolist() == X
    eggs = [3, 55, 13, 61, 6, 52]
    assert data.preview(text=numbered("fish", values=eggs)).problem.choices == ("none", "x")


@pytest.mark.parametrize("form", ["{}", "{}.0"])
@pytest.mark.parametrize("header", ["id\n", "fish\n", "Nr.\n", ""])
def test_ids_alone_are_refused_unless_chosen(header, form):
    text = header + "\n".join(map(form.format, range(1, 25)))
    with pytest.raises(data.DataError, match="only row numbers"):
        data.read(text=text)
    with pytest.warns(UserWarning, match="looks like row numbers"):
        assert data.read(text=text, columns=1).observations == 24


@pytest.mark.parametrize("size", [30, 31, 32])
@pytest.mark.parametrize("across", [1, 3, 10])
@pytest.mark.parametrize(("between", "width"), [(" ", 0), ("", 8), (",", 6), ("\t", 0)])
def test_a_size_in_the_first_line_is_recognised_however_it_is_padded(size, across, between, width):
    cells = [f"{x:{width}.2f}" for x in X[:size]]
    body = "\n".join(between.join(cells[i : i + across]) for i in range(0, size, across))
    for first in ["{}", "{:>14}", "{:04}", "{}" + between * (across - 1), "Lengths of fish\n{}"]:
        assert data.read(text=f"{first.format(size)}\n{body}").values.tolist() == X[:size]


def test_a_size_on_the_line_of_the_values_is_left_out_aloud():
    text = " ".join(map(str, [32, *X]))
    with pytest.warns(UserWarning, match="number of values that follow"):
        assert data.read(text=text).values.tolist() == X
    assert data.read(text=text, header=0).values.tolist() == [32, *X]
