"""Tables of counts, of shares and of classes."""

import runpy
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

from fesmc import data

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

COUNTS = np.array([8, 40, 120, 160, 60, 12])
PERCENT = COUNTS / 4
VALUES = [1, 2, 3, 4, 5, 6]
MIDDLES = [12.5, 17.5, 22.5, 27.5, 32.5, 37.5]


def table(header, *columns, between=","):
    rows = (between.join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header.replace(",", between), *rows]).strip()


def classes(form="{}-{}", gap=0, start=10):
    return [form.format(low, low + 5 - gap) for low in range(start, start + 30, 5)]


def by_first_remedies(text):
    """The options that were asked for, and the data set once each has its first answer."""
    options = {}
    while problem := (seen := data.preview(text=text, **options)).problem:
        assert problem.option not in options
        options[problem.option] = 400 if problem.option == "total" else problem.choices[0]
    return list(options), seen.dataset


def assert_histogram(dataset, rows):
    assert (dataset.rows.tolist(), dataset.counts.tolist()) == (rows, COUNTS.tolist())


HISTOGRAMS = {
    "named counts": (table("age,n", VALUES, COUNTS), []),
    "counts and their percentages": (table("koko,kpl,osuus", VALUES, COUNTS, PERCENT), []),
    "running total": (table("x,count,cum", range(1, 7), COUNTS, COUNTS.cumsum()), ["counts"]),
    "counts in another language": (table("koko,kpl", VALUES, COUNTS), ["counts"]),
    "counts under No.": (table("length,No.", VALUES, COUNTS), ["counts"]),
    "no header": (table("", VALUES, COUNTS, between=" "), ["counts"]),
    "two groups": (table("age,males,females", VALUES, COUNTS, COUNTS[::-1]), ["counts", "columns"]),
    "percentages": (table("長さ,割合", VALUES, PERCENT), ["total"]),
    "whole percentages": (table("koko,osuus", VALUES, PERCENT.astype(int)), ["total"]),
    "per cent signs": (table("x,y", VALUES, [f"{p}%" for p in PERCENT]), ["total"]),
    "shares first": (table("доля,длина", PERCENT / 100, VALUES), ["total"]),
    "shares called counts": (table("x,Häufigkeit", VALUES, PERCENT / 100), ["total"]),
    "cumulative percentages": (table("x,y", VALUES, PERCENT.cumsum()), ["total"]),
    "per mille": (table("length,‰", VALUES, PERCENT * 10), ["counts", "total"]),
    "shares of 1000": (table("x,y", VALUES, [20.1, 99.9, 300, 400, 150, 30]), ["total"]),
    "pandas' index": (table(",length,y", range(6), VALUES, PERCENT), ["total"]),
    "total without a label": (table("x,y", VALUES, PERCENT) + "\n,100", ["total"]),
}


@pytest.mark.parametrize("case", HISTOGRAMS)
def test_the_first_remedies_read_a_histogram_rightly(case):
    text, questions = HISTOGRAMS[case]
    asked, dataset = by_first_remedies(text)
    assert asked == questions
    assert_histogram(dataset, VALUES)


@pytest.mark.parametrize("between", [",", "\t", " "])
@pytest.mark.parametrize("header", ["size,count", ""])
@pytest.mark.parametrize(
    "form",
    [
        "{}-{}",
        "{} – {}",
        "[{},{})",
        "({}, {}]",
        "{} bis {}",
        "{} to under {}",
        "{}cm-{}cm",
        "{}~{}",
    ],
)
def test_classes_give_their_midpoints_and_width(form, header, between):
    dataset = data.read(text=table(header, classes(form), COUNTS, between=between))
    assert_histogram(dataset, MIDDLES)
    assert dataset.resolution == (5,)


@pytest.mark.parametrize(
    ("text", "first", "step"),
    [
        (table("x,n", classes("{} to {}", gap=1), COUNTS), 12, 5),
        (table("x,n", classes(start=-15), COUNTS), -12.5, 5),
        (table("x;n", [f"{i},0-{i},9" for i in range(6)], COUNTS, between=";"), 0.45, 1),
        (table("x,n", classes("{},000-{},999", gap=1), COUNTS, between="\t"), 12499.5, 5000),
        (table("lower,upper,count", classes("{},{}"), COUNTS), 12.5, 5),
        (table("", COUNTS, classes("{} bis {}"), between="  "), 12.5, 5),
        (table("x,n,cum", classes(), COUNTS, COUNTS.cumsum()) + "\n,400,", 12.5, 5),
        (table("x,density", classes(), PERCENT / 500), 12.5, 5),
        (f"x,{','.join(classes('{} to {}'))}\ncount,{','.join(map(str, COUNTS))}", 12.5, 5),
    ],
)
def test_other_ways_to_write_classes(text, first, step):
    dataset = by_first_remedies(text)[1]
    assert dataset.rows == pytest.approx(first + step * np.arange(6))
    assert (dataset.counts.tolist(), dataset.resolution) == (COUNTS.tolist(), (step,))


def test_unequal_classes_keep_their_limits():
    labels = ["0-5", "5-10", "10-20", "20-30", "30-50", "50-100"]
    seen = data.preview(text=table("x,count", labels, COUNTS))
    assert_histogram(seen.dataset, [2.5, 7.5, 15, 25, 40, 75])
    assert seen.dataset.resolution == (10,)
    edges = [0, 5, 10, 20, 30, 50, 100]
    assert (seen.dataset.intervals == np.column_stack([edges[:-1], edges[1:]])).all()
    assert seen.warnings == ()


@pytest.mark.parametrize("between", [",", "   "])
@pytest.mark.parametrize(
    ("place", "label"),
    [
        *((5, label) for label in ["35+", ">35", "≥ 35", "35 and over", "35 ja yli", "[35,Inf)"]),
        *((0, label) for label in ["<15", "under 15", "alle 15", "-15"]),
    ],
)
def test_an_open_class_stays_open_unless_told_otherwise(place, label, between):
    labels = classes()
    labels[place] = label
    text = table("size,count", labels, COUNTS, between=between)
    assert data.read(text=text).intervals[place].tolist() == (
        [35, np.inf] if place else [-np.inf, 15]
    )
    assert_histogram(data.read(text=text, open_class="close"), MIDDLES)
    assert data.read(text=text, open_class="skip").observations == 400 - COUNTS[place]


@pytest.mark.parametrize("labels", [["alle 15", *classes()[1:]], [*classes()[:5], "35 ja yli"]])
def test_an_open_class_of_unknown_words_among_single_spaces_is_named(labels):
    with pytest.raises(data.DataError, match="cells where the table has 2"):
        data.read(text=table("size,count", labels, COUNTS, between=" "))


@pytest.mark.parametrize("label", ["6+", ">5", "6 or more", "6 tai yli"])
def test_plain_values_may_end_in_an_open_class(label):
    asked, dataset = by_first_remedies(table("size,count", [*VALUES[:5], label], COUNTS))
    assert asked == []
    assert_histogram(dataset, VALUES)
    assert dataset.intervals[-2:].tolist() == [[5, 5], [5.5, np.inf]]


def test_an_empty_open_class_needs_no_answer_and_a_skipped_one_keeps_its_share():
    assert data.read(text="x,n\n0-5,3\n5-10,4\n10+,0").rows.tolist() == [2.5, 7.5]
    text = table("x,%", [*classes()[:5], "35+"], PERCENT)
    assert data.read(text=text, total=400, open_class="skip").counts.tolist() == [*COUNTS[:5]]


@pytest.mark.parametrize("total", [7, 333, "1,000", 10**12])
def test_shares_become_whole_counts_that_add_up_to_the_total(total):
    seen = data.preview(text="x,y\n1.5,33.3\n2.5,50.0\n3.5,16.6", total=total)
    size = seen.options.total
    assert seen.dataset.observations == size
    assert np.abs(seen.dataset.counts - np.array([333, 500, 166]) / 999 * size).max() < 1
    assert any("Check the total" in warning for warning in seen.warnings) == (total == 7)


def test_values_beside_level_counts_are_not_taken_for_their_running_total():
    lengths = [*range(1, 50), *range(51, 100)]
    assert data.read(text=table("x,count", lengths, [3] * 98)).rows.tolist() == lengths


@pytest.mark.parametrize(
    "text", ['age,count\n1,8\n2,"1,200"\n3,40', "Alter;Anzahl\n1;8\n2;1.200\n3;40"]
)
def test_a_mark_in_a_count_separates_thousands(text):
    assert data.read(text=text).counts.tolist() == [8, 1200, 40]


def test_a_spreadsheet_error_is_a_gap_and_not_an_open_class():
    assert data.read(text="x,count\n#DIV/0!,8\n2,3\n3,4").rows.tolist() == [2, 3]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        (table("length,count", VALUES, [""] * 6), "those are missing"),
        (table("length,count", VALUES, ["NA", *COUNTS[1:]]), "Line 2 has no count"),
        (table("length,freq", VALUES, PERCENT.astype(int)), "adds up to 100"),
        (table("size,y", "abcdef", PERCENT), "as shares do"),
        (table("size,count", classes(gap=1), COUNTS), 'set rounding="down"'),
    ],
)
def test_a_doubtful_histogram_is_read_with_a_warning(text, warning):
    (said,) = data.preview(text=text).warnings
    assert warning in said


def test_each_row_keeps_its_line():
    assert data.read(text="Catch\n\nx,count\n4,2\n5,0\nNA,3\n7,1").lines.tolist() == [4, 7]
    assert data.read(text="# perch\nx\n4.5\nNA\n\n5.5").lines.tolist() == [3, 6]
    assert data.read(text="length,4.2,5.1,6.3,7.7,9.1").lines is None


def test_memory_does_not_depend_on_the_number_of_observations():
    peaks = []
    for scale in (1, 1, 25_000, 10**10):
        tracemalloc.start()
        seen = data.preview(text=table("x,count", classes(), COUNTS * scale))
        assert f"{400 * scale:,} observations" in seen.describe()[1]
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert max(peaks[2:]) < peaks[1] + 100_000


def test_a_question_shows_what_each_reading_gives():
    message = str(data.preview(text=table("koko,kpl", VALUES, COUNTS)).problem)
    assert "counts=\"kpl\" to count by it (400 observations of 'koko': 8 × 1, 40 × 2," in message
    assert "is one observation (6 observations of 'kpl': 8, 40, 120, …)" in message


def test_a_running_total_is_known_by_its_name_or_asked_about():
    rising, falling = COUNTS.cumsum(), COUNTS[::-1].cumsum()[::-1]
    for running in (rising, falling):
        assert_histogram(by_first_remedies(table("age,Cum. freq.", VALUES, running))[1], VALUES)
    asked, dataset = by_first_remedies(text := table("", classes(), rising))
    assert asked == ["cumulative"]
    assert_histogram(dataset, MIDDLES)
    assert data.read(text=text, cumulative="no").counts.tolist() == rising.tolist()
    with pytest.raises(data.DataError, match="no running total"):
        data.read(text=table("age,n", VALUES, COUNTS), cumulative="yes")


def test_no_simulated_histogram_is_misread():
    simulator = runpy.run_path(str(Path(__file__).parents[2] / "benchmarks/histograms.py"))
    outcomes = [simulator["outcome"](simulator["simulate"](seed)) for seed in range(40)]
    assert set(outcomes) <= {"right", "right by another choice"}
    assert outcomes.count("right") >= 36
