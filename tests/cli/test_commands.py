"""The command line, as a user meets it."""

import io
import json
import os
import pty
import select
import signal
import subprocess
import sys
import termios
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext

import pytest

import fesmc
from fesmc import cluster, data, settings
from fesmc.app import cli
from fesmc.app.capacity import duration
from fesmc.app.cli.arguments import flag
from fesmc.app.hosting import server
from fesmc.app.state.reader_options import OPTIONS

SMALL = "--particles 200 --components 2"


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    """Run a command in a folder that holds fish.csv: its status, output and notes."""
    monkeypatch.chdir(tmp_path)
    rows = "".join(f"{i},{i % 7};{i * i}\n" for i in (1, 2, 4, 11, 12, 15))
    (tmp_path / "fish.csv").write_text(f"length;mass\n{rows}~1;3\n")

    def run(line):
        return cli.run(line.split()), *capsys.readouterr()

    return run


def test_fit_prints_and_saves_what_python_gives(command):
    status, out, notes = command(f"fit faithful --columns 2 {SMALL} --ess-threshold 0.7 -o a.nc")
    waits = data.load("faithful").select("waiting time")
    expected = fesmc.fit(waits, particles=200, components=2, ess_threshold=0.7)
    assert (status, out, notes) == (0, f"{expected}\n", "Wrote a.nc\n")
    assert fesmc.load("a.nc").log_evidence == expected.log_evidence


def test_counts_are_fitted_by_their_family(command):
    status, out, _ = command(f"fit deaths --family poisson {SMALL} -o a.html -o a.py")
    assert (status, out.split(",")[0]) == (0, "deaths: 2-component Poisson mixture")
    status, _, notes = command(f"fit galaxy --family poisson {SMALL}")
    assert (status, "need whole numbers" in notes) == (1, True)


def test_a_replay_leaves_the_other_outputs_as_they_are(command, tmp_path):
    line = f"fit fish.csv --columns length --bad-rows skip {SMALL}"
    _, plain, _ = command(f"{line} -o plain.csv")
    status, out, notes = command(f"{line} -o a.html -o a.csv --versus move-steps=1")
    assert (status, out) == (0, plain)
    assert (tmp_path / "a.csv").read_text() == (tmp_path / "plain.csv").read_text()
    assert "Wrote a.html\nIt reveals the names" in notes
    for more, expected, words in [
        ("--versus bias=none", 2, "Add --output"),
        ("--versus bias -o b.html", 2, "SETTING=VALUE"),
        ("--versus resolution=1000 -o b.html", 1, "larger than the range"),
        ("-o nowhere/b.html", 1, "no folder"),
    ]:
        status, out, notes = command(f"{line} {more}")
        assert (status, out, words in notes) == (expected, "", True)


def test_json_is_strict_and_notes_on_the_file_stay_out_of_it(command):
    _, out, notes = command(
        f"fit fish.csv --columns length,mass --bad-rows skip {SMALL} --bins 900 --json"
    )
    found = json.loads(out, parse_constant=pytest.fail)
    assert found["data"]["columns"] == ["length", "mass"]
    assert None in found["free_energy"]
    assert "decimal comma" in notes
    assert "Left out 1 line (8)" in notes


def test_data_can_come_down_a_pipe(command, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"a,b\n1,5\n4,2\n9,7\n3,3")))
    _, out, notes = command(f"fit - --columns b,a {SMALL} --quiet")
    assert out.startswith("standard input: 2-component mixture, 4 observations of b and a")
    assert notes == ""


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("", 2, "required"),
        ("fit hidalgo --bins 1", 2, "from 2 to 1,000"),
        ("fit hidalgo --sheet 2", 2, "--sheet is for files"),
        ("fit hidalog", 1, "no file 'hidalog'"),
        ("fit iris --columns 3", 1, "'petal length'"),
        ("fit fish.csv", 1, "Use --columns"),
        ("fit fish.csv --columns length", 1, "--bad-rows skip"),
        ("fit fish.csv --columns mass -q --components 9", 1, "Too few points"),
        ("fit fish.csv --columns mass -q -o fish.csv", 1, "is the data"),
        ("fit iris -o nowhere/a.nc", 1, "no folder"),
        ("fit iris -o a.xlsx", 1, "Cannot tell what to write"),
        ("sweep iris -o a.nc", 2, ".csv, .json"),
        ("sweep iris --over bin", 1, "Did you mean 'bins'"),
        ("sweep iris --over bias --values abp,abc", 1, "not 'abc'"),
        ("serve --port 0", 1, "port must be"),
    ],
)
def test_an_error_is_one_line_and_writes_nothing(command, line, status, message):
    found, out, notes = command(line)
    assert (found, out, notes.count("\n")) == (status, "", 1)
    assert message in notes
    assert os.listdir() == ["fish.csv"]


def test_every_setting_and_option_has_a_flag(command, capsys):
    with pytest.raises(SystemExit):
        command("fit --help")
    shown = capsys.readouterr().out
    assert [name for name in (*settings.NAMES, *OPTIONS) if f"{flag(name)} " not in shown] == []


def test_a_sweep_gives_pythons_numbers_here_and_through_a_scheduler(command, monkeypatch):
    line = "sweep galaxy --over components --values 1,2 --repeats 2 --particles 100"
    expected = fesmc.sweep(data.load("galaxy"), "components", [1, 2], repeats=2, particles=100)
    _, out, _ = command(f"{line} -o runs.csv")
    assert all(f"{row['log_evidence']:.2f}" in out for row in expected.summary())
    with open("runs.csv", encoding="utf-8-sig") as file:
        assert file.readlines()[4].startswith(f"2,2,{expected.runs[3].log_evidence},")
    with ThreadPoolExecutor(1, "stand-in") as pool:
        monkeypatch.setattr(cluster, "connect", {"there": nullcontext(pool)}.get)
        _, out, _ = command(f"{line} --scheduler there --json")
        assert pool._threads
    runs = json.loads(out, parse_constant=pytest.fail)["runs"]
    assert [run["log_evidence"] for run in runs] == [run.log_evidence for run in expected.runs]


def test_serve_passes_on_what_was_given(command, monkeypatch):
    calls = []
    monkeypatch.setattr(server, "serve", lambda **given: calls.append(given))
    command("serve --port 8000 --origin a.example --origin b.example")
    assert calls == [{"port": 8000, "origins": ["a.example", "b.example"], "show": False}]


def test_times_are_given_roughly():
    words = [duration.in_words(seconds) for seconds in (1, 17, 89, 260, 9000)]
    assert words == [
        "a few seconds at most", "about 20 seconds", "about 90 seconds", "about 4 minutes",
        "about 2 hours",
    ]  # fmt: skip


def test_a_long_run_warns_shows_progress_and_stops_at_ctrl_c(tmp_path):
    ours, theirs = pty.openpty()
    termios.tcsetwinsize(theirs, (24, 80))
    # The first estimate comes 3% of the way in, so this is a long run on any machine.
    line = "fit hidalgo --move-steps 50 --temperatures 1000 --ess-threshold 1 --threads 1 -o a.nc"
    process = subprocess.Popen(  # with SIGINT reset, which a background job would ignore
        [sys.executable, "-m", "fesmc.app.cli", *line.split()], cwd=tmp_path, stderr=theirs,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )  # fmt: skip
    try:
        shown = b""
        while not (b"This will take about" in shown and b"| iteration" in shown):
            assert select.select([ours], [], [], 120)[0], shown
            shown += os.read(ours, 1000)
        process.send_signal(signal.SIGINT)
        assert process.wait(10) == -signal.SIGINT
    finally:
        process.kill()
        os.close(ours)
        os.close(theirs)
    assert os.listdir(tmp_path) == []


def test_questions_about_words_are_answered_with_flags(command, tmp_path):
    (tmp_path / "lead.csv").write_text("lead\n0.8\nND\n1.7\nnil\n2.4\nND\n1.1")
    assert "Set --nil zero if it does" in command("fit lead.csv")[2]
    assert "Set --detection-limit to the limit" in command("fit lead.csv --nil zero")[2]
    status, _, notes = command(f"fit lead.csv --nil zero --detection-limit 0.5 {SMALL}")
    assert (status, "'ND' is read as <0.5" in notes) == (0, True)
