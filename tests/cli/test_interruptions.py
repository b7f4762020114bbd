"""Signals, folders that refuse, and a damaged cache."""

import os
import signal
import subprocess
import sys

import pytest

from fesmc.app.cli import input_output
from fesmc.kernels.compile import kernel


def test_ctrl_c_is_taken_over_before_any_slow_import():
    script = "import sys; from fesmc.app.cli import main; print(*sys.modules)"
    assert "numpy" not in subprocess.check_output([sys.executable, "-c", script], text=True).split()


@pytest.mark.parametrize("name", ["SIGHUP", "SIGTERM"])
def test_a_signal_while_writing_leaves_nothing(tmp_path, monkeypatch, name):
    before = signal.signal(number := getattr(signal, name), signal.SIG_DFL)
    monkeypatch.setattr(os, "fsync", lambda descriptor: signal.raise_signal(number))
    with pytest.raises(KeyboardInterrupt):
        input_output.write({tmp_path / "a.csv": b"new"}, quiet=True)
    signal.signal(number, before)
    assert [*tmp_path.iterdir()] == []


def test_a_writable_file_in_a_read_only_folder_is_refused_before_the_run(tmp_path, monkeypatch):
    (tmp_path / "shut").mkdir()
    (file := tmp_path / "shut" / "a.csv").touch()
    (link := tmp_path / "b.csv").symlink_to(file)
    monkeypatch.setattr(os, "access", lambda path, mode: path != file.parent)  # root may write
    for path in (file, link):
        with pytest.raises(ValueError, match="permission denied"):
            input_output.check_writable([path], "")


def test_an_empty_index_in_the_cache_is_written_again(tmp_path, monkeypatch):
    def fresh():
        def double(x):
            return 2 * x

        compiled = kernel(double)
        awaited.append(compiled.awaits_caching())
        assert compiled(2) == 4
        return compiled

    awaited = []
    monkeypatch.setattr("numba.config.CACHE_DIR", str(tmp_path))
    fresh()
    (index,) = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert not fresh().compiled.stats.cache_hits
    assert fresh().compiled.stats.cache_hits
    assert awaited == [True, False, False]  # no other process is set to mend a damaged one
