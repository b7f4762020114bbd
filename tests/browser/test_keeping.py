"""Under `panel serve app`, a tab keeps its data, and nobody else gets them."""

import pytest
from playwright.sync_api import Error
from waiting import wait_until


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
    with stranger.page.expect_websocket() as opened:
        stranger.page.goto(f"{server.url}?{named}")
    if not opened.value.is_closed():
        opened.value.wait_for_event("close")
    with pytest.raises(Error):
        stranger.page.get_by_role("tab").first.wait_for(timeout=200)
    stranger.problems.clear()
    wait_until(lambda: "someone else's" in server.new_output())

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
