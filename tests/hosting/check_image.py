"""Run an image that buildah has built, without a Docker engine. Needs root.

buildah bud --isolation chroot --format docker -t fesmc . && python tests/hosting/check_image.py

The image's own command, variables and user run as process 1 on loopback, with a read-only root
and an empty /tmp: once on this processor, and once as if on one that it holds no kernels for.
"""

import json
import subprocess
import sys
import time
from pathlib import Path

import psutil
from playwright.sync_api import sync_playwright

sys.path.insert(0, str(Path(__file__).parents[1]))
from browser.driver import Dashboard, launch
from hosting.client import free_port, is_healthy
from waiting import wait_until

ENTER = """set -e; root=$1 user=$2; shift 2
mount --bind "$root" "$root"; mount -o remount,bind,ro "$root"
mount -t tmpfs tmp "$root/tmp"; mount -t proc proc "$root/proc"; mount --rbind /dev "$root/dev"
exec chroot --userspec "$user" "$root" /usr/bin/env -i -C /tmp "$@"
"""


def buildah(*words):
    return subprocess.check_output(["buildah", *words], text=True).strip()


def check(root, config, browser, *variables):
    port = free_port()
    variables = [*config["Env"], "FESMC_ADDRESS=127.0.0.1", *variables]
    enter = ["unshare", "--mount", "--pid", "--kill-child", "sh", "-c", ENTER, "sh", root]
    enter += [config["User"], *variables]
    url, start = f"http://127.0.0.1:{port}/class/", time.monotonic()
    flags = "--port", str(port), "--prefix", "/class"  # which the health check must follow
    process = subprocess.Popen([*enter, *config["Entrypoint"], *config["Cmd"], *flags])
    try:
        wait_until(lambda: process.poll() is not None or is_healthy(url), 300, pause=0.2)
        print(f"  healthy after {time.monotonic() - start:.1f} s")
        (server,) = psutil.Process(process.pid).children()
        beside = ["nsenter", "--target", str(server.pid), "--mount", "--root", "--wd", "env", "-i"]
        subprocess.run([*beside, *variables, *config["Healthcheck"]["Test"][1:]], check=True)
        assert server.uids().effective != 0

        dashboard = Dashboard(browser, url).open("data=iris&components=2&particles=1000&speed=top")
        dashboard.wait_until_finished()
        dashboard.tab("Export")
        for kind in ("PNG", "netCDF"):  # their libraries are the likeliest to want a disk
            with dashboard.page.expect_download() as download:
                dashboard.page.locator("button").get_by_text(kind, exact=True).click()
            print(f"  downloaded {download.value.suggested_filename}")
        fit_other_data(dashboard)
        assert dashboard.problems == []

        compiled = count_kernels(f"/proc/{server.pid}/root/tmp") - count_kernels(f"{root}/opt")
        print(f"  kernels compiled since the start: {compiled}")
        start = time.monotonic()
        server.terminate()
        assert process.wait(10) == 0
        print(f"  exited {time.monotonic() - start:.1f} s after SIGTERM")
        return compiled
    finally:
        process.kill()


def fit_other_data(dashboard):
    """Fit a table, and a file with limits, which have kernels of their own."""
    dashboard.open("data=iris4&components=2&particles=500&speed=top").wait_until_finished()
    dashboard.open("particles=500&max_components=3&speed=top&view=yours")
    cells = ["lead", "<2", "<2", *(f"{2 + step * step / 40:.2f}" for step in range(40))]
    file = {"name": "lead.csv", "mimeType": "text/csv", "buffer": "\n".join(cells).encode()}
    dashboard.page.get_by_label("Choose a file").set_input_files(file)
    dashboard.wait_for_text("beyond a limit")
    dashboard.press("Fit these data")
    dashboard.wait_for_link("data=own")
    dashboard.tab("Answer")
    dashboard.wait_for_text("The data most probably hold")


def count_kernels(folder):
    return sum(1 for _ in Path(folder).rglob("*.nbc"))


def check_pins(root):
    def name(text):
        return text.lower().replace("_", "-")

    lines = (Path(__file__).parents[2] / "constraints.txt").read_text().splitlines()
    pins = {name(line.partition(";")[0]) for line in lines}
    found = Path(root).glob("opt/fesmc/lib/*/site-packages/*.dist-info")
    installed = {name("==".join(path.stem.rsplit("-", 1))) for path in found}
    loose = {each.partition("=")[0] for each in installed - pins}
    assert loose <= {"fesmc", "pip", "setuptools"}, loose
    print(f"{len(installed & pins)} packages, all as pinned")


def main(image="fesmc"):
    config = json.loads(buildah("inspect", "--type", "image", image))["Docker"]["config"]
    container = buildah("from", "--pull-never", image)
    try:
        root = buildah("mount", container)
        check_pins(root)
        with sync_playwright() as playwright:
            browser = launch(playwright)
            print("This processor:")
            assert check(root, config, browser) == 0
            print("Another processor:")
            assert check(root, config, browser, "NUMBA_CPU_NAME=generic") > 0
    finally:
        buildah("rm", container)


if __name__ == "__main__":
    main(*sys.argv[1:])
