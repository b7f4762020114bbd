"""A seeded random walk of real gestures. benchmarks/walk.py takes longer ones.

After each gesture: the control has done something, nothing has complained, no axis has turned
round, and a second browser that opens the link shows the same.
"""

import random
import re
import time
from collections import Counter
from pathlib import Path

from playwright.sync_api import Error

VIEWS = ("Run", "Compare", "Inside", "Answer", "Sweeps", "Your data", "Export")
_TYPED = {
    "Particles": ("200", "300", "1,000", "7", "lots"),
    "Seed$": ("2", "3", "4", "-1"),
    "Prior": ("richardson_green", "delta=2", "g=-1", "equal_variances"),
    "Resolution": ("0.01", "0", "1e9"),
    "Range of": ("0.001,0.1", "3,2"),
    "Smoothing|ESS": ("0.3", "0.5", "2"),
    "Values of K|Numbers of bins": ("2, 3", "4", "2, auto", ""),
    "Observations": ("2", "60", "90"),
    "Paste": ("a\tb\n1\t9\n2\t4\n4\t7\n8\t1\n9\t3\n7\t2", "1.5 2.5 2.7 8.1 9.3 9.9", "words"),
    "": ("2", "3", "x"),
}
_READING = Path(__file__).with_name("reading.js").read_text("utf-8")
# These may find things as they would leave them.
_MAY_DO_NOTHING = (
    "Reset|Step|"  # at the ends of a run: `_bar` knows when
    "Show the whole plot|Zoom|Copied|Start sweep|Cancel|Restart the example|Free energy SMC"
)


def read(dashboard, script):
    return dashboard.page.evaluate(f"() => {{ {_READING}; return {script} }}")


class Walk:
    """`done` counts the gestures by kind, and `story` lists them."""

    def __init__(self, walker, twin, seed, patience=60):
        self.walker, self.twin, self.patience = walker, twin, patience
        self.page, self.random = walker.page, random.Random(seed)
        self.done, self.story, self._compared = Counter(), [], None
        self.page.context.grant_permissions(["clipboard-read", "clipboard-write"])
        self.page.on("download", lambda file: self.page.evaluate("window.downloads = Date.now()"))

    def tour(self, gestures):
        """So many in each view."""
        try:
            for view in VIEWS:
                for number in range(gestures):
                    if number % 5 == 0:
                        self._go_to(view)
                    self._gesture()
                    self._check()
        except Exception as error:
            error.add_note("\n".join([self.page.url, *self.story[-8:]]))
            raise

    def _go_to(self, view):
        self.page.keyboard.press("Escape")
        self.walker.tab(view)
        self.page.get_by_role("tab", name=view, exact=True, selected=True).wait_for()
        self._settle()

    def _gesture(self):
        found = {
            kind: names for kind, names in read(self.walker, "listControls()").items() if names
        }
        weights = {"button": 4, "tick": 2, "list": 2, "text": 2, "tab": 0.3, "enlarge": 0.5}
        (kind,) = self.random.choices([*found], [weights.get(kind, 1) for kind in found])
        index = self.random.randrange(len(found[kind]))
        control = self.page.evaluate_handle(f"controls.{kind}[{index}]").as_element()
        name, before = found[kind][index], read(self.walker, "everything()")
        self.story.append(f"{kind} {name!r} at {self.walker.query}")
        control.evaluate("el => el.scrollIntoView({block: 'center', inline: 'nearest'})")
        try:
            if getattr(self, f"_{kind}")(control, name):
                self._until("it did nothing", lambda: read(self.walker, "everything()") != before)
            self.done[kind] += 1
        except (Error, TypeError):
            if control.is_visible():  # or else a late answer to the last gesture took it away
                raise
        self._settle()

    # Each of these makes its gesture, and says whether that must show.

    def _button(self, control, name):
        way = self.random.choice(["click", "click", "key", "double"])
        self.story.append(way)
        same = control.evaluate("el => el.matches('[data-plot], [data-query]')")
        if way == "key":
            control.press("Enter")
        else:
            control.click(click_count=1 + (way == "double"))
        return not (
            same or way == "double" or any(map(name.startswith, _MAY_DO_NOTHING.split("|")))
        )

    _enlarge = _button

    def _tab(self, control, name):
        other = control.get_attribute("aria-selected") != "true"
        control.click()
        return other

    def _bar(self, control, name):
        frame = self.walker.wait_for("true")
        key = {"Step": "ArrowRight", "Step back": "ArrowLeft"}.get(name, "Space")
        control.press(key) if self.random.random() < 0.5 else control.click()
        at_start = (frame["position"], frame["stage"]) == (0, 0)
        idle = {"Step": frame["finished"], "Step back": at_start, "Reset": at_start}
        return not idle.get(name)

    def _tick(self, control, name):
        changes = not (control.is_checked() and control.get_attribute("type") == "radio")
        control.click()
        return changes

    def _list(self, control, name):
        before = control.input_value()
        control.focus()
        for key in ["Space", *self.random.choices(["ArrowDown"] * 3 + ["ArrowUp"], k=3), "Enter"]:
            self.page.keyboard.press(key)
        return control.input_value() != before

    def _text(self, control, name):
        pool = next(texts for pattern, texts in _TYPED.items() if re.match(pattern, name))
        self.story.append(text := self.random.choice(pool))
        fresh = control.input_value() != text and control.get_attribute("aria-invalid") != "true"
        control.fill(text)
        control.press(self.random.choice(["Enter", "Tab"]))
        settings = "Particles N", "Seed"
        return fresh and name in settings and text not in ("1,000", *self._refused())

    def _refused(self):
        """A second refusal may read like the first."""
        return [text for texts in _TYPED.values() for text in texts] * bool(
            self.page.get_by_role("alert").count()
        )

    def _slider(self, control, name):
        self._drag(control, [(self.random.uniform(0.05, 0.95), 0.5) for _ in range(3)] * 2)
        if name == "Timeline":
            self._reaches(int(control.input_value()))
        return False

    def _mark(self, control, name):
        box = control.bounding_box()
        place = box["x"] + box["width"] / 2, box["y"] + box["height"] - 3
        self.page.mouse.click(*place, click_count=self.random.choice([1, 2]))
        if box["width"] > 2:  # or else neighbours overlap
            self._reaches(int(name.split()[-1]), within=1)
        return False

    def _plot(self, control, name):
        points = [(self.random.uniform(0.3, 0.8), self.random.uniform(0.2, 0.6)) for _ in range(2)]
        self._drag(control, points[: self.random.choice([1, 2])])
        if self.page.get_by_role("dialog").count():
            self.page.mouse.wheel(0, self.random.choice([-3000, -300, 300, 3000]))
            for key in self.random.choices(["+", "-", "Shift+ArrowUp", "Shift+ArrowLeft"], k=4):
                self.page.keyboard.press(key)
        return False

    def _drag(self, control, points):
        box, mouse = control.bounding_box(), self.page.mouse
        first, *rest = (
            (box["x"] + x * box["width"], box["y"] + y * box["height"]) for x, y in points
        )
        mouse.move(*first)
        mouse.down()
        for point in rest:
            mouse.move(*point, steps=3)
        mouse.up()

    def _reaches(self, iteration, within=0):
        self.walker.wait_for(
            f"!f.playing && (Math.abs(f.position - {iteration}) <= {within}"
            f" || f.position == f.last && f.goal == f.last && f.last < {iteration})"
        )

    def _settle(self):
        """Let it play a little, pause it, and wait until nothing changes."""
        self._until("it would not pause", self._is_still)

    def _is_still(self):
        script = "[location.search, painted.length, find('.bar[data-playing=true]').length]"
        before = read(self.walker, script)
        self.page.wait_for_timeout(350)  # the address follows the cursor after 300 ms
        read(self.walker, "find('.play[aria-label=Pause]')[0]?.click()")
        return read(self.walker, script) == [*before[:2], 0]

    def _check(self):
        assert read(self.walker, "faults()") + self.walker.problems + self.twin.problems == []
        if self.page.get_by_role("dialog").count() or self.walker.query == self._compared:
            return
        states = [None, None]

        def same():
            if states[0] and not self._is_still():  # an answer came late
                return False
            if (query := self.walker.query) != self._compared:
                self._compared = query
                self.twin.open(query)
                self.done["links"] += 1
            if "data=own" in query:
                return self.twin.page.get_by_text("which links never carry").count()
            states[:] = (read(each, "linked()") for each in (self.walker, self.twin))
            return states[0] == states[1]

        self._until(states, same)

    def _until(self, complaint, condition):
        deadline = time.monotonic() + self.patience
        while not condition():
            assert time.monotonic() < deadline, complaint
            self.page.wait_for_timeout(100)
