"""A class of visitors against `fesmc serve` with the public limits, on loopback.

python benchmarks/load.py [same seeds sweep churn] [--visitors N] [--gap SECONDS] [--query LINK]

Each visitor fetches the page with its files, opens its websocket, presses More settings and
acknowledges every frame. They share this machine's cores with the server.
"""

import argparse
import asyncio
import itertools
import sys
import time
from pathlib import Path

import numpy as np
import psutil
from common import processor
from tornado.httpclient import AsyncHTTPClient

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from hosting.client import Guest, host

PATIENCE = 1800  # seconds, after which a scenario is given up
CLASSES = {"same": (100, 0.1), "seeds": (60, 1.0)}  # visitors, and the seconds between them


class Gauges:
    """Samples the health check and the server's memory, five times a second."""

    def __init__(self, server):
        self.process, self._url = psutil.Process(server.process.pid), server.url + "health"
        self.answers, self.peak = [], 0.0
        self._http = AsyncHTTPClient(force_instance=True, max_clients=1000)

    @property
    def megabytes(self):
        return self.process.memory_info().rss / 1e6

    @property
    def cpu(self):
        return sum(self.process.cpu_times()[:2])

    async def sample(self):
        # Checks go out on schedule, answered or not, so that a stall counts for its whole length.
        async with asyncio.TaskGroup() as checks:
            while True:
                self.peak = max(self.peak, self.megabytes)
                checks.create_task(self._check())
                await asyncio.sleep(0.2)

    async def _check(self):
        start = time.monotonic()
        await self._http.fetch(self._url, request_timeout=120)
        self.answers.append(time.monotonic() - start)

    async def cores(self, seconds):
        before = self.cpu
        await asyncio.sleep(seconds)
        return (self.cpu - before) / seconds

    async def until_idle(self):
        """Seconds until the server has been seen to use under a quarter of a core."""
        start = time.monotonic()
        while await self.cores(0.2) >= 0.25:
            pass
        return time.monotonic() - start


def spread(name, values):
    middle, high = np.quantile(values, [0.5, 0.95])
    print(f"  {name}: median {middle:.2f} s, 95% {high:.2f} s, most {max(values):.2f} s")


async def lesson(server, gauges, queries, gap):
    """Visitors arrive `gap` seconds apart, watch to the end, and stay until the last is done."""
    guests, cpu = [Guest(server.url, query) for query in queries], gauges.cpu
    settings, staying = [], []

    async def stay(guest):
        """One that stopped listening would miss the server's pings, and be cut off."""
        while True:
            await guest.hear()

    async def attend(guest, delay):
        await asyncio.sleep(delay)
        start = time.monotonic()
        await guest.open(files=True)
        if "hide=" not in queries[0]:
            await guest.unfold()
        settings.append(time.monotonic() - start)
        await guest.watch()
        staying.append(asyncio.create_task(stay(guest)))
        return time.monotonic() - start

    durations = await asyncio.gather(*(attend(g, gap * n) for n, g in enumerate(guests)))
    ends = [dict(guest.state["figures"]) for guest in guests]
    finished = sum(bool(end) and end.get("Progress", "100%") == "100%" for end in ends)
    answers = {end.get("Log evidence") for end in ends}
    queued = sum("in line" in str(guest.sentences) for guest in guests)
    print(f"  finished: {finished} of {len(guests)}, with {len(answers)} distinct log evidences")
    print(f"  told their place in line: {queued}")
    spread("first word", [guest.greeted for guest in guests])
    spread("first frame", [guest.first_frame for guest in guests])
    spread("the sidebar answers", settings)
    spread("last frame", durations)
    used, sent = gauges.cpu - cpu, sum(guest.received for guest in guests) / 1e6
    print(f"  each visit: {used / len(guests):.2f} s of CPU, {sent / len(guests):.2f} MB sent")
    await asyncio.sleep(3)
    print(f"  with all pages open and finished: {await gauges.cores(2):.0%} of a core")
    for task in staying:
        task.cancel()
    for guest in guests:
        await guest.leave()
    assert finished == len(guests)


async def class_sweep(server, visitors):
    """One visitor's sweep, and then another that a class starts within ten seconds.

    Each has the page open, and is timed from the press of the button.
    """

    async def seated(seed):
        return await Guest(server.url, f"view=sweeps&seed={seed}").open(files=True)

    async def wait(guest, delay):
        await asyncio.sleep(delay)
        start = time.monotonic()
        await guest.click("Start sweep")
        await guest.hear_of("All 10 runs finished")
        await guest.leave()
        return time.monotonic() - start

    alone = await wait(await seated(100), 0)
    guests = [await seated(200) for _ in range(visitors)]
    waits = await asyncio.gather(*(wait(g, 10 * n / visitors) for n, g in enumerate(guests)))
    print(f"  one alone: {alone:.1f} s. The slowest of {visitors}: {max(waits) / alone:.2f} × that")


def is_under_way(state):
    return state["position"] > 2


async def watch_to_the_end(guest):
    await guest.watch()


async def leave_mid_run(guest):
    await guest.watch(is_under_way)


async def fit_a_file(guest):
    values = np.random.default_rng(0).normal([0, 4], size=(2500, 2)).round(1)
    await guest.upload("\n".join(map(str, values.flat)).encode())
    await guest.watch(lambda state: state.get("finished"))


async def sweep(guest):
    await guest.hear_of("All 4 runs finished")


# Of every ten visits: the link, what the visitor does, and whether they say that they are leaving.
HABITS = [
    *[("", watch_to_the_end, True), ("", leave_mid_run, True)] * 3,
    ("", watch_to_the_end, True),
    ("", leave_mid_run, False),
    ("view=yours", fit_a_file, True),
    ("view=sweeps&sweep=components&values=2,3&repeats=2", sweep, True),
]


async def churn(server, gauges, visits, query):
    """Four at a time, each with a seed of their own."""
    first = await Guest(server.url, "speed=top").open()  # starts the kernels' lasting threads
    await first.watch()
    await first.leave()
    await gauges.until_idle()
    threads, seeds, ended = gauges.process.num_threads(), iter(range(visits)), itertools.count(1)
    print(f"  at the start: {threads} threads, {gauges.megabytes:.0f} MB", flush=True)

    async def visit_in_turn():
        for seed in seeds:
            link, habit, polite = HABITS[seed % len(HABITS)]
            link += f"&speed=top&particles=2000&seed={seed}&{query}"
            await habit(guest := await Guest(server.url, link).open())
            await guest.leave() if polite else guest.socket.close()
            if (count := next(ended)) % max(visits // 10, 1) == 0:
                now = f"{gauges.process.num_threads()} threads, {gauges.megabytes:.0f} MB"
                print(f"  after {count} visits: {now}", flush=True)

    await asyncio.gather(*(visit_in_turn() for _ in range(4)))
    long = await Guest(server.url, "speed=top&components=8").open()
    await long.watch(is_under_way)
    busy = await gauges.cores(1)
    await long.leave()
    print(f"  closing a tab freed its {busy:.1f} cores in {await gauges.until_idle():.1f} s")
    await asyncio.sleep(8)
    print(f"  at the end: {gauges.process.num_threads()} threads, {gauges.megabytes:.0f} MB")
    assert gauges.process.num_threads() <= threads


async def measure(server, scenario, options):
    AsyncHTTPClient.configure(None, max_clients=1000)
    gauges = Gauges(server)
    sampling = asyncio.create_task(gauges.sample())
    async with asyncio.timeout(PATIENCE):
        if scenario == "churn":
            await churn(server, gauges, options.visits, options.query)
        elif scenario == "sweep":
            await class_sweep(server, options.visitors or 30)
        else:
            count, gap = CLASSES[scenario]
            seeds = [f"seed={n}" * (scenario == "seeds") for n in range(options.visitors or count)]
            gap = gap if options.gap is None else options.gap
            await lesson(server, gauges, [f"{seed}&{options.query}" for seed in seeds], gap)
    assert not sampling.done(), sampling.exception()
    sampling.cancel()
    spread("health check", gauges.answers)
    print(f"  peak memory: {gauges.peak:.0f} MB")


def main():
    scenarios = ["same", "seeds", "sweep", "churn"]
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenarios", nargs="*", help=", ".join(scenarios))
    parser.add_argument("--visitors", type=int, help="in a class")
    parser.add_argument("--gap", type=float, help="seconds between arrivals")
    parser.add_argument("--visits", type=int, default=1000, help="for churn")
    parser.add_argument("--query", default="", help="added to every link")
    options = parser.parse_args()
    if not set(options.scenarios) <= set(scenarios):
        parser.error(f"the scenarios are {', '.join(scenarios)}")
    print(processor())
    for scenario in options.scenarios or scenarios:
        print(f"{scenario}:", flush=True)
        with host(limits="public") as server:
            asyncio.run(measure(server, scenario, options))
            assert "Traceback" not in (output := server.new_output()), output


if __name__ == "__main__":
    main()
