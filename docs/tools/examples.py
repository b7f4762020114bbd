"""Run the examples of a page, or those in the docstrings, in an empty folder.

docs/reference/architecture.md says what each kind of block in a page does.
"""

import doctest
import io
import pkgutil
import re
import shlex
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager, redirect_stderr, redirect_stdout
from pathlib import Path

from fesmc.app import cli
from fesmc.app.cli import arguments

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(
    r'^(?:```|<!-- )(?P<kind>python|sh|output|check)(?: title="(?P<file>.+?)")?\n'
    r"(?P<text>.*?)^(?:```|-->)$",
    re.DOTALL | re.MULTILINE,
)


@contextmanager
def scratch_folder() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        yield shutil.copytree(ROOT / "docs/examples", Path(folder), dirs_exist_ok=True)


def run_command(line: str) -> None:
    """Run a line that calls fesmc. If it would serve or need a cluster, only check its flags."""
    words = shlex.split(line, comments=True)
    if "fesmc" not in words[:2] or words[0] == "docker":
        return
    given = arguments.parser().parse_args(words := words[words.index("fesmc") + 1 :])
    if given.command in ("serve", "lessons") or "--scheduler" in words:
        return
    with redirect_stderr(io.StringIO()) as said:
        status = cli.run(words)
    if status:
        raise RuntimeError(f"`{line}` failed: {said.getvalue()}")


def run_page(page: str, name: str) -> tuple[str, dict[str, bytes]]:
    """Return the page with what its examples printed, and the pictures that they saved."""
    printed, names = io.StringIO(), {"__name__": "example"}

    def run(block: re.Match[str]) -> str:
        if block["kind"] == "output":
            return f"```output\n{printed.getvalue().rstrip()}\n```"
        if block["kind"] != "check":
            printed.seek(0)
            printed.truncate()
        if block["file"]:
            Path(block["file"]).write_text(block["text"], "utf-8")
        if block["kind"] == "sh":
            for line in block["text"].replace("\\\n", " ").splitlines():
                run_command(line)
        else:
            above = "\n" * page.count("\n", 0, block.start("text"))  # so that errors name its line
            exec(compile(above + block["text"], name, "exec"), names)
        return block[0]

    names |= {"printed": printed.getvalue, "ROOT": ROOT}  # for the checks
    with scratch_folder() as folder, redirect_stdout(printed):
        return BLOCK.sub(run, page), {path.name: path.read_bytes() for path in folder.glob("*.png")}


def run_docstrings(page: str) -> None:
    """Run the examples of everything that the page documents."""
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    for name in re.findall(r"^::: (\S+)", page, re.MULTILINE):
        docstring = pkgutil.resolve_name(name).__doc__
        with scratch_folder():
            runner.run(doctest.DocTestParser().get_doctest(docstring, {}, name, None, None))
    if runner.failures:
        raise RuntimeError("An example in a docstring failed, as shown above.")
