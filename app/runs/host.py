"""The door to the processor: checks the limits, shares equal runs and sweeps, and caches them."""

import math
import time
from collections import deque
from collections.abc import Hashable, Iterable
from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

from cachetools import LRUCache

import fesmc
from fesmc.app.capacity.limits import MEGA, Limits
from fesmc.app.runs.run import Computation, Job, Run
from fesmc.app.runs.tasks import FairExecutor, Remote, Sweeping, SweepWork
from fesmc.app.runs.turns import Turns
from fesmc.sweeps import plan

_KEPT_SWEEPS = 40  # A run in one takes a kilobyte or two.


@dataclass
class _Account:
    """What one visitor has going."""

    executor: FairExecutor
    sweeps: dict[str, Sweeping] = field(default_factory=dict)
    starts: deque[float] = field(default_factory=deque)


class Host:
    """Call it from one thread only: the server's event loop."""

    def __init__(self, limits: Limits, turns: Turns) -> None:
        self._limits, self._turns = limits, turns
        self._accounts: dict[object, _Account] = {}
        self._in_use: set[Computation] = set()
        self._shared: dict[Hashable, Computation] = {}  # those in use that anyone may watch
        self._cache = LRUCache[Hashable, Computation](limits.cache_mb * MEGA, lambda c: c.nbytes)
        self._sweeps = LRUCache[Hashable, SweepWork](_KEPT_SWEEPS)
        self._cluster: tuple[Executor, Turns] | None = None

    def use_cluster(self, executor: Executor, slots: int) -> None:
        """Send sweeps of bundled data there, `slots` runs at a time. Own data stay here."""
        self._cluster = executor, Turns(slots, slots)

    def request(self, job: Job, owner: object) -> Run:
        """A run for the visitor `owner`, or a ValueError that says why not."""
        computation = self._shared.get(job.key) or self._cache.pop(job.key, None)
        if computation is None or computation.error:
            self._limits.check_run(job.target, job.settings)
            self._check_rate(owner)
            self._make_room(job.footprint, owner)
            starts = self._account(owner).starts
            computation = Computation(job, self._turns, self._limits.seconds, urgent=not starts)
            starts.append(time.monotonic())
        if job.key:
            self._shared[job.key] = computation
        self._in_use.add(computation)
        return Run(computation, owner, self._put_away)

    def sweep(
        self,
        job: Job,
        owner: object,
        over: str,
        values: Iterable[int | str] | None = None,
        repeats: int | None = None,
        purpose: str = "",
    ) -> Sweeping:
        """`fesmc.sweep`, in place of the owner's last for this purpose, or a ValueError."""
        values = None if values is None else tuple(values)
        key = job.key and (job.key, over, values, repeats)
        work = self._sweeps.get(key)
        if work is None or work.stopped:
            work = self._start_sweep(job, owner, key or owner, over, values, repeats)
        if key:
            self._sweeps[key] = work
        held, sweeping = self._account(owner).sweeps, Sweeping(work)
        if purpose in held:
            held[purpose].cancel()
        held[purpose] = sweeping
        return sweeping

    def _start_sweep(
        self,
        job: Job,
        owner: object,
        payer: object,
        over: str,
        values: tuple[int | str, ...] | None,
        repeats: int | None,
    ) -> SweepWork:
        """Its turns are those of `payer`, since a shared sweep can outlast whoever started it."""
        planned = plan(job.settings, over, values, repeats)
        self._limits.check_sweep_length(len(planned))  # before settings are made for thousands
        self._limits.check_sweep(job.target, [fesmc.Settings(**run) for run in planned])
        self._check_rate(owner)
        fair = partial(FairExecutor, owner=payer, seconds=self._limits.seconds, long=True)
        executor = fair(self._turns)
        if self._cluster and job.key and job.portable:
            remote, turns = self._cluster
            executor = fair(turns, remote=Remote(remote, executor))
        stream = fesmc.iterate_sweep(
            job.target, over, values, repeats=repeats, executor=executor, **job.settings.values()
        )
        self._account(owner).starts.append(time.monotonic())
        return SweepWork(stream, executor)

    def executor(self, owner: object) -> FairExecutor:
        """For the owner's other heavy calls, of a few seconds at most."""
        return self._account(owner).executor

    def leave(self, owner: object) -> None:
        """Stop all of the owner's work, and forget them."""
        for computation in list(self._in_use):
            for run in computation.viewers:
                if run.owner == owner:
                    run.release()
        if account := self._accounts.pop(owner, None):
            account.executor.shutdown(wait=False, cancel_futures=True)
            for sweeping in account.sweeps.values():
                sweeping.cancel()

    def stop(self) -> None:
        """Stop everybody's work."""
        owners = {run.owner for computation in self._in_use for run in computation.viewers}
        for owner in owners | set(self._accounts):
            self.leave(owner)

    def _account(self, owner: object) -> _Account:
        if owner not in self._accounts:
            self._accounts[owner] = _Account(FairExecutor(self._turns, owner, self._limits.seconds))
        return self._accounts[owner]

    def _check_rate(self, owner: object) -> None:
        starts, a_minute_ago = self._account(owner).starts, time.monotonic() - 60
        while starts and starts[0] <= a_minute_ago:
            starts.popleft()
        if len(starts) >= self._limits.starts:
            raise ValueError(
                f"This server starts at most {self._limits.starts:,} runs a minute for each "
                f"visitor. Try again in {math.ceil(starts[0] - a_minute_ago)} s."
            )

    def _make_room(self, needed: int, owner: object) -> None:
        """The owner's own runs do not count against them, since the new one replaces one."""
        others = [c for c in self._in_use if any(run.owner != owner for run in c.viewers)]
        free = self._limits.memory_mb * MEGA - sum(c.nbytes for c in others) - needed
        if free < 0:
            raise ValueError(
                "This server has no memory to spare for a run of this size now. "
                "Lower the particles or components, or try again later."
            )
        while self._cache.currsize > free:
            self._cache.popitem()

    def _put_away(self, computation: Computation) -> None:
        if computation.viewers:
            return
        self._in_use.remove(computation)
        if self._shared.get(computation.key) is computation:
            del self._shared[computation.key]
            if computation.result is not None:
                with suppress(ValueError):  # it is larger than the whole cache
                    self._cache[computation.key] = computation
