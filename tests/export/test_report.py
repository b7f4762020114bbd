"""From a fit to a paper: the prior in words, samples, derived figures, plots and hand-over."""

import re

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from scipy import stats

import fesmc
from fesmc import data, settings
from fesmc.app import cli
from fesmc.app.replay import record

WAITS = data.load("faithful").select("waiting time")
SMALL = {"particles": 500, "components": 2}


@pytest.fixture(scope="module")
def table():
    rng, site = np.random.default_rng(1), np.repeat(["a|b", "50%_"], 40)
    length = np.exp(rng.normal(1.0 * (rng.random(80) < np.repeat([0.1, 0.9], 40)), 0.2)).round(3)
    return pd.DataFrame({"site": site, "length": length}, [f"fish {i}" for i in range(80)])


@pytest.fixture(scope="module")
def compared(table):
    return fesmc.fit(table, by="site", transform="log", **SMALL)


@pytest.mark.parametrize(
    ("text", "prior"),
    [
        ("means=3,5,7.5,sd=0.5", {"means": (3, 5, 7.5), "sd": 0.5}),
        (
            "sd=1, means=-3 1e2, equal_variances",
            {"sd": 1, "means": (-3, 100), "equal_variances": True},
        ),
        ("equal_variances", {"equal_variances": True}),
        ("equal_variances=false,g=1/2", {"g": 0.5}),
    ],
)
def test_a_prior_is_read_as_it_is_said(text, prior):
    assert (
        settings.parse("prior", text) == prior == settings.parse("prior", settings.as_text(prior))
    )


@pytest.mark.parametrize(
    ("keywords", "advice"),
    [
        ({"prior": {"means": [1, 2]}, "components": 3}, "Use components=2"),
        ({"prior": {"means": [1, 2]}, "components": "auto"}, "Use components=2"),
        ({"prior": {"means": [1, 2], "sd": [1, 2, 3]}}, "one for each component"),
        ({"prior": {"means": [1, 2]}, "labels": "permuted"}, "Use labels='as_sampled'"),
        ({"prior": {"sd": 1, "h": 1}}, "Leave h out"),
        ({"prior": {"sd": 1}, "family": "poisson"}, "has no sd"),
        ({"by": ["a"] * 272}, "nothing to compare"),
        ({"by": range(272)}, "272 different values.*group its values"),
        ({"by": ["a", None] * 136}, "first at index 1"),
        ({"by": [1, 2]}, "each of the 272 rows"),
        ({"by": "site"}, "no column 'site'"),
        ({"by": [1, 2] * 136, "components": 1}, "components=2"),
    ],
)
def test_bad_input_is_told_what_to_do(keywords, advice):
    with pytest.raises(ValueError, match=advice):
        fesmc.iterate(WAITS, **keywords)


@pytest.mark.parametrize(
    ("keywords", "said"),
    [
        ({"prior": {"mean": 70, "kappa": 0.04}, "transform": "log"}, "76 is written 4.33"),
        ({"prior": {"means": [60, 70], "mean_sd": 0.01, "sd": 6}}, "under what the default allows"),
        ({"prior": {"sd": 0.06}}, "standard deviation near"),
        ({"prior": {"means": [55, 80], "sd": 6}}, ""),
        ({"prior": {"kappa": 1e-6}}, ""),
    ],
)
def test_a_conflict_with_the_data_is_named(keywords, said):
    found = [w for w in fesmc.fit(WAITS, **SMALL, **keywords).warnings if "conflicts" in w]
    assert [said in each for each in found] == [True] * bool(said)


def test_a_stated_prior_numbers_the_components_and_comes_back_from_a_file(tmp_path):
    result = fesmc.fit(WAITS, prior={"means": [80, 55], "sd": 6}, particles=500)
    assert [round(e.value, -1) for e in result.estimates() if e.parameter == "mean"] == [80, 50]
    assert result.summary().as_dict()["prior"]["means"] == pytest.approx([80, 55])
    assert "Asymmetry" not in str(result)
    assert "centred on 80, 55" in result.methods()
    assert np.median(result.prior_data(50)) == pytest.approx(67.5, abs=10)
    result.save(tmp_path / "run.nc")
    assert str(fesmc.load(tmp_path / "run.nc")) == str(result)


def test_a_cutoff_is_where_two_components_are_equally_likely(compared):
    draws = compared.draws
    one, other = (
        draws[f"proportion_{k}"] / (sd := draws[f"sd_{k}_log_length"])
        * np.exp(-(((np.log(draws["cutoff_1_2"]) - draws[f"mean_{k}_log_length"]) / sd) ** 2) / 2)
        for k in (1, 2)
    )  # fmt: skip
    assert one == pytest.approx(other, rel=1e-3)
    assert compared.cutoffs()[1, 2].median == pytest.approx(np.median(draws["cutoff_1_2"]), 0.01)
    first = compared.summary().as_dict()["original_units"][0]
    medians = np.exp(draws["mean_1_log_length"])  # a resample of the weighted particles
    assert first["mean"] == pytest.approx(medians.mean(), abs=4 * stats.sem(medians))


def test_a_comparison_is_handed_over_whole(compared, table, tmp_path):
    rows = compared.membership_table()
    assert rows.index.equals(table.index)
    assert rows["site"].tolist() == table["site"].tolist()
    assert r"| a\|b (n = 40) |" in compared.summary().as_markdown()
    assert r"50\%\_ (n = 40) &" in compared.summary().as_latex()
    assert "proportions differ:" in compared.methods()
    assert "Chopin, N. and Jacob, P. (2010)" in compared.methods()
    compared.save(tmp_path / "run.nc")
    loaded = fesmc.load(tmp_path / "run.nc")
    assert loaded.summary().as_dict() == compared.summary().as_dict()
    assert np.array_equal(loaded.memberships(), compared.memberships())
    exec(compared.script(), again := {})
    assert again["result"].log_bayes_factor == compared.log_bayes_factor


def test_the_command_line_compares_numbered_samples(table, tmp_path, capsys):
    numbered = table.assign(site=np.repeat([10, 9], 40))
    numbered.to_csv(source := tmp_path / "fish.csv", index_label="tag")
    words = f"fit {source} --by site --components 2 --particles 200 -o {tmp_path}/memberships.csv"
    assert cli.run(words.split()) == 0
    assert "\n10 − 9 " in capsys.readouterr().out
    assert pd.read_csv(tmp_path / "memberships.csv")["tag"].tolist() == table.index.tolist()


def test_plots_go_into_any_layout(compared):
    left, right = (figure := Figure()).subfigures(1, 2)
    compared.plot("fit", figure=left, title=False, footer=False)
    axes = right.subplots(2, 2)
    assert compared.plot("original", ax=axes[0, 0], title=False) is axes[0, 0]
    compared.plot("prior", ax=axes[0, 1], footer=True)
    compared.plot("biased", ax=axes[1])
    figure.draw_without_rendering()
    assert (left.texts, axes[0, 0].get_title()) == ([], "")
    assert axes[1, 1].get_title() == "Label 2, before debiasing"
    areas = [np.trapezoid(each.get_ydata(), each.get_xdata()) for each in axes[0, 0].lines]
    assert areas == pytest.approx([1, 1], abs=0.05)
    assert [each.get_label().strip() for each in axes[0, 0].lines] == ["50%_", "a|b"]


def test_other_priors_leave_two_plain_groups_alone_and_move_a_few_values():
    steady = fesmc.sensitivity(fesmc.fit(WAITS, **SMALL))
    assert steady.holds
    assert len({repr(each.prior) for each in steady.trials}) == 7
    shaky = fesmc.sensitivity(fesmc.fit([1.0, 1.2, 4.1], prior={"sd": 0.5}, **SMALL))
    assert str(shaky).startswith("The answer changes")


def test_settings_and_sweeps_are_brief(tmp_path):
    assert str(fesmc.Settings(seed=2)) == "Settings(preset='tuned', seed=2)"
    sweep = fesmc.sweep(WAITS, "bins", [5, 10], repeats=1, **SMALL)
    assert "Before debiasing" in sweep._repr_html_()
    assert len(repr(sweep)) < 1000
    assert [len(axes.lines) for axes in sweep.plot().axes] == [2, 2]
    sweep.export(tmp_path / "runs.csv")
    assert pd.read_csv(tmp_path / "runs.csv")["bins"].tolist() == [5, 10]


@pytest.fixture(scope="module")
def unknown_k(table):
    return fesmc.fit(table, by="site", components="auto", max_components=4, particles=1000)


def test_every_export_gives_the_same_answer(unknown_k):
    summary, answer = unknown_k.summary(), unknown_k.report.answer
    assert "distinct group" in answer[0]
    assert "proportions differ" in answer[-1]
    texts = str(summary), summary.as_markdown(), summary.as_latex(), unknown_k.methods()
    for text in (" ".join(each.replace("\\", "").split()) for each in texts):
        for sentence in answer:  # LaTeX spells an apostrophe and ± in its own way
            assert all(part in text for part in re.split("['±]", sentence))
    assert "an unknown number of Gaussian components" in unknown_k.methods()


def test_the_script_and_the_saved_run_keep_the_samples_and_unknown_k(unknown_k, tmp_path):
    unknown_k.save(tmp_path / "run.nc")
    exec(unknown_k.script(), again := {})
    for each in (again["result"], fesmc.load(tmp_path / "run.nc")):
        assert each.component_probabilities == unknown_k.component_probabilities
        assert each.samples.column == "site"
        assert each.report.answer == unknown_k.report.answer


def test_a_comparison_can_be_recorded(table):
    replay = record(table, by="site", **SMALL)
    assert replay.result.samples.names == ("50%_", "a|b")
