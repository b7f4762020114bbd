"""The followed particles and their tree, against ancestry that is traced row by row."""

import numpy as np
import pytest
from app_tour import tour

import fesmc
from fesmc import data
from fesmc.app.charts import single
from fesmc.app.frames import Framer
from fesmc.app.frames.lineage import FOLLOWED, MOST_COPIES, UNRELATED
from fesmc.app.frames.types import Tree
from fesmc.models import DoubleWell

RUNS = {
    "every step": ("galaxy", {"repair": "off"}),
    "some steps": ("galaxy", {"preset": "paper", "resampling": "multinomial", "repair": "off"}),
    "degenerate": ("iris", {"ess_threshold": 0.02, "temperatures": 3, "repair": "off"}),
    "model": (DoubleWell(), {"resampling": "residual"}),
    "few": (DoubleWell(), {"particles": 50, "resampling": "stratified"}),
}


def framed(target, **settings):
    target = data.load(target) if isinstance(target, str) else target
    settings = {"particles": 400, "move_steps": 2} | settings
    framer = Framer(stages=True)
    return [(snapshot, framer(snapshot)) for snapshot in fesmc.iterate(target, **settings)]


@pytest.fixture(scope="module", params=RUNS)
def run(request):
    target, settings = RUNS[request.param]
    return framed(target, **settings)


def test_the_marks_are_the_particles_themselves(run):
    assert any(frame.resampled for _, frame in run)
    for snapshot, frame in run:
        followed = frame.followed
        before = snapshot.stages[-3 if snapshot.resampled else -1].cloud
        np.testing.assert_allclose(followed.start, np.array(before.plane)[..., :FOLLOWED])
        np.testing.assert_allclose(
            followed.weights / len(before.weights), before.weights[:FOLLOWED]
        )
        if not snapshot.resampled:
            assert followed.copies is followed.end is None
            continue
        ancestors = snapshot.stages[-2].ancestors
        rows = np.flatnonzero(ancestors < FOLLOWED)[:MOST_COPIES]
        assert [*followed.copies] == [np.sum(ancestors == n) for n in range(followed.weights.size)]
        assert [*followed.parents] == [*ancestors[rows]]
        np.testing.assert_allclose(followed.end, np.array(snapshot.cloud.plane)[..., rows])
        assert [s.followed.end is None for s in frame.stages[-2:]] == [True, False]


def test_the_tree_is_the_true_ancestry(run):
    lineages = [np.arange(run[0][0].settings.particles)]  # each one's row at iterations -1, 0, …
    for snapshot, frame in run:
        if snapshot.resampled:
            lineages = [rows[snapshot.stages[-2].ancestors] for rows in lineages]
        lineages.append(np.arange(lineages[0].size))
        tree, apart = frame.tree, np.diff(lineages)[:, : FOLLOWED - 1] != 0
        assert [*tree.parted] == [*(apart.argmax(axis=0) - 1)]
        counts = [np.unique(rows).size for rows in lineages]
        assert tree.lines[0] == counts[0]
        steps = np.searchsorted(tree.since, np.arange(snapshot.iteration + 1), side="right") - 1
        assert [*tree.lines[steps]] == counts[1:]


def test_branches_fork_where_the_lines_parted():
    parted = np.array([3, 3, 1, UNRELATED], np.int32)
    drawn = single.branches(Tree(0, parted, parted, parted), now=5)
    assert {*zip(*drawn.values(), strict=True)} == {
        (3, 0, 5, 0), (3, 1, 5, 1), (3, 2, 5, 2), (3, 0, 3, 2), (1, 1, 3, 1),  # triplets
        (1, 3, 5, 3), (1, 1, 1, 3), (-0.5, 2, 1, 2),  # their cousin
        (-0.5, 4, 5, 4),
    }  # fmt: skip


def test_a_repair_starts_new_lineages():
    run = framed("hidalgo", bias="none", temperatures=3)
    snapshot, frame = next(pair for pair in run if pair[0].phase == "check")
    assert run[frame.iteration - 1][1].tree.lines[0] < 400
    assert (frame.tree.born, [*frame.tree.lines]) == (frame.iteration, [400])
    assert frame.followed.copies is None
    np.testing.assert_allclose(frame.followed.end, np.array(snapshot.cloud.plane)[..., :FOLLOWED])


def test_a_relabelled_cloud_gets_relabelled_marks_and_no_moves():
    snapshot, frame = framed("galaxy", labels="sorted", debias="progressive")[-1]
    np.testing.assert_allclose(frame.followed.start[0].T, snapshot.result.means[:FOLLOWED])
    assert frame.followed.end is None


@pytest.mark.parametrize("view", ["run", "inside"])
@pytest.mark.parametrize("query", ["data=iris&components=2", "data=double_well"])
def test_a_link_follows_particles_until_they_are_switched_off(arrive, view, query):
    visitor = arrive(f"particles=200&move_steps=2&{query}&follow=on")
    drawings = tour(visitor, view)
    assert all("now" in d["layers"] for name, d in drawings.items() if "cloud" in name)
    assert drawings["tree"]["layers"]["living"]["y"]["shape"] == [FOLLOWED]
    assert "follow=on" in visitor.query()
    single.switch(visitor)
    assert "follow" not in visitor.query()
