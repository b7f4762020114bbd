"""Sweeps on a Dask cluster of two worker processes, on loopback."""

import os
import signal
import socket
import sys
import time
from functools import partial

import distributed
import numpy as np
import pytest
from hosting.client import free_port
from scipy import stats
from waiting import wait_until

import fesmc
from fesmc import cluster, data
from fesmc.app import cli
from fesmc.app.capacity.limits import Limits
from fesmc.app.runs import Job, tasks
from fesmc.app.runs.host import Host
from fesmc.app.runs.turns import Turns

GALAXY = data.load("galaxy").values
SWEEP = {"over": "components", "values": [2, 3], "repeats": 4, "particles": 1000, "move_steps": 10}


@pytest.fixture(scope="module")
def local():
    return fesmc.sweep(GALAXY, **SWEEP)


@pytest.fixture(scope="module")
def dask(local):  # after `local`, so that the workers find the kernels compiled
    workers = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1"}
    # The scheduler's HTTP port is open even without a dashboard.
    web = {"dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    with distributed.LocalCluster(**workers, **web) as running:
        yield running


def test_a_sweep_equals_the_local_one(dask, local):
    with cluster.connect(dask.scheduler_address, timeout=60) as executor:
        assert cluster.capacity(executor) == 2
        far = fesmc.sweep(GALAXY, **SWEEP, executor=executor)
    assert far == local
    for theirs, ours in zip(far.runs, local.runs, strict=True):
        assert theirs.free_energy.tobytes() == ours.free_energy.tobytes()


def test_it_still_does_when_a_worker_is_killed_halfway(dask, local, tmp_path):
    killed = tmp_path / "killed"

    def deadly(run_one, values, over, settings):
        """The fifth run of eight takes its worker down, result and all, the first time."""
        outcome = run_one(values, over, settings)
        if (outcome.value, outcome.seed) == (3, 1) and not killed.exists():
            killed.touch()
            os.kill(os.getpid(), signal.SIGKILL)
        return outcome

    with cluster.connect(dask.scheduler_address, timeout=60) as executor:
        executor.submit = partial(executor.submit, deadly)
        assert fesmc.sweep(GALAXY, **SWEEP, executor=executor) == local
    assert killed.exists()


def test_a_cancelled_run_frees_its_worker(dask, tmp_path):
    def endless():
        try:
            (tmp_path / "begun").touch()
            fesmc.fit(GALAXY, move_steps=10_000, temperatures=10_000, ess_threshold=1)
        finally:
            (tmp_path / "ended").touch()

    with cluster.connect(dask.scheduler_address, timeout=60) as executor:
        future = executor.submit(endless)
        wait_until((tmp_path / "begun").exists)
        future.cancel()
        wait_until((tmp_path / "ended").exists)


def test_a_target_spreads_its_likelihood_over_the_workers(dask):
    target = partial(fesmc.Target, lambda x: -(x**2).sum(axis=1), {"a": stats.norm()})
    with cluster.connect(dask.scheduler_address, timeout=60) as executor:
        points = np.linspace(-1, 1, 200)[:, None]
        far, near = target(executor=executor), target()
        assert np.array_equal(*(each.log_target(each.particles_at(points)) for each in (far, near)))


def test_the_command_line_fits_a_target_on_the_cluster(dask, tmp_path, capsys):
    (path := tmp_path / "far_line.py").write_text(
        "import fesmc\ntarget = fesmc.Target(lambda x: -x, transform=lambda u: u, names=['x'])"
    )
    words = ["fit", str(path), "--max-calls", "1000", "--quiet"]
    said = [
        (cli.run(words + more), capsys.readouterr().out)
        for more in ([], ["--cluster", dask.scheduler_address])
    ]
    assert said[0] == said[1] == (0, said[0][1])


def test_what_is_no_scheduler_is_refused_in_time(dask):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        worker = next(iter(dask.scheduler.workers))
        port = silent.getsockname()[1]
        for address in (f"tcp://127.0.0.1:{port}", f"http://127.0.0.1:{port}", worker):
            with (
                pytest.raises(ValueError, match="No Dask scheduler"),
                cluster.connect(address, 0.3),
            ):
                pass


def test_workers_with_other_code_are_refused_and_other_processors_noted(dask, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(cluster.binding, "get_host_cpu_name", lambda: "another")
        with (
            pytest.warns(UserWarning, match="another processor"),
            cluster.connect(dask.scheduler_address, timeout=60),
        ):
            pass
    monkeypatch.setattr(cluster, "__file__", __file__)
    with (
        pytest.raises(ValueError, match="another version of fesmc"),
        cluster.connect(dask.scheduler_address, timeout=60),
    ):
        pass


def in_this_process(port):
    return distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp", host="127.0.0.1",
        scheduler_port=port, dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False},
    )  # fmt: skip


@pytest.mark.parametrize("loss", [lambda far: far.close(), lambda far: far.scale(0)])
def test_a_lost_cluster_is_named_done_without_and_found_again(loss, local):
    server, port = Host(Limits(), Turns(2, 1)), free_port()
    job = Job(GALAXY, fesmc.Settings(particles=1000, move_steps=10), "galaxy")
    with in_this_process(port) as far, cluster.connect(far.scheduler_address, 3) as executor:
        server.use_cluster(executor, 1)
        under_way = executor.submit(time.sleep, 1)
        loss(far)
        sweeping = server.sweep(job, "a", "components", [2, 3], repeats=4)
        with pytest.raises(cluster.Lost, match=f"Dask scheduler at tcp://127.0.0.1:{port} has"):
            under_way.result(60)
        wait_until(lambda: sweeping.done)
        assert (sweeping.error, sweeping.latest.runs) == ("", local.runs)
        assert sweeping._work._executor.status == tasks.NO_CLUSTER

        far.close()
        with in_this_process(port):
            wait_until(lambda: not executor.submit(pow, 2, 3).exception(60), pause=0.1)
            assert fesmc.sweep(GALAXY, **SWEEP, executor=executor) == local


@pytest.mark.parametrize("scheme", ["tcp", "nonsense"])
def test_an_address_without_a_scheduler_is_named(scheme):
    address = f"{scheme}://127.0.0.1:{free_port()}"
    with pytest.raises(ValueError, match=address), cluster.connect(address, timeout=0.2):
        pass


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match=r"\[dask\]"), cluster.connect("tcp://127.0.0.1:8786"):
        pass
