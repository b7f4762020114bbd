"""`fesmc.watch` in real JupyterLab, and in a Panel app of a user's own."""

import json
import os
import re
import secrets
import subprocess
import sys

import nbformat
import pytest
from browser.driver import Dashboard, serve
from waiting import wait_until

# Its runs cannot end before the test makes a file, however fast the machine is.
HELD = """
import pathlib, time, fesmc

class Held(fesmc.models.DoubleWell):
    def log_density(self, particles, target):
        while target.progress > 0.3 and not pathlib.Path({gate!r}).exists():
            time.sleep(0.05)
        return super().log_density(particles, target)

first = fesmc.watch(Held(), particles=500, seed=3, temperatures=12, ess_threshold=1)
"""
CELLS = [
    HELD + "first",
    "print('Done:', first.done)",
    "fesmc.watch(fesmc.data.load('galaxy'), components=2, particles=500)",
    "same = fesmc.fit(Held(), particles=500, seed=3, temperatures=12, ess_threshold=1)\n"
    "print('Same:', (same.particles == first.result.particles).all())",
    "next(fesmc.iterate(Held()))",
]
APP = """
import panel as pn
pn.Column(pn.bind(lambda done: f"Done: {{done}}", first.param.done), first).servable()
"""
# Panel asks for some style sheets of its own, which the view must do without.
PANELS_OWN = re.compile(r"https://cdn\.holoviz\.org/\S+\.css")
OPTIONS = """--no-browser --allow-root --ip=127.0.0.1 --port=0 --LabApp.news_url=None
--LabApp.extension_manager=readonly --LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate
"""


@pytest.fixture
def lab(browser, tmp_path):
    """JupyterLab, open at a notebook of `CELLS`, with none of this user's own configuration."""
    cells = [nbformat.v4.new_code_cell(cell.format(gate="gate")) for cell in CELLS]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(nbformat.v4.new_notebook(cells=cells, metadata=kernel), tmp_path / "lab.ipynb")
    folders = "JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "JUPYTER_RUNTIME_DIR", "IPYTHONDIR"
    own, token = tmp_path / "own", secrets.token_hex()
    environment = os.environ | dict.fromkeys(folders, str(own)) | {"JUPYTER_TOKEN": token}
    command = [sys.executable, "-m", "jupyterlab", *OPTIONS.split()]
    with subprocess.Popen(command, cwd=tmp_path, env=environment) as process:
        try:
            wait_until(lambda: any(own.glob("jpserver-*.html")), 120)  # written after the JSON
            url = json.loads(next(own.glob("jpserver-*.json")).read_text())["url"]
            tall = {"width": 1400, "height": 2400}
            lab = Dashboard(browser, f"{url}lab/tree/lab.ipynb", viewport=tall)
            lab.page.route(PANELS_OWN, lambda route: route.abort())
            lab.page.goto(f"{lab.url}?token={token}")
            lab.wait_for_text("| Idle")
            yield lab
            lab.close()
        finally:
            process.terminate()


def run_cell(lab, number, typed=""):
    lab.page.locator(".jp-Notebook .cm-content").nth(number).click()
    lab.page.keyboard.type(typed)
    lab.page.keyboard.press("Control+Enter")


def test_a_watch_moves_pauses_and_scrubs_while_the_kernel_answers(lab, tmp_path):
    run_cell(lab, 0)
    lab.wait_for("f.playing && f.position >= 3")
    assert len({frame["position"] for frame in lab.painted}) > 1
    run_cell(lab, 1, typed="; print('Spaces', 'are my own')")
    lab.wait_for_text("Done: False")
    lab.wait_for_text("Spaces are my own")

    lab.press("Pause")
    paused = lab.wait_for("!f.playing")["position"]
    later = lab.plot("energy")
    lab.page.get_by_role("slider", name="Timeline").fill("1")
    lab.wait_at(1)
    assert lab.plot("energy") != later
    lab.page.keyboard.press("ArrowRight")
    assert lab.wait_at(2)["last"] >= paused

    run_cell(lab, 2)
    one, two = (lab.page.locator(".bar[data-position]").nth(n) for n in (0, 1))
    two.get_by_role("radio", name="Top speed").click()
    two.and_(lab.page.locator("[data-finished=true]")).wait_for()
    assert one.get_attribute("data-position") == "2"

    run_cell(lab, 3)
    lab.wait_for_text(re.compile(r"\d+% \|.*\| iteration"))
    (tmp_path / "gate").touch()
    lab.wait_for_text("Same: True")
    one.get_by_role("button", name="Run", exact=True).click()
    one.and_(lab.page.locator("[data-finished=true]")).wait_for()

    run_cell(lab, 4)
    lab.page.get_by_alt_text("The particles, the free energy").wait_for()
    assert [problem for problem in lab.problems if not re.search(PANELS_OWN, problem)] == []


def test_a_watch_fits_into_an_app_and_knows_no_limits(browser, tmp_path):
    (app := tmp_path / "mine.py").write_text((HELD + APP).format(gate=str(tmp_path / "gate")))
    with serve(app=app, FESMC_MAX_PARTICLES="100") as server:
        mine = Dashboard(browser, server.url).open()
        mine.wait_for("f.playing && f.position >= 2")
        mine.wait_for_text("Done: False")
        (tmp_path / "gate").touch()
        mine.wait_for_text("Done: True")
        mine.wait_until_finished()
        assert mine.plot("energy")["labels"][0] == "x"
        mine.card("trace").locator(".plot").click()
        assert mine.wait_for("!f.finished")["position"] > 0
        mine.card("cloud0").hover()
        mine.press("Follow particles")
        mine.wait_for_text("died")
        mine.close()
        assert "Traceback" not in server.new_output()
    assert mine.problems == []
