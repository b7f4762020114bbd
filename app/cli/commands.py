"""What each command does."""

import argparse
import os
from contextlib import nullcontext
from pathlib import Path
from typing import Any

import fesmc
from fesmc import Settings, cluster, data, progress, settings
from fesmc.app.capacity import duration
from fesmc.app.cli import input_output, terminal, workers
from fesmc.app.cli.arguments import UsageError, chosen
from fesmc.export import files, sweep_reports, tables
from fesmc.mixture.covariates.design import columns_named
from fesmc.sweeps import FORM, plan


def serve(given: argparse.Namespace) -> None:
    from fesmc.app.hosting import server

    names = "port", "address", "prefix", "origins", "scheduler", "show", "models", "target"
    server.serve(**chosen(given, names))


def lessons(given: argparse.Namespace) -> None:
    from fesmc.app import site
    from fesmc.app.lessons import shelf
    from fesmc.app.state import own_models, sources

    sources.offer(own_models.listed(os.environ))
    found, folder = shelf(), Path(given.folder).expanduser()
    for problem in found.problems:
        terminal.say(problem)
    if unknown := [name for name in given.names if name not in found.lessons]:
        raise UsageError(f"There is no lesson {unknown[0]!r}. They are {', '.join(found.lessons)}.")
    wanted = {name: found.lessons[name] for name in given.names or found.lessons}
    input_output.check_writable([folder / "index.html"], "", new_folder=True)
    say = str if given.quiet else terminal.say
    failures = site.write(folder, wanted, lambda name: say(f"Recording {name}"))
    for failure in failures:
        terminal.say(failure)
    print(folder / "index.html")
    if failures or (found.problems and not given.names):
        raise ValueError("The site was written without the lessons that are named above.")


def fit(given: argparse.Namespace) -> None:
    keywords = chosen(given, settings.NAMES)
    target = input_output.target(given, columns_named(keywords))
    replays = [path for path in given.output if files.is_replay(path)]
    outputs = [path for path in given.output if path not in replays]
    if given.versus and not replays:
        raise UsageError("--versus is for a replay. Add --output comparison.html.")
    if given.sensitivity and isinstance(target, fesmc.Model):
        raise UsageError("--sensitivity is for a mixture, whose other priors are known.")
    input_output.check_writable(map(Path, replays), given.source)
    for path in outputs:
        kind = files.kind_of(path)
        if kind == "memberships.csv" and isinstance(target, fesmc.Model):
            raise UsageError("Only a mixture has component probabilities.")
        paths = [Path(path)] if kind else [Path(path, name) for name in files.FILES]
        input_output.check_writable(paths, given.source, new_folder=not kind)
    if given.checkpoint and replays:
        raise UsageError("--checkpoint cannot be used with a replay.")
    if given.checkpoint and Path(given.checkpoint).resolve() in (
        Path(p).resolve() for p in outputs
    ):
        raise UsageError("--checkpoint and --output must name different files.")
    with workers.spread(target, given) as spread:
        _fit(spread, keywords | {"by": given.by}, outputs, replays, given)


def _fit(
    target: data.Dataset | fesmc.Model, keywords: dict[str, Any], outputs: list[str],
    replays: list[str], given: argparse.Namespace,
) -> None:  # fmt: skip
    if replays:
        from fesmc.app.replay import Recorder  # which imports the page, and that takes seconds

        recorder = Recorder(target, dict(given.versus) or None, keywords)
        snapshots = recorder.run.snapshots
    else:
        snapshots = fesmc.iterate(target, checkpoint=given.checkpoint, **keywords)
    told = given.quiet
    for snapshot in progress.of_run(snapshots, not given.quiet):
        told = told or _warn_if_long(snapshot.seconds_left)
    result = snapshot.result
    assert result is not None
    try:
        made = {
            p: content for path in outputs for p, content in files.contents(result, path).items()
        }
        if replays:
            replay = recorder.replay()
            made |= dict.fromkeys(map(Path, replays), replay.html.encode())
        input_output.write(made, given.quiet)
        if replays and replay.reveals and not given.quiet:
            terminal.say(replay.reveals)
    finally:  # a full disk does not cost the summary too
        _report(result, given)


def _report(result: fesmc.Result, given: argparse.Namespace) -> None:
    if not given.json:
        print(result, flush=True)
    if given.sensitivity and not given.quiet:
        terminal.say("Repeating the fit under other priors.")
    checked = fesmc.sensitivity(result) if given.sensitivity else None
    if given.json:
        more = {"sensitivity": checked.as_dict()} if checked else {}
        print(files.as_json(result.summary().as_dict() | more).decode().rstrip())
    elif checked:
        print(f"\n{checked}")


def sweep(given: argparse.Namespace) -> None:
    keywords = chosen(given, settings.NAMES)
    target = input_output.target(given, columns_named(keywords))
    for path in map(Path, given.output):
        try:
            sweep_reports.maker(path)
        except ValueError as error:
            raise UsageError(str(error)) from None
        input_output.check_writable([path], given.source)
    values = given.values and _values(given.over, given.values)
    if given.over not in (*settings.NAMES, FORM):
        settings.check(given.over, None)  # says which is meant
    plan(Settings(**keywords), given.over, values, given.repeats)  # for its checks
    with cluster.connect(given.scheduler) if given.scheduler else nullcontext() as executor:
        stream = fesmc.iterate_sweep(
            target, given.over, values, repeats=given.repeats, executor=executor, **keywords
        )
        for done in progress.shown(stream, _runs_done, not given.quiet):
            if len(done.runs) == 1 and executor is None and not given.quiet:
                _warn_if_long(done.runs[0].seconds * (done.total - 1))
    try:
        paths = map(Path, given.output)
        made = {path: sweep_reports.maker(path)(done) for path in paths}
        input_output.write(made, given.quiet)
    finally:
        print(
            sweep_reports.as_json(done).decode().rstrip()
            if given.json
            else sweep_reports.as_text(done)
        )


def classify(given: argparse.Namespace) -> None:
    result = fesmc.load(given.run)
    if isinstance(
        new := input_output.target(given, columns_named(result.settings.values())), fesmc.Model
    ):
        raise UsageError(f"{given.source} has no values to classify.")
    for source in (given.source, given.run) if given.output else ():
        input_output.check_writable([Path(given.output)], source)
    content = tables.as_csv(tables.memberships(result, new))
    if given.output:
        input_output.write({Path(given.output): content}, given.quiet)
    else:
        print(content.decode("utf-8-sig"), end="")


def _values(over: str, words: list[str]) -> list[Any]:
    """Commas separate values too, unless they are part of one, as in a range of β."""
    if over == FORM:
        return [part for word in words for part in word.split(",")]
    values = []
    for word in words:
        try:
            values.append(settings.parse(over, word))
        except ValueError:
            values += [settings.parse(over, part) for part in word.split(",")]
    return values


def _runs_done(sweep: fesmc.Sweep) -> tuple[float, str]:
    return len(sweep.runs) / sweep.total, f"{len(sweep.runs)} of {sweep.total} runs"


def _warn_if_long(left: float) -> bool:
    """Whether a word was said of the seconds left."""
    if long := left >= duration.LONG:
        terminal.say(f"This will take {duration.in_words(left)} more. Fewer --particles take less.")
    return long
