"""Check what pyproject.toml promises beyond the pinned versions. Needs the package index.

    python .ci/check_bounds.py oldest|newest [arguments for pytest]
    python .ci/check_bounds.py platforms

`oldest` tests the oldest Python with the lower bound of every dependency. `newest` tests the newest
Python that numba supports with the newest release of everything. Both get their Python from
conda-forge through micromamba, and run the quick tests and the browser tests marked `bounds`.
`platforms` has pip find wheels of everything, with the pins and without, for other machines.
"""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from pathlib import Path

from check_install import PIP, ROOT, build_wheel
from packaging.requirements import Requirement

OLDEST_PYTHON, NEWEST_PYTHON = "3.11", "3.15"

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


def create_environment(folder, *packages):
    """Install these conda-forge packages in `folder`, and return the path of their Python."""
    if not shutil.which("micromamba"):
        sys.exit("Install micromamba, which provides the Python for this check.")
    command = ["micromamba", "create", "--quiet", "--yes", "--root-prefix", folder / "mamba"]
    command += ["--prefix", folder / "env", "--override-channels", "--channel", "conda-forge"]
    subprocess.run([*command, "pip", *packages], check=True)
    return folder / "env/bin/python"


def install_and_test(python, folder, requirements, arguments):
    """Install a wheel of fesmc, run the tests with it, and return whether any failed."""
    pip = [python, "-m", "pip", "--disable-pip-version-check"]
    wanted = [f"{build_wheel(folder)}[dask,test]", *requirements]
    subprocess.run([*pip, "install", "-qq", "--no-compile", *wanted], check=True)
    installed = subprocess.check_output([*pip, "list", "--format=freeze"], text=True)
    print(*installed.split(), flush=True)
    os.environ.update(FESMC_REQUIRE_BROWSER="1", OPENBLAS_NUM_THREADS="1")
    os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")
    options = [f"--basetemp={folder}/tests", "-pno:cacheprovider", "--disable-warnings", *arguments]
    # The quick tests come first, so that the page finds most of its kernels compiled.
    quick = ["make", "--silent", "quick", f"BIN={python.parent}", f"ARGS={shlex.join(options)}"]
    browser = [python, "-m", "pytest", "--quiet", "-m", "bounds", "tests/browser", *options]
    statuses = [subprocess.run(command, cwd=ROOT).returncode for command in (quick, browser)]
    return any(statuses)


def oldest(folder, *arguments):
    bounds = [
        f"{each.name}=={bound.version}"
        for each in holding(dependencies())
        for bound in each.specifier
        if bound.operator == ">="
    ]
    python = create_environment(folder, f"python={OLDEST_PYTHON}")
    return install_and_test(python, folder, bounds, arguments)


def newest(folder, *arguments):
    # h5py and CleverCSV have no wheels for this Python yet. They build soonest unoptimised.
    python = create_environment(folder, f"python={NEWEST_PYTHON}", "hdf5=1.14")
    os.environ.update(HDF5_DIR=str(folder / "env"), CFLAGS="-O0 -g0", PIP_NO_CACHE_DIR="1")
    return install_and_test(python, folder, [], arguments)


def platforms(folder):
    for system, processor, tag in PLATFORMS:
        machine = {"sys_platform": system, "platform_machine": processor}
        wanted = written(folder / "wanted.txt", holding(dependencies(), **machine))
        pinned = written(folder / "pinned.txt", holding(pins(), **machine))
        command = [*PIP, "download", "--only-binary", ":all:", "--platform", tag, "-r", wanted]
        for extra in ([], ["--constraint", pinned]):
            subprocess.run([*command, *extra, "--dest", folder / tag], check=True)
        print(tag, "has", *(path.name for path in (folder / tag).glob("numba-*")), flush=True)


def main(name="", *arguments):
    checks = {check.__name__: check for check in (oldest, newest, platforms)}
    if name not in checks:
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as folder:
        if checks[name](Path(folder).resolve(), *arguments):
            sys.exit(f"The check of the {name} versions failed.")


if __name__ == "__main__":
    main(*sys.argv[1:])
