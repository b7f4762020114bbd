"""Wherever settings are tried, the sampler's own log evidence stands beside the checked one."""

import re

import pytest
from browser.test_lessons import follow
from lessons.claims import HIDALGO

ROUGH = "particles=2000&smoothing=0&bins=200"  # whose own log evidence is about 5.5 too low


def number(text):
    return float(text.replace("−", "-").split()[0])


def scores(dashboard, name):
    return dashboard.page.locator(f'[data-score="{name}"] dd').all_inner_texts()


def own_figure(dashboard):
    return dashboard.page.locator("""[data-figure="Sampler's own"] dd""").inner_text()


def strip(dashboard):
    """Each card's verdict and text, by its number of bins."""
    dashboard.wait_for_text("Click one to open it")
    cards = {count: f"strip{count}" for count in (2, 20, 200, 1000)}
    texts = {count: dashboard.plot(card)["figures"]["text"][0] for count, card in cards.items()}
    return {
        count: (dashboard.card(card).locator(".caption").inner_text(), texts[count])
        for count, card in cards.items()
    }


def quoted(dashboard):
    dashboard.page.get_by_text("Show the answer").click()
    dashboard.page.locator("[data-quoted]", has_text="…").first.wait_for(state="detached")
    return dashboard.page.locator("[data-quoted]").all_inner_texts()


def test_the_play_bar_answer_and_inside_give_both_figures(visit):
    dashboard = visit(f"{ROUGH}&at=end")
    end = dashboard.wait_until_finished()
    own, checked = own_figure(dashboard), dashboard.figure("Log evidence")
    assert float(own) < HIDALGO - 3  # with no ±, as the miss is no matter of chance
    assert number(checked) == pytest.approx(HIDALGO, abs=0.2)
    assert own in end["sentence"]
    dashboard.wait_for_text("too low, as it would be with any seed")
    dashboard.page.keyboard.press("ArrowLeft")
    assert dashboard.wait_at(end["position"] - 1)["sentence"].startswith("Removed the bias")
    assert number(dashboard.figure("Log evidence")) == pytest.approx(float(own), abs=0.06)

    dashboard.tab("Answer")
    dashboard.wait_for_text("changed the sampler's own log evidence by +")
    assert scores(dashboard, "Sampler's own") + scores(dashboard, "Log evidence") == [own, checked]
    assert dashboard.page.get_by_text("agrees").count() == 0

    dashboard.open(f"{ROUGH}&view=inside&at=end")
    assert dashboard.wait_until_finished()["sentence"] == end["sentence"]
    assert dashboard.page.locator(".lit").get_attribute("data-line") == "check"


def test_compare_names_a_systematic_miss_and_no_standard_error(visit):
    dashboard = visit(f"{ROUGH}&view=compare&versus.bins=5&at=end")
    sentence = dashboard.wait_until_finished()["sentence"]
    assert re.search("left run did better.*too few particles for each bin", sentence)
    assert "standard error" not in sentence
    coarse, fine = scores(dashboard, "Log evidence")
    assert float(fine) < number(coarse) - 3
    assert [*map(number, scores(dashboard, "Checked"))] == pytest.approx([HIDALGO] * 2, abs=0.2)


def test_a_sweep_draws_and_lists_both_figures(visit):
    dashboard = visit(f"{ROUGH}&view=sweeps&sweep=bins&values=5,200&repeats=2")
    dashboard.wait_for_text("All 4 runs finished")
    dashboard.wait_for_text("With bins = 200, the sampler's own log evidence is")
    drawn = dashboard.plot("sweep-evidence")
    assert drawn["runs"]["y"] == pytest.approx([HIDALGO] * 4, abs=0.2)
    assert drawn["y"][0] < max(fine := drawn["before"]["y"][2:]) < HIDALGO - 3
    titles = dashboard.page.locator("th").all_inner_texts()
    row = dict(zip(titles, dashboard.page.locator("tr").last.inner_text().split(), strict=True))
    assert float(row["Sampler's own"]) == pytest.approx(sum(fine) / 2, abs=0.01)


def test_no_card_is_sound_if_its_evidence_is_wrong(visit):
    cards = strip(visit("data=unequal_wells&barrier=25&angle=90&particles=10000&strip=on"))
    assert "off by −1." in cards[20][1]
    assert cards[20][0] == "wrong evidence"
    assert "sound" not in [verdict for verdict, _ in cards.values()]


def test_in_the_lesson_dragging_the_bins_changes_the_figure_as_the_text_says(visit):
    dashboard = visit("lesson=bins")
    few, many, checked = quoted(dashboard)[-3:]
    follow(dashboard, "drag the bins yourself")
    cards = strip(dashboard)
    verdicts = [verdict for verdict, _ in cards.values()]
    assert verdicts == ["too few to flatten", "sound", "too many", "too many"]
    dashboard.wait_until_finished()
    assert own_figure(dashboard) == few

    slider = dashboard.field("Bins")
    slider.scroll_into_view_if_needed()
    box, mouse = slider.bounding_box(), dashboard.page.mouse
    mouse.move(box["x"] + box["width"] / 10, middle := box["y"] + box["height"] / 2)
    mouse.down()
    mouse.move(box["x"] + box["width"], middle, steps=5)
    mouse.up()
    dashboard.wait_for(f"f.finished && f.sentence.includes('{many}')")
    assert (own_figure(dashboard), dashboard.figure("Log evidence")) == (many, checked)
    assert float(many) < number(few) - 1.5
    assert f"sampler {many}\nchecked {number(checked):.2f}" in cards[200][1]


@pytest.mark.parametrize("size", [(1440, 900), (390, 800)], ids=["desktop", "phone"])
def test_a_lessons_link_keeps_its_plot_in_sight(visit, size):
    dashboard = visit("lesson=why-beta", viewport={"width": size[0], "height": size[1]})
    page = dashboard.page
    card = page.locator("figure", has=page.locator("h3:text-is('Changes of ordering')"))
    card.wait_for()
    page.get_by_text("Show the answer").click()
    follow(dashboard, "Changes of ordering")
    before = scores(dashboard, "Effective sample size")
    follow(dashboard, "without the bias")
    dashboard.wait_for_link("bias=none")
    page.locator("[data-score] dd", has_text=before[0]).wait_for(state="detached")
    card.wait_for()
    page.wait_for_function(
        """card => { const {top, bottom} = card.getBoundingClientRect()
                     return top >= 0 && top < bottom && bottom <= innerHeight }""",
        arg=card.element_handle(),
    )


def test_the_lesson_on_debiasing_quotes_the_play_bar(visit):
    dashboard = visit("lesson=debiasing&at=end")
    figures = quoted(dashboard)
    for words, share in (("", figures[1]), ("Debiasing in small steps", figures[5])):
        if words:
            follow(dashboard, words)
            dashboard.wait_for("!f.finished")
            dashboard.press("Top speed")
        last = dashboard.wait_until_finished()["position"]
        dashboard.page.keyboard.press("ArrowLeft")
        assert f" {share}" in dashboard.wait_at(last - 1)["sentence"]


def test_the_lesson_on_the_spike_quotes_the_standard_error_that_compare_shows(visit):
    dashboard = visit("lesson=phase-transition&at=end")
    dashboard.wait_until_finished()
    plain, _, biased, *_ = quoted(dashboard)
    assert "±" in plain
    assert scores(dashboard, "Log evidence") == [plain, biased]
