"""A run that was stopped resumes from its checkpoint, and ends as if it had not been."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from scipy import stats

import fesmc

PRIOR = {"a": stats.norm(0, 2), "b": stats.norm()}


class Counted:
    """A log likelihood of one point at a time. Ctrl-C is pressed after `stop` calls."""

    def __init__(self, stop=np.inf, centre=1):
        self.calls, self.stop, self.centre = 0, stop, centre

    def __call__(self, a, b):
        a, self.calls = float(a), self.calls + 1
        if self.calls > self.stop:
            raise KeyboardInterrupt
        return -((a - self.centre) ** 2) - 4 * b**2


def fit(function, path, prior=PRIOR, executor=None, **settings):
    target = fesmc.Target(function, prior, executor=executor)
    return fesmc.fit(target, checkpoint=path, **{"particles": 100} | settings)


def answer(result):
    return result.log_evidence, result.log_evidence_se, result.particles.tolist()


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    """An unbroken run's answer, its calls, and its checkpoint."""
    path = tmp_path_factory.mktemp("whole") / "run.ckpt"
    return answer(fit(function := Counted(), path)), function.calls, path.read_bytes()


def test_a_checkpoint_changes_nothing(whole):
    assert answer(fit(Counted(), None)) == whole[0]


def test_interrupted_runs_add_up_to_the_whole(whole, tmp_path):
    expected, calls, _ = whole
    for _ in range(3):
        with pytest.raises(KeyboardInterrupt):
            fit(Counted(stop=calls // 4), tmp_path / "run.ckpt")
    with ThreadPoolExecutor(1) as pool:
        assert answer(fit(rest := Counted(), tmp_path / "run.ckpt", executor=pool)) == expected
    assert rest.calls < 0.3 * calls
    assert answer(fit(Counted(stop=50), tmp_path / "run.ckpt")) == expected


def test_a_file_may_be_cut_short_or_damaged_anywhere(whole, tmp_path):
    expected, _, content = whole
    for end in (0, 30, *np.random.default_rng(0).integers(len(content), size=3)):
        (path := tmp_path / "run.ckpt").write_bytes(content[:end] + bytes(40 * int(end > 1000)))
        assert answer(fit(Counted(), path)) == expected
        assert answer(fit(Counted(stop=50), path)) == expected


@pytest.mark.parametrize(
    ("other", "cause"),
    [
        ({"seed": 2}, "seed=1, not 2"),
        ({"particles": 1000}, "particles=100, not 1000"),
        ({"function": Counted(centre=1.01)}, "another likelihood"),
        ({"prior": PRIOR | {"b": stats.norm(0, 1.01)}}, "another prior"),
        ({"prior": dict(reversed(PRIOR.items()))}, "parameters=a,b, not b,a"),
    ],
)
def test_another_run_is_refused_and_the_file_kept(whole, tmp_path, other, cause):
    (path := tmp_path / "run.ckpt").write_bytes(whole[2])
    with pytest.raises(ValueError, match=cause):
        fit(**{"function": Counted(), "path": path} | other)
    assert path.read_bytes() == whole[2]


def test_what_is_no_checkpoint_is_left_alone(tmp_path):
    (path := tmp_path / "data.csv").write_text("x\n1\n")
    for given, cause in ((path, "not a checkpoint"), (tmp_path, "must be a file"), (True, "name")):
        with pytest.raises(ValueError, match=cause):
            fit(Counted(), given)
    with pytest.raises(ValueError, match=r"fesmc\.Target"):
        fesmc.fit([1.0, 2.0, 4.0], checkpoint=path)
    assert path.read_text() == "x\n1\n"


def test_a_noisy_run_is_read_back_as_it_was(tmp_path):
    rng = np.random.default_rng(0)

    def noisy(a, b):
        return -(a**2) - b**2 + rng.normal(0, 0.1, np.shape(a))

    assert answer(fit(noisy, tmp_path / "run.ckpt")) == answer(fit(noisy, tmp_path / "run.ckpt"))
