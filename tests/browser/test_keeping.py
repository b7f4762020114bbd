"""Under `panel serve app`, a tab keeps its data, and nobody else gets them."""

from bokeh.util.token import generate_jwt_token
from browser.driver import serve
from browser.test_visits import document_from_bokeh
from hosting.client import talk


def test_a_reload_or_a_cut_keeps_the_data_for_that_tab_alone(visit, server):
    named = "bokeh-session-id=known&view=yours&particles=200&components=2"
    owner = visit(named)
    file = {"name": "mine.csv", "mimeType": "text/csv", "buffer": b"x\n1.5\n2.5\n2.7\n8.1\n9.3"}
    owner.page.get_by_label("Choose a file").set_input_files(file)
    owner.wait_for_text("as in the settings")
    owner.press("Fit these data")
    owner.wait_for_link("data=own")
    evidence = owner.wait_until_finished()["figures"]

    stranger = visit(owner.query)
    stranger.wait_for_text("someone's own data")
    assert "mine" not in stranger.field("Data").inner_text()
    assert "mine" not in talk(document_from_bokeh(server.url, generate_jwt_token("known")))
    stranger.close()

    noted = "constructor(...given) { super(...given); window.line = this }"
    owner.page.add_init_script(f"WebSocket = class extends WebSocket {{ {noted} }}")
    owner.page.reload()
    owner.wait_for_link("data=own")
    owner.wait_for(f"JSON.stringify(f.figures) == JSON.stringify({evidence})")
    owner.page.evaluate("line.close()")
    with owner.page.expect_navigation():
        owner.press("Reload")
    owner.wait_for(f"JSON.stringify(f.figures) == JSON.stringify({evidence})")
    assert owner.page.get_by_role("alert").count() == 0
    owner.problems.clear()


IMPATIENT = """
from bokeh.io import curdoc
from fesmc.app.capacity import limits
limits.PROFILES["private"] = limits.Limits(visitors=1, idle_minutes=0)
from fesmc.app.hosting.admission import admit
admit(curdoc())
"""


def test_an_idle_page_that_loses_its_place_says_so(visit, tmp_path):
    (app := tmp_path / "impatient.py").write_text(IMPATIENT)
    with serve(app=app) as small:
        idle = visit("data=galaxy&particles=200&at=end", url=small.url)
        idle.wait_until_finished()
        visit("data=galaxy&particles=200&at=2", url=small.url).wait_at(2)
        idle.wait_for_text("This page was idle")
        assert idle.page.get_by_role("tab").count() == 0
        assert "Traceback" not in (output := small.new_output()), output
