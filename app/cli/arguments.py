"""The flags. Those for settings and for reading files come from their declarations."""

import argparse
from functools import partial
from importlib.metadata import version
from typing import Any, NoReturn

from fesmc import Settings, data, settings
from fesmc.app.state.reader_options import OPTIONS
from fesmc.models.base import CATALOGUE
from fesmc.models.likelihood import PARTS


class UsageError(ValueError):
    """A command that cannot be understood."""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message.removesuffix('.')}. See `{self.prog} --help`.")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def parser() -> argparse.ArgumentParser:
    top = _Parser(prog="fesmc", description="Free energy Sequential Monte Carlo.")
    top.add_argument("--version", action="version", version=f"fesmc {version('fesmc')}")
    commands = top.add_subparsers(
        dest="command", required=True, metavar="{serve,fit,sweep,classify,lessons}"
    )

    def command(name: str, about: str, usage: str | None = None) -> argparse.ArgumentParser:
        return commands.add_parser(name, help=about, description=about, usage=usage)

    serve = command("serve", "Serve the dashboard.")
    serve.add_argument(
        "target", nargs="?", metavar="FILE.py", help="Open on the fesmc.Target that this defines."
    )
    serve.add_argument("--port", type=int, help="Default: FESMC_PORT, PORT, or 5006.")
    serve.add_argument("--address", help="Where to listen. Default: FESMC_ADDRESS, or 127.0.0.1.")
    serve.add_argument("--prefix", help="A path to serve under. Default: FESMC_PREFIX, or none.")
    serve.add_argument(
        "--origin", action="append", dest="origins", metavar="HOST[:PORT]",
        help="A name that visitors reach the page by; may be repeated. Default: FESMC_ORIGINS, or "
        "this machine's.",
    )  # fmt: skip
    serve.add_argument(
        "--model", action="append", dest="models", metavar="FILE.py:NAME",
        help="Put a fesmc.Model of yours on the page; may be repeated. A module's name may stand "
        "for the file. Default: FESMC_MODELS.",
    )  # fmt: skip
    serve.add_argument("--show", action="store_true", help="Open the page in a browser.")

    lessons = command(
        "lessons", "Write the lessons, with their runs, as pages that need no server."
    )
    lessons.add_argument("folder", metavar="FOLDER", help="Open index.html in it afterwards.")
    lessons.add_argument(
        "names", nargs="*", metavar="NAME", help="Only these lessons, as in links."
    )
    lessons.add_argument("-q", "--quiet", action="store_true", help="No notes of progress.")

    fit = command("fit", "Fit a mixture, or sample a target.", "%(prog)s FILE_OR_NAME [options]")
    _add_common(
        fit,
        "A name ending in .nc (the whole run), .csv or .json (the summary), particles.csv, "
        "memberships.csv, .md or .tex (tables), .txt (methods), .png, .svg, .pdf or .py; or a "
        "folder, for all of them; or .html, for a replay.",
    )
    fit.add_argument(
        "--by", metavar="COLUMN", help="Compare the samples that this column names: they share "
        "the components, and have their own proportions.",
    )  # fmt: skip
    fit.add_argument(
        "--sensitivity", action="store_true",
        help="Repeat the fit under other priors, and say whether the answer holds.",
    )  # fmt: skip
    fit.add_argument(
        "--versus", action="append", default=[], type=_difference, metavar="SETTING=VALUE",
        help="Make the replay a comparison with a run that differs so, such as bias=none. May be "
        "repeated.",
    )  # fmt: skip

    costly = fit.add_argument_group("for a fesmc.Target with a slow likelihood")
    costly.add_argument(
        "--checkpoint", metavar="PATH",
        help="Keep the run in this file as it goes. The same command resumes from it.",
    )  # fmt: skip
    spread = costly.add_mutually_exclusive_group()
    spread.add_argument(
        "--workers", type=_workers, metavar="N", help="Call the likelihood in so many processes."
    )
    spread.add_argument(
        "--cluster", metavar="ADDRESS",
        help="Call it on this Dask cluster, whose workers must have the file at the same path.",
    )  # fmt: skip

    sweep = command("sweep", "Repeat a fit over seeds or over a setting.", fit.usage)
    sweep.add_argument(
        "--over", default="seed", metavar="SETTING", type=lambda name: name.replace("-", "_"),
        help="The setting to vary; or form, for each family and for logarithms. Default: seed.",
    )  # fmt: skip
    sweep.add_argument(
        "--values", nargs="+", metavar="VALUE",
        help="Its values. Seeds, bins, components and forms have usual ones.",
    )  # fmt: skip
    sweep.add_argument(
        "--repeats", type=int, metavar="N",
        help="Seeds for each value. Default: 5, or 10 over seeds, or 1 over forms.",
    )  # fmt: skip
    for each in (serve, sweep):
        each.add_argument("--scheduler", metavar="ADDRESS", help="Run sweeps on this Dask cluster.")
    _add_common(sweep, "A name ending in .csv (a row for each run), .json, .png, .svg or .pdf.")

    classify = command(
        "classify", "Give new values their component probabilities under a saved run.",
        "%(prog)s RUN FILE_OR_NAME [options]",
    )  # fmt: skip
    classify.add_argument("run", metavar="RUN", help="A file that `fit --output run.nc` wrote.")
    classify.add_argument("source", metavar="FILE_OR_NAME", help="The values, as for `fit`.")
    classify.add_argument("-o", "--output", metavar="PATH", help="CSV. Default: standard output.")
    classify.add_argument("-q", "--quiet", action="store_true", help="No notes.")
    _add_reading(classify)
    return top


def _add_common(command: argparse.ArgumentParser, outputs: str) -> None:
    command.add_argument(
        "source", metavar="FILE_OR_NAME",
        help="A file of data, - for standard input, a .py file that defines a fesmc.Target, "
        f"or one of {', '.join((*data.NAMES, *CATALOGUE))}.",
    )  # fmt: skip
    command.add_argument("--json", action="store_true", help="Print JSON in place of the summary.")
    command.add_argument(
        "-o", "--output", action="append", default=[], metavar="PATH",
        help=f"{outputs} May be repeated.",
    )  # fmt: skip
    command.add_argument("-q", "--quiet", action="store_true", help="No progress bar or notes.")

    group = command.add_argument_group("settings (defaults are the tuned preset's)")
    for name in settings.NAMES:
        declared = Settings.param[name]
        about = f"{declared.doc} Takes {settings.expects(name)}."
        group.add_argument(
            flag(name), type=partial(_setting, name), metavar="VALUE",
            help=f"{about} Default: {settings.as_text(declared.default)}.".replace("%", "%%"),
        )  # fmt: skip

    _add_reading(command)


def _add_reading(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("reading a file (each is worked out unless given)")
    for name, option in OPTIONS.items():
        several: Any = (
            {"nargs": "+", "action": "extend"}
            if name in ("columns", "covariates", "missing")
            else {}
        )
        choices = f" One of {', '.join(option['choices'])}." if option["choices"] else ""
        text = (option["help"] + choices).replace("%", "%%")
        group.add_argument(flag(name), metavar="VALUE", help=text, **several)


def _setting(name: str, text: str) -> Any:
    try:
        return settings.parse(name, text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(str(error)) from None


def _workers(text: str) -> int:
    if not (text.isdecimal() and 1 <= int(text) <= PARTS):
        raise argparse.ArgumentTypeError(f"expected a whole number from 1 to {PARTS}, not {text!r}")
    return int(text)


def _difference(text: str) -> tuple[str, Any]:
    name, equals, value = text.partition("=")
    if not equals:
        raise argparse.ArgumentTypeError(f"expected SETTING=VALUE, such as bias=none, not {text!r}")
    name = name.replace("-", "_")
    return name, _setting(name, value)


def chosen(given: argparse.Namespace, names: Any) -> dict[str, Any]:
    """Those of the flags that were given."""
    return {name: value for name in names if (value := getattr(given, name)) is not None}
