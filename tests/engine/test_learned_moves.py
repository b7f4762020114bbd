"""The parts of a target's run: its shapes, its search for peaks and its climb."""

import math

import numpy as np
import pytest
from scipy import special, stats

import fesmc
from fesmc.smc.grid import NO_BIAS
from fesmc.smc.learned import peaks
from fesmc.smc.learned.moves import LearnedMover
from fesmc.smc.learned.shapes import Piece
from fesmc.smc.problem import Distribution, Walk


def test_a_bent_piece_gives_no_point_whose_density_is_lost_to_rounding():
    """Each variable follows the square of the one before, so the last is a 128th power."""
    piece = Piece(np.zeros(8), np.eye(8), 0.0, -0.3 * np.eye(8, k=-1), np.zeros(8), np.arange(8))
    normals = 2 * np.random.default_rng(0).standard_normal((8, 2000))
    points = piece.points(normals)
    kept = np.isfinite(points).all(axis=0)
    assert 0.5 < kept.mean() < 1
    assert piece.normals(points[:, kept]) == pytest.approx(normals[:, kept], abs=0.01)


def test_a_scan_finds_one_signal_while_the_other_is_held():
    def height(x):
        return -np.minimum(np.square((x - [0.2, 0.7]) / 0.1), 1).sum(axis=-1)

    rng, start = np.random.default_rng(0), np.array([[0.2, 0.1]])
    points, heights = peaks.scan(height, start, height(start), rng.random((1000, 2)), rng)
    assert (points[0, 0], heights[0]) == (0.2, height(points)[0])
    assert points[0, 1] == pytest.approx(0.7, abs=0.1)


def test_a_peak_is_still_jumped_to_after_its_circle_is_cut_elsewhere():
    """The particles lie across the cut, so it moves. The hint is of a twin that has none."""
    target = fesmc.Target(
        lambda w: np.logaddexp(100 * np.cos(w), 100 * np.cos(w - 1.5)),
        {"w": stats.uniform(0, 2 * math.pi)},
        periodic="w",
    )
    rng, size = np.random.default_rng(0), 2000
    angles = stats.vonmises.rvs(100, size=(size, 1), random_state=rng) % (2 * math.pi)
    mover = LearnedMover(target, fesmc.Settings(move_steps=7), rng)
    twin = special.ndtri(1.5 / (2 * math.pi))
    mover.hints = (Piece.gaussian(np.array([twin]), np.array([[20.0]])),), np.array([0.3])
    start = Walk(target.particles_at(special.ndtri(angles / (2 * math.pi))))
    moved, _ = mover(start, Distribution(1.0), NO_BIAS)
    assert mover.model is not target
    assert np.mean(np.abs(moved.particles[:, 0] - 1.5) < 0.7) > 0.3


def test_scans_come_at_once_if_climbs_seldom_get_as_high_as_the_run(monkeypatch):
    """Steps have no slope to climb by, while a bell leads every climb to its top."""
    scans, scan = [], peaks.scan
    monkeypatch.setattr(peaks, "scan", lambda *given: scans.append(1) or scan(*given))
    prior = dict.fromkeys("abcdef", stats.uniform(-5, 30))
    fesmc.fit(fesmc.Target(lambda x: -np.square(x).sum(axis=-1), prior), particles=300)
    assert not scans
    fesmc.fit(fesmc.Target(lambda x: -np.square(x.round(1)).sum(axis=-1), prior), particles=300)
    assert scans
