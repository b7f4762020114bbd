// The browser's half of playbar.py.

const ICONS = {
  reset: "M12 5V1L7 6l5 5V7a6 6 0 1 1-6 6H4a8 8 0 1 0 8-8z",
  back: "M6 6h2v12H6zM18 6v12l-8.5-6z",
  step: "M16 6h2v12h-2zM6 6v12l8.5-6z",
  play: "M8 5v14l11-7z",
  pause: "M6 5h4v14H6zM14 5h4v14h-4z",
}
const KEYS = {" ": "toggle", ArrowRight: "step", ArrowLeft: "back"}
const MEANINGS = {
  "Log evidence": "Of the current target: the data seen so far, or the likelihood at this temperature",
  "Sampler's own": "The log evidence before the check, which shows what the settings did",
}
// Elements that have their own use for space and the arrow keys, however they were reached.
const TYPING = "input[type=text], textarea"
// Those that use some of them, which they keep if the keyboard reached them, and not if a click did.
const KEEPERS = {
  toggle: "button, summary, a, select, input:not([type=range])",
  step: "[role=tab], .scroll, select, input:not([type=checkbox], .timeline input)",
}
KEEPERS.back = KEEPERS.step

const choice = (name, value, words, title = "") =>
  `<label title="${title}">${words}<input type="radio" name="${name}" value="${value}"></label>`
const button = (action, label, key = "") => `<button class="${action}" aria-label="${label}"
  title="${label}${key}"><svg viewBox="0 0 24 24"><path d="${ICONS[action]}"/></svg></button>`

const TEMPLATE = `
  <div class="buttons">
    ${button("reset", "Reset")}${button("back", "Step back", " (←)")}
    ${button("play", "Run", " (space)")}${button("step", "Step", " (→)")}
  </div>
  <div class="timeline">
    <div class="rail"><div class="computed"></div><div class="played"></div></div>
    <input type="range" aria-label="Timeline" min="0" step="1">
    <div class="marks"></div>
  </div>
  <div class="speeds choice" role="radiogroup" aria-label="Speed">
    ${choice("speed", "slow", "Slow", "One iteration a second")}
    ${choice("speed", "normal", "Normal", "Draw every iteration")}
    ${choice("speed", "top", "Top speed", "As fast as the sampler runs; skips frames")}
  </div>
  <div class="below">
    <div class="story">
      <p class="sentence"></p>
      <div class="clouds choice" role="radiogroup" aria-label="Cloud" hidden>
        ${choice("cloud", "biased", "Before debiasing")}${choice("cloud", "debiased", "After debiasing")}
      </div>
    </div>
    <dl class="figures"></dl>
  </div>`

const nextFrame = () => new Promise(requestAnimationFrame)

export function render({model, view}) {
  const bar = Object.assign(document.createElement("div"), {className: "bar", innerHTML: TEMPLATE})
  const find = (selector) => bar.querySelector(selector)
  const slider = find(".timeline input"), marks = find(".marks")
  const radios = bar.querySelectorAll("[type=radio]")
  let state = {}, ticket = 0, dragging = false, nextSeek = null
  const answered = () => state.ticket === ticket

  function send(action, value = null) {
    if (action === "toggle") action = state.playing ? "pause" : "play"
    nextSeek = null
    model.send_msg({action, value, ticket: ++ticket})
  }

  // One seek at a time, so that a fast drag does not queue up stale frames.
  function seek(iteration) {
    if (answered()) send("seek", iteration)
    else nextSeek = iteration
  }

  function showMarks() {
    marks.classList.toggle("many", state.length > 100)
    marks.style.setProperty("--length", state.length)
    while (marks.children.length > state.marks.length) marks.lastChild.remove()
    state.marks.forEach((iteration, index) => {
      const mark = marks.children[index] ?? marks.appendChild(document.createElement("span"))
      if (mark.iteration === iteration) return
      const title = `Resample and move at iteration ${iteration}`
      Object.assign(mark, {iteration, title, onclick: () => seek(iteration)})
      mark.style.left = `calc(100% * ${iteration} / var(--length))`
    })
  }

  function show() {
    state = JSON.parse(model.state)
    if (state.serial === undefined) return
    ticket = Math.max(ticket, state.ticket)
    const {position, last, length, playing, finished} = state
    Object.assign(bar.dataset, {position, playing, finished})
    const label = playing ? "Pause" : finished ? "Run again" : "Run"
    Object.assign(find(".play"), {ariaLabel: label, title: `${label} (space)`})
    find(".play path").setAttribute("d", ICONS[playing ? "pause" : "play"])
    slider.max = length
    find(".played").style.width = `${100 * position / length}%`
    find(".computed").style.width = `${100 * last / length}%`
    find(".clouds").hidden = !state.cloud
    Object.assign(find(".sentence"), {textContent: state.sentence, ariaLive: playing ? "off" : "polite"})
    find(".figures").replaceChildren(...state.figures.map(([name, value]) => {
      const figure = Object.assign(document.createElement("div"), {innerHTML: "<dt></dt><dd></dd>"})
      figure.firstChild.textContent = name
      figure.lastChild.textContent = value
      figure.dataset.figure = name
      figure.title = MEANINGS[name] ?? ""
      return figure
    }))
    showMarks()
    if (nextSeek !== null) seek(nextSeek)
    showChoices()
    reportPainted(state)
  }

  function showChoices() {
    if (!answered()) return
    if (!dragging) slider.value = state.goal
    for (const radio of radios) radio.checked = radio.value === state[radio.name]
  }

  // The server sends the next frame only once this one is being painted.
  async function reportPainted(detail) {
    do await nextFrame(); while (window.fesmc?.loading)
    const painted = view.model.document?.get_model_by_name("painted")
    if (painted && detail.serial > painted.end) painted.end = detail.serial
    await new Promise((resolve) => setTimeout(resolve))
    bar.dispatchEvent(new CustomEvent("fesmc-painted", {bubbles: true, composed: true, detail}))
  }

  function onKey(event) {
    const action = KEYS[event.key], target = event.composedPath()[0]
    if (event.key === "Tab") clicked = false
    if (!action || event.altKey || event.ctrlKey || event.metaKey || event.shiftKey || !model.keys) return
    if (target.matches?.(TYPING) || (!clicked && target.matches?.(KEEPERS[action]))) return
    if (target.matches?.(KEEPERS[action])) target.blur()  // or it would act as the key comes up
    event.preventDefault()
    event.stopPropagation()
    send(action)
  }

  // A plot that fills the screen leaves room for the bar at its foot.
  const room = new ResizeObserver(() => {
    document.documentElement.style.setProperty("--fesmc-bar-height", `${bar.popover ? bar.offsetHeight : 0}px`)
  })
  function dock({detail: enlarged}) {
    bar.popover = null
    room.unobserve(bar)
    if (enlarged && bar.offsetWidth) Object.assign(bar, {popover: "manual"}).showPopover()
    room.observe(bar)
  }

  let clicked = false  // whether the pointer, and not the keyboard, last moved the focus

  for (const action of ["reset", "back", "step"]) find(`.${action}`).onclick = () => send(action)
  find(".play").onclick = () => send("toggle")
  for (const radio of radios) radio.onchange = () => send(radio.name, radio.value)
  slider.oninput = () => seek(slider.valueAsNumber)
  slider.onpointerdown = () => { dragging = true }
  slider.onpointerup = slider.onpointercancel = () => {
    dragging = false
    showChoices()
  }
  const listening = new AbortController(), options = {capture: true, signal: listening.signal}
  document.addEventListener("keydown", onKey, options)
  document.addEventListener("pointerdown", () => { clicked = true }, options)
  document.addEventListener("fesmc-enlarged", dock, options)
  model.on("state", show)
  model.on("remove", () => listening.abort())
  show()
  return bar
}
