"""The command line: `fesmc serve`, `fit`, `sweep`, `classify` and `lessons`."""

import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence


def main() -> int:
    """The program `fesmc`."""
    # Python would hold Ctrl-C back while numba compiles. Only writing files has anything to tidy.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # not every terminal has β
    return run(sys.argv[1:])


def run(words: Sequence[str]) -> int:
    """The exit status: 0, 1 for a failure, 2 for a command that makes no sense."""
    from fesmc.app.cli import arguments, commands, terminal  # which takes a second

    try:
        given = arguments.parser().parse_args(words)
        if given.command == "serve":
            commands.serve(given)
            return 0
        with warnings.catch_warnings(), terminal.explaining_waits(given.quiet):
            warnings.showwarning = lambda text, *where, **more: terminal.say(f"Warning: {text}")
            getattr(commands, given.command)(given)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 128 + signal.SIGINT
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
    except Exception as error:
        if os.environ.get("FESMC_TRACEBACK"):
            raise
        terminal.say(f"fesmc: {terminal.explain(error)}")
        return 2 if isinstance(error, arguments.UsageError) else 1
    return 0
