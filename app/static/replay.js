// Stands in for the server in a replay, which views/recording.py writes. replay.html supplies
// `renderBoard` and `renderBar`, the page's own scripts.

async function unzip(base64) {
  const text = atob(base64), bytes = new Uint8Array(text.length)
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i)
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip"))).text()
}

// As much of a Panel component's model as those scripts use.
function standIn(values, send_msg) {
  const listeners = {}
  return {
    ...values, send_msg,
    on(name, listener) { listeners[name] = listener },
    set(name, value) {
      if (this[name] === value) return
      this[name] = value
      listeners[name]?.()
    },
  }
}

function mount(host, sheets, child) {
  const style = Object.assign(document.createElement("style"), {textContent: sheets.join("\n")})
  host.attachShadow({mode: "open"}).append(style, child)
}

const frames = (await unzip(document.getElementById("content").textContent)).trim().split("\n")
const content = JSON.parse(frames.pop()), biased = frames.pop()
const {positions} = content, last = frames.length - 1, link = new URLSearchParams(location.search)
const parts = []  // for each board and each text, what shows a shot of it
const PAUSE = positions[1] === positions[0] ? {slow: 4000, normal: 2000, top: 500}
  : {slow: 1000, normal: Math.min(Math.max(10_000 / frames.length, 70), 300), top: 0}  // ms
// An iteration may have a frame for each of its stages.
const frameAt = (position) => positions.indexOf(positions.findLast((each) => each <= position) ?? positions[0])

let index = frameAt(Number(link.get("at"))), playing = link.has("play")
let speed = Object.hasOwn(PAUSE, link.get("speed")) ? link.get("speed") : "normal"
let cloud = link.get("cloud") === "biased" ? "biased" : "debiased"
let following = link.has("follow") ? link.get("follow") === "on" : content.following
let serial = 0, ticket = 0, shownAt = 0, timer

function show() {
  clearTimeout(timer)
  playing &&= index < last
  shownAt = performance.now()
  const {state, shots} = JSON.parse(index === last && cloud === "biased" ? biased : frames[index])
  parts.forEach((part, number) => part(shots[number]))
  bar.set("state", JSON.stringify({...state, playing, speed, ticket, serial: ++serial}))
}

function pauseAt(frame) {
  playing = false
  index = Math.min(Math.max(frame, 0), last)
}

const ACTIONS = {
  play() {
    playing = true
    if (index === last) index = 0
  },
  pause: () => pauseAt(index),
  step: () => pauseAt(index + 1),
  back: () => pauseAt(index - 1),
  reset: () => pauseAt(0),
  seek: (position) => pauseAt(frameAt(position)),
  speed: (value) => { speed = value },
  cloud: (value) => { cloud = value },
}

const bar = standIn({state: "{}", keys: true}, (message) => {
  ticket = message.ticket
  ACTIONS[message.action](message.value)
  show()
})

function addBoard(host, {part, sheets}) {
  const model = standIn({cards: "{}", drawings: "{}"}, ({action, card, x}) => {
    if (action) following = !following
    else if (card in content.leads) location.assign(content.leads[card])
    else if (card.endsWith("trace")) ACTIONS.seek(content.clicks[part][frameAt(x + 0.5)])
    show()
  })
  mount(host, sheets, renderBoard({model}))
  parts[part] = (drawings) => {
    model.set("cards", content.cards[Number(following)][part])
    model.set("drawings", drawings)
  }
}

// The markup is the page's, in which any name from a file has been escaped.
function addText(host, {part, sheets}) {
  const text = document.createElement("div")
  let shown = null
  mount(Object.assign(host, {className: "text"}), sheets, text)
  parts[part] = (markup) => {
    host.hidden = !markup
    if (markup !== shown) text.innerHTML = shown = markup
  }
}

function add(parent, item) {
  const host = parent.appendChild(document.createElement("div"))
  host.style.flex = item.flex ?? ""
  if (!item.children) return (item.board ? addBoard : addText)(host, item)
  host.classList.toggle("row", item.row)
  for (const child of item.children) add(host, child)
}

// As on the page, the next frame waits until this one has been painted.
document.addEventListener("fesmc-painted", ({detail}) => {
  if (!playing || detail.serial !== serial) return
  timer = setTimeout(() => {
    index++
    show()
  }, shownAt + PAUSE[speed] - performance.now())
})

function point(title, scroll) {
  const hosts = [...document.querySelectorAll("main div")]
  for (const card of hosts.flatMap((host) => [...host.shadowRoot?.querySelectorAll("figure") ?? []])) {
    const lit = card.querySelector("h3").textContent === title
    card.style.boxShadow = lit ? "inset 0 0 0 3px var(--accent)" : ""
    if (lit && scroll) card.scrollIntoView({block: "center", behavior: "smooth"})
  }
}

// A lesson beside the replay passes its keys on, and points at plots.
addEventListener("message", ({source, data}) => {
  if (source !== parent) return
  if (data?.key) document.dispatchEvent(new KeyboardEvent("keydown", {key: data.key}))
  else point(data?.plot, data?.scroll)
})

document.getElementById("bar").hidden = !content.plays
document.querySelector("main").replaceChildren()
add(document.querySelector("main"), content.layout)
mount(document.getElementById("bar"), content.barStyle, renderBar({model: bar, view: {model: {}}}))
show()
if (link.has("plot")) point(link.get("plot"), true)
