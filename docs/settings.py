"""Print docs/settings.md from the declarations: python docs/settings.py > docs/settings.md"""

from fesmc.settings import NAMES, PRESETS, Settings, as_text, expects

INTRODUCTION = """\
# Settings

These are the keywords of `fesmc.fit`, the command line's flags and the keys of a link. A preset
is only a set of defaults, which any other setting overrides. As text, a list is written
`1/2000,1/20` and a prior `g=0.3,alpha=3`. [`settings.py`](settings.py) writes this page.

| Setting | Tuned | Paper | Takes | Meaning |
|---|---|---|---|---|"""


def page() -> str:
    lines = [INTRODUCTION]
    for name in NAMES:
        tuned, paper = (as_text(Settings(preset=preset)[name]) for preset in PRESETS)
        cells = (f"`{name}`", tuned, paper, expects(name), Settings.param[name].doc)
        lines.append(f"| {' | '.join(cells)} |")
    return "\n".join(lines)


if __name__ == "__main__":
    print(page())
