"""Check what pyproject.toml promises beyond the pinned versions. Needs the package index.

    python .ci/check_bounds.py [oldest] [newest] [platforms]

`oldest` installs the lower bound of every dependency, and tries that as check_install.py does.
`newest` does the same with no pins at all.
`platforms` has pip find wheels of everything, with the pins and without, for other machines.
"""

import os
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

import check_install
from check_install import PIP, ROOT
from packaging.requirements import Requirement

# What markers see there, and the wheels that it takes.
PLATFORMS = [
    ("darwin", "x86_64", "macosx_13_0_x86_64"),
    ("darwin", "arm64", "macosx_14_0_arm64"),
    ("win32", "AMD64", "win_amd64"),
]


def dependencies():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    return project["dependencies"] + project["optional-dependencies"]["dask"]


def pins():
    lines = (ROOT / "constraints.txt").read_text("utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def holding(lines, **machine):
    """The requirements whose markers hold on that machine, without the markers."""
    for each in map(Requirement, lines):
        if each.marker is None or each.marker.evaluate(machine):
            yield Requirement(f"{each.name}{each.specifier}")


def written(path, requirements):
    path.write_text("".join(f"{each}\n" for each in requirements))
    return path


def tried(folder, pins):
    wheel = check_install.build_wheel(folder)
    fesmc = check_install.install(f"{wheel}[dask]", folder, written(folder / "pins.txt", pins))
    check_install.check_fit(fesmc)
    check_install.check_serve(fesmc)


def oldest(folder):
    bounds = [
        f"{each.name}=={bound.version}"
        for each in holding(dependencies())
        for bound in each.specifier
        if bound.operator == ">="
    ]
    print(*bounds, flush=True)
    tried(folder, bounds)


def newest(folder):
    tried(folder, [])


def platforms(folder):
    for system, processor, tag in PLATFORMS:
        machine = {"sys_platform": system, "platform_machine": processor}
        wanted = written(folder / "wanted.txt", holding(dependencies(), **machine))
        pinned = written(folder / "pinned.txt", holding(pins(), **machine))
        command = [*PIP, "download", "--only-binary", ":all:", "--platform", tag, "-r", wanted]
        for extra in ([], ["--constraint", pinned]):
            subprocess.run([*command, *extra, "--dest", folder / tag], check=True)
        print(tag, "has", *(path.name for path in (folder / tag).glob("numba-*")), flush=True)


def main():
    checks = {check.__name__: check for check in (oldest, newest, platforms)}
    for name in sys.argv[1:] or checks:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            checks[name](Path(folder).resolve())
            os.chdir(ROOT)
        print(f"{name} passed", flush=True)


if __name__ == "__main__":
    main()
