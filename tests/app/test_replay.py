"""What a replay holds, and where the server makes it. tests/browser/test_replay.py plays it."""

import asyncio
import base64
import gzip
import json
import re
import threading

import numpy as np
import pytest
from app_tour import tour
from hosting.client import talk

import fesmc
from fesmc.app.replay import record
from fesmc.app.views import recording
from fesmc.app.views.export import Export
from fesmc.models import DoubleWell

VALUES, COUNTS = [1.0, 2, 3, 5, 8, 9, 10], [2, 5, 1, 0, 3, 7, 2]
SMALL = {"particles": 200, "components": 2}


def unpacked(page):
    """Its frames, and all else."""
    packed = re.search(r'octet-stream">([^<]*)', page)[1]
    *frames, _, rest = map(json.loads, gzip.decompress(base64.b64decode(packed)).splitlines())
    return frames, rest


def drawings(frame):
    boards = (json.loads(shot) for shot in frame["shots"] if shot.startswith("{"))
    return {name: drawing for board in boards for name, drawing in board.items()}


@pytest.mark.parametrize(
    ("values", "keywords"),
    [
        (VALUES, SMALL | {"counts": COUNTS, "preset": "paper"}),
        (np.column_stack([VALUES, COUNTS]), SMALL),
        (DoubleWell(), {"particles": 200}),
    ],
    ids=["counts", "pairs", "model"],
)
def test_it_holds_every_iteration_of_the_run_that_fit_makes(values, keywords):
    replay, result = record(values, **keywords), fesmc.fit(values, **keywords)
    assert str(replay.result) == str(result)
    frames, _ = unpacked(replay.html)
    assert [frame["state"]["position"] for frame in frames] == [*range(len(result.trace.ess))]
    assert ("each value's bin" in replay.reveals) == (values is VALUES)
    assert ("2,000 of the values themselves" in replay.reveals) == (np.ndim(values) == 2)


def test_a_long_run_is_thinned_and_keeps_both_ends(monkeypatch):
    monkeypatch.setattr(recording, "BUDGET", 200_000)
    replay = record(np.arange(60) ** 2, preset="paper", repair="off", **SMALL)
    frames, rest = unpacked(replay.html)
    assert 2 < len(frames) < 20
    assert rest["positions"] == [frame["state"]["position"] for frame in frames]
    assert (rest["positions"][0], rest["positions"][-1]) == (0, len(replay.result.trace.ess) - 1)


@pytest.mark.parametrize("versus", ["bias=none", {}, {"bais": "none"}, {"resolution": 1000}])
def test_a_bad_comparison_is_refused(versus):
    with pytest.raises(ValueError, match=r"versus must be|no setting 'bais'|than the range"):
        record(VALUES, versus=versus, **SMALL)


def test_a_result_says_where_replays_come_from(tmp_path):
    with pytest.raises(ValueError, match=r"fesmc\.app\.replay\.record"):
        fesmc.fit(VALUES, **SMALL).export(tmp_path / "replay.html")


@pytest.mark.parametrize(("view", "kind"), [("run", "replay"), ("compare", "comparison")])
def test_export_records_what_the_page_shows_away_from_the_loop(arrive, monkeypatch, view, kind):
    visitor = arrive("data=galaxy&particles=200&move_steps=2&versus.bins=10&follow=on")
    shown, threads, real = tour(visitor, view), [], recording._Camera

    def camera(*given):
        threads.append(threading.current_thread())
        return real(*given)

    monkeypatch.setattr(recording, "_Camera", camera)

    async def download():
        making = asyncio.create_task(Export(visitor)._prepare(f"{kind}.html"))
        await asyncio.sleep(0)
        visitor.change(seed=2)  # too late to matter
        return await making

    name, content = talk(download())
    frames, rest = unpacked(content.decode())
    assert (name, rest["following"]) == (f"galaxy-{kind}.html", True)
    assert shown.items() <= drawings(frames[-1]).items()
    assert {thread.name for thread in threads} == {"fesmc-turn"}
