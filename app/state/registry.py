"""The registry of views. To add one, subclass `views.base.View` and add a line below."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Entry:
    """`where` is "module:Class" in `views`, built when first shown.

    `options` are the keys that the view may put in links. The one entry with `aside` is no tab:
    it opens beside the current view whenever the visitor's `lesson` is not empty.
    """

    key: str
    title: str
    where: str
    options: tuple[str, ...] = ()
    aside: bool = False


# In the order of the tabs.
REGISTRY = (
    Entry("run", "Run", "run:RunView", options=("follow", "column", "x", "y", "strip")),
    Entry("compare", "Compare", "compare:Compare"),
    Entry("inside", "Inside", "inside:Inside"),
    Entry("answer", "Answer", "answer:Answer", options=("k", "by", "swap", "drawn", "hold")),
    Entry("sweeps", "Sweeps", "sweeps:Sweeps", options=("sweep", "values", "repeats")),
    Entry("yours", "Your data", "own_data:OwnData", options=("way",)),
    Entry("export", "Export", "export:Export"),
    Entry("lessons", "Lessons", "lessons:Lessons", aside=True),
)  # fmt: skip

FIRST = REGISTRY[0].key
(ASIDE,) = (entry for entry in REGISTRY if entry.aside)


def tabs() -> list[Entry]:
    return [entry for entry in REGISTRY if not entry.aside]
