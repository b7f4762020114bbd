// What walk.py and the tests of controls read from the page, through all of Panel's shadow trees.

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

function focused() {
  let el = document.activeElement
  while (el.shadowRoot?.activeElement) el = el.shadowRoot.activeElement
  return el
}

// The names of the controls within reach, by kind. `window.controls` has the elements.
function listControls() {
  const kinds = Object.entries({
    button: "button:enabled:not([role=tab], .about), summary, article a", tab: "[role=tab]",
    tick: "input:is([type=radio], [type=checkbox]):enabled", list: "select:enabled",
    text: "input[type=text]:enabled, textarea", slider: "input[type=range]", mark: ".marks span",
    plot: ".plot.drawn", enlarge: "button[aria-label^=Enlarge]", bar: ".buttons button",
  })
  window.controls = Object.fromEntries(kinds.map(([kind, rule]) => [kind, find(rule)]))
  return Object.fromEntries(kinds.map(([kind]) => [kind, controls[kind].map(named)]))
}

// All that a gesture could change. Text that was typed is no sign of an answer.
const everything = () => JSON.stringify([
  location.search, painted.filter((frame) => frame.playing).length, window.downloads,
  find("p, td, h2, h3, dd, progress, button").map((el) => el.textContent),
  find("input, select").map((el) => [named(el), el.matches("[type=text]") || held(el)]),
  find(".enlarged").map(({card: {plot}}) => [plot?.x_range.start, plot?.y_range.end]),
  find("figure").map((el) => el.style.boxShadow), find("details[open]").length,
])

// What a link promises. Forms that have not been sent, and refusals, are no part of it.
function linked() {
  const {playing, position, stage, speed, cloud, sentence, figures} = painted.at(-1) ?? {}
  const view = find("[role=tab][aria-selected=true]").map(named), isForm = /Sweeps|Your data/.test(view)
  return {
    view, lesson: find("article h2").map(named), ink: getComputedStyle(document.body).color,
    place: find(".timeline").map(() => [playing, position, stage, speed, cloud, sentence, figures]),
    cards: isForm ? [] : find("[data-card]").map((el) => el.querySelector("h2, h3").textContent),
    figures: isForm ? [] : find("header dd, td, .lead").map(named),
  }
}

function faults() {
  const turned = ({plot, drawn}) => plot && drawn && ["x", "y"].some((name) => {
    const {start, end} = plot[`${name}_range`]
    return Math.sign(end - start) !== Math.sign(drawn[name][1] - drawn[name][0])
  })
  return [
    ...find("figure[data-card]").filter(({card}) => turned(card)).map(({card}) => `${card.spec.title} has turned round`),
    ...find("[role=alert]").map(named).filter((text) => /stopped:|\w='|object Function/.test(text)),
  ]
}
