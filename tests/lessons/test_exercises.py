"""The notebook of exercises runs in a real kernel, and its answers are right."""

import json
from pathlib import Path

import nbformat
import numpy as np
import pytest
from nbclient import NotebookClient

from fesmc import parts

PATH = Path(__file__).parents[2] / "docs/exercises.ipynb"
MEASURE = """
import json
runs = [fesmc.fit(well, particles=4000, bias=bias) for bias in ("none", "abp")]
errors = [sampler(x_of, x_edges, seed)[2] - well.exact_free_energy(x_edges) for seed in range(16)]
high = particles[abs(y_of(particles) - 1) < 0.1]
print(json.dumps({
    "watched": [run.weights @ (x_of(run.particles) > 0) for run in runs],
    "errors": [(each - each.mean()).tolist() for each in errors],
    "shares": {name: each.tolist() for name, each in shares.items()},
    "barrier": near_barrier(sampler, debias),
    "wall": np.median(x_of(high)),
}))
"""


def test_the_notebook_runs_and_its_answers_hold(tmp_path, monkeypatch):
    for folder in ("JUPYTER_DATA_DIR", "IPYTHONDIR"):  # so that the kernel is this Python's
        monkeypatch.setenv(folder, str(tmp_path))
    notebook = nbformat.read(PATH, 4)
    assert not any(cell.get("outputs") for cell in notebook.cells)
    notebook.cells.append(nbformat.v4.new_code_cell(MEASURE))
    NotebookClient(notebook).execute(cwd=tmp_path)
    found = json.loads(notebook.cells[-1].outputs[-1].text.splitlines()[-1])

    # Over 40 seeds, the weight in the right well has a standard deviation of 0.03 with x.
    assert found["watched"] == pytest.approx([0, 0.5], abs=0.12)
    errors = np.array(found["errors"])
    assert (abs(errors.mean(axis=0)) < 5 * errors.std(axis=0, ddof=1) / np.sqrt(len(errors))).all()
    assert np.sqrt(np.mean(errors**2)) < 0.3  # against a barrier of 12
    shares = {name: np.array(each) for name, each in found["shares"].items()}
    assert shares["x"].mean() == pytest.approx(0.5, abs=4 * 0.03 / np.sqrt(len(shares["x"])))
    miss = {name: np.median(abs(each - 0.5)) for name, each in shares.items()}
    assert miss["angle"] < 0.15 < miss["x + y"]
    assert min(miss["one bin"], miss["y"]) > 0.45
    assert 0 < found["barrier"] < 0.001
    assert found["wall"] == pytest.approx(-0.7, abs=0.1)


def test_the_free_energy_counts_tails_and_fills_empty_bins():
    coordinate, edges = np.array([-9, 0.5, 9]), np.arange(4)
    assert parts.bin_of(coordinate, edges).tolist() == [0, 0, 2]
    found = parts.free_energy(coordinate, np.log([1, 3, 1]) - 2000, edges)
    assert found == pytest.approx(np.log([1, 2, 4]))


@pytest.mark.parametrize(
    ("call", "said"),
    [
        (lambda: parts.ess(np.array([0, np.nan])), "NaN"),
        (lambda: parts.bin_of(np.zeros(3), np.array([1, 0])), "increasing"),
        (lambda: parts.bin_of(np.zeros((3, 2)), np.arange(3)), "one number for each particle"),
        (lambda: parts.move(np.eye(2), lambda p: p, np.random.default_rng(0)), "N numbers"),
    ],
)
def test_a_slip_is_named(call, said):
    with pytest.raises(ValueError, match=said):
        call()
