"""Drive the views without a browser."""

import json

import panel as pn
from hosting.client import talk
from waiting import wait_until

from fesmc.app.charts.toolkit import Board
from fesmc.app.shell.main_area import MainArea
from fesmc.app.widgets.files import Downloads


def tour(visitor, view):
    """Draw the start, the middle and the end; return what the view's boards show at the end."""
    area, cursor = MainArea(visitor, lambda: None), visitor.cursor
    visitor.view = view

    def reaches(iteration):
        area.tick(may_advance=False)
        return cursor.ready and cursor.position in (iteration, cursor.last) and cursor.goal < 10**6

    for iteration in (0, 2, 10**6):
        cursor.seek(iteration)
        wait_until(lambda: reaches(iteration))  # noqa: B023
        for _ in range(5):
            area.tick(may_advance=False)
            assert complaints(area) == ""
            cursor.step(+1)
    wait_until(lambda: reaches(cursor.last))
    return boards(area)


def exported(visitor):
    """Every file that Export offers, but for the slow plots."""
    area = MainArea(visitor, lambda: None)
    visitor.view = "export"

    def described():
        area.tick(may_advance=False)
        panes = area.layout.select(lambda item: "Log evidence" in str(getattr(item, "object", "")))
        return panes or complaints(area)

    wait_until(described)
    assert complaints(area) == ""
    (downloads,) = area.layout.select(Downloads)
    kinds = [kind for *_, files in json.loads(downloads.offers) for kind in files]
    return {kind: talk(downloads._prepare(kind))[1] for kind in kinds if "plots" not in kind}


def complaints(area):
    """What the page shows as errors. A pane hidden by `visible` is one too: see `markup.say`."""
    assert all(pane.visible for pane in area.layout.select(pn.pane.HTML))
    panes = area.layout.select(lambda item: 'role="alert"' in str(getattr(item, "object", "")))
    return area.layout.notices + "".join(pane.object for pane in panes)


def boards(area):
    shown = {}
    for board in area.layout.select(Board):
        drawings = json.loads(board.drawings)
        cards = json.loads(board.cards)["cards"] if board.visible else ()
        shown |= {card["name"]: drawings[card["name"]] for card in cards}
    return shown
