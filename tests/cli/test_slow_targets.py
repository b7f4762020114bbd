"""`--workers` and `--checkpoint`, in processes of their own."""

import subprocess
import sys

import pytest

from fesmc.app import cli

# Its likelihood is a closure, which cannot be pickled. A worker kills the command if told to.
TARGET = """
import multiprocessing, os, pathlib
import fesmc

def make():
    def log_likelihood(x):
        saved, parent = pathlib.Path("run.ckpt"), multiprocessing.parent_process()
        if parent and os.environ.get("KILL") and saved.exists() and saved.stat().st_size > 9000:
            os.kill(parent.pid, 9)
            parent.join()
        return -float(x[0] - CENTRE) ** 2
    return log_likelihood

CENTRE = 1
target = fesmc.Target(make(), transform=lambda u: 20 * u - 10, names=["a"])
"""


def test_workers_that_lose_their_command_end_and_the_run_resumes(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "slow_line.py").write_text(TARGET)
    words = ["fit", "slow_line.py", "--particles", "100", "--quiet"]
    assert cli.run(words) == 0
    unbroken = capsys.readouterr().out

    words += ["--checkpoint", "run.ckpt"]
    monkeypatch.setenv("KILL", "1")
    command = [sys.executable, "-m", "fesmc.app.cli", *words, "--workers", "2"]
    killed = subprocess.run(command, capture_output=True, check=False)  # waits for the workers too
    assert (killed.returncode, killed.stdout) == (-9, b"")
    assert cli.run(words) == 0
    assert capsys.readouterr().out == unbroken


def test_workers_with_other_data_are_refused(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "unseeded.py").write_text(TARGET.replace("= 1\n", "= os.getpid() % 1000\n"))
    assert cli.run(["fit", "unseeded.py", "--workers", "1"]) == 1
    assert "other values" in capsys.readouterr().err


@pytest.mark.parametrize(
    "line",
    [
        "galaxy --workers 2",
        "spike_and_slab --workers 0",
        "spike_and_slab --workers 2 --cluster tcp://127.0.0.1:1",
        "spike_and_slab --checkpoint run.nc -o run.nc",
    ],
)
def test_flags_that_cannot_work_are_refused(line, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli.run(["fit", *line.split()]) == 2
    assert line.split()[1] in capsys.readouterr().err
