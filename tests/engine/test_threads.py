import math

import numpy as np
import pytest

from fesmc.kernels.threads import cpu_quota, share_out


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, math.inf),
        ({"cpu.max": "max 100000\n"}, math.inf),
        ({"cpu.max": "150000 100000\n"}, 1.5),
        ({"cpu/cpu.cfs_quota_us": "-1\n", "cpu/cpu.cfs_period_us": "100000\n"}, math.inf),
        ({"cpu/cpu.cfs_quota_us": "200000\n", "cpu/cpu.cfs_period_us": "100000\n"}, 2),
    ],
)
def test_a_containers_quota_is_read(tmp_path, files, cores):
    (tmp_path / "cpu").mkdir()
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    assert cpu_quota(tmp_path) == cores


@pytest.mark.parametrize("threads", [1, 2, 7])
@pytest.mark.parametrize("terms", [1, 1e4, 1e8])
def test_every_particle_is_visited_once(threads, terms):
    visits = np.zeros(1001, dtype=int)

    def visit(start, stop):
        visits[start:stop] += 1

    share_out(visit, 1001, terms, threads)
    assert (visits == 1).all()
