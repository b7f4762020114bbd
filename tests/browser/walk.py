"""A seeded random walk of real gestures. benchmarks/walk.py takes longer ones.

After each gesture: the control has done something, nothing has complained, no axis has turned
round, and a second browser that opens the link shows the same.
"""

import random
import re
import time
from collections import Counter

VIEWS = ("Run", "Compare", "Inside", "Answer", "Sweeps", "Your data", "Export")
_TYPED = {
    "Particles": ("200", "300", "1,000", "7", "lots"),
    "Seed$": ("2", "3", "4", "-1"),
    "Bins": ("5", "12", "60", "1"),
    "Prior": ("richardson_green", "delta=2", "g=-1"),
    "Resolution": ("0.01", "0", "1e9"),
    "Range of": ("0.001,0.1", "3,2"),
    "Smoothing|ESS": ("0.3", "0.5", "2"),
    "Values of K|Numbers of bins": ("2, 3", "4", "2, auto", ""),
    "Observations": ("2", "60", "90"),
    "Paste": ("a\tb\n1\t9\n2\t4\n4\t7\n8\t1\n9\t3\n7\t2", "1.5 2.5 2.7 8.1 9.3 9.9", "words"),
    "": ("2", "3", "x"),
}
_SHARED = """
function* all(root = document) {
  for (const el of root.querySelectorAll("*")) {
    yield el
    if (el.shadowRoot) yield* all(el.shadowRoot)
  }
}
const seen = (el) => el.checkVisibility({visibilityProperty: true}) && el.getBoundingClientRect().right > 0
const find = (selector) => [...all()].filter((el) => el.matches(selector) && seen(el))
const named = (el) => (el.ariaLabel ?? el.labels?.[0]?.textContent ?? (el.title || el.textContent)).trim()
const held = (el) => /radio|checkbox/.test(el.type) ? el.checked : el.value
const cards = () => find("figure[data-card]").map(({card}) => card).filter(({plot, drawn}) => plot && drawn)
"""
# Every control within reach, by kind.
_CONTROLS = """
const kinds = {
  button: "button:enabled:not([role=tab], .about), summary, article a", tab: "[role=tab]",
  tick: "input:is([type=radio], [type=checkbox]):enabled", list: "select:enabled",
  text: "input[type=text]:enabled, textarea", slider: "input[type=range]", mark: ".marks span",
  plot: ".plot.drawn", enlarge: "button[aria-label^=Enlarge]", bar: ".buttons button",
}
window.controls = Object.fromEntries(Object.entries(kinds).map(([kind, rule]) => [kind, find(rule)]))
return Object.fromEntries(Object.entries(controls).map(([kind, found]) => [kind, found.map(named)]))
"""
# All that a gesture could change.
_EVERYTHING = """
return JSON.stringify([
  location.search, painted.filter((frame) => frame.playing).length, window.downloads,
  find("p, td, h2, h3, dd, progress, button, .sidebar").map((el) => el.textContent),
  find("input, select").map((el) => [named(el), el.matches("[type=text]") || held(el)]),
  find(".enlarged").map(({card: {plot}}) => [plot?.x_range.start, plot?.y_range.end]),
  find("figure").map((el) => el.style.boxShadow), find("details[open]").length,
])
"""
# What a link promises. Forms that have not been sent, and messages of refusal, are no part of it.
_LINKED = """
const bar = find(".timeline")[0], frame = painted.at(-1) ?? {}, lesson = find("article h2").map(named)
const view = find("[role=tab][aria-selected=true]").map(named), draft = /Sweeps|Your data/.test(view)
return {
  view, lesson, ink: getComputedStyle(document.body).color,
  place: bar && [frame.playing, frame.position, frame.stage, frame.speed, frame.cloud, frame.sentence, frame.figures],
  cards: draft ? [] : find("[data-card]").map((el) => el.querySelector("h2, h3").textContent),
  figures: draft ? [] : find("header dd, td, .lead").map(named),
}
"""
_FAULTS = """
const turned = ({plot, drawn}) => ["x", "y"].some((name) => {
  const {start, end} = plot[`${name}_range`]
  return Math.sign(end - start) !== Math.sign(drawn[name][1] - drawn[name][0])
})
return [
  ...cards().filter(turned).map(({spec}) => `an axis of ${spec.title} has turned round`),
  ...find("[role=alert]").map(named).filter((text) => /stopped:|\\w='|object Function/.test(text)),
]
"""
# These may find things as they would leave them.
_MAY_DO_NOTHING = (
    "Reset|Show the whole plot|Zoom|Copied|Start sweep|Cancel|Restart the example|Free energy SMC"
)


def read(dashboard, script):
    return dashboard.page.evaluate(f"() => {{ {_SHARED} {script} }}")


class Walk:
    """`done` counts the gestures by kind, and `story` lists them."""

    def __init__(self, walker, twin, seed, patience=20):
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
        found = {kind: names for kind, names in read(self.walker, _CONTROLS).items() if names}
        weights = {"button": 4, "tick": 2, "list": 2, "text": 2, "tab": 0.3, "enlarge": 0.5}
        (kind,) = self.random.choices([*found], [weights.get(kind, 1) for kind in found])
        index = self.random.randrange(len(found[kind]))
        control = self.page.evaluate_handle(f"controls.{kind}[{index}]").as_element()
        name, before = found[kind][index], read(self.walker, _EVERYTHING)
        self.story.append(f"{kind} {name!r} at {self.walker.query}")
        self.done[kind] += 1
        control.evaluate("el => el.scrollIntoView({block: 'center', inline: 'nearest'})")
        if getattr(self, f"_{kind}")(control, name):
            self._until("it did nothing", lambda: read(self.walker, _EVERYTHING) != before)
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
        settings = "Particles", "Seed", "Bins"
        return fresh and name.startswith(settings) and text not in ("1,000", *self._refused())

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
        """Let it play a little, and pause it."""

        def paused():
            self.page.wait_for_timeout(350)  # the address follows the cursor after 300 ms
            if playing := read(self.walker, "return find('.bar[data-playing=true]').length"):
                read(self.walker, "find('.play[aria-label=Pause]')[0]?.click()")
            return not playing

        self._until("it would not pause", paused)

    def _check(self):
        assert read(self.walker, _FAULTS) + self.walker.problems + self.twin.problems == []
        if self.page.get_by_role("dialog").count() or self.walker.query == self._compared:
            return
        states = [None, None]

        def same():
            if (query := self.walker.query) != self._compared:
                self._compared = query
                self.twin.open(query)
                self.done["links"] += 1
            if "data=own" in query:
                return self.twin.page.get_by_text("which links never carry").count()
            states[:] = (read(each, _LINKED) for each in (self.walker, self.twin))
            return states[0] == states[1]

        self._until(states, same)

    def _until(self, complaint, condition):
        deadline = time.monotonic() + self.patience
        while not condition():
            assert time.monotonic() < deadline, complaint
            self.page.wait_for_timeout(100)
