// The browser's half of views/own_data/pad.py. state/drawing.py describes the text of a drawing.

const DIGITS = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789-_"
const TOOLS = {
  Spray: "Press for a cluster, and hold for more",
  Point: "One point for each click",
  Move: "Drag a cluster",
  Erase: "Rub points out",
}
const COLUMNS = {"One column": 1, "Two columns": 2}
// In the pad's units: the spray's standard deviation, how near is near, and how far a point may stray.
const SPRAY = 3, REACH = 4, STRAY = 4 * SPRAY, DOT = 0.45
const BURST = 30, DRIP = 60  // points at a press; ms between further ones
const ARROWS = {ArrowLeft: [-2, 0], ArrowRight: [2, 0], ArrowUp: [0, 2], ArrowDown: [0, -2]}

const normal = () => Math.sqrt(-2 * Math.log(1 - Math.random())) * Math.cos(2 * Math.PI * Math.random())
const choice = (name, words) => `<div class="choice" role="radiogroup" aria-label="${name}">${words.map((word) =>
  `<label title="${TOOLS[word] ?? ""}">${word}<input type="radio" name="${name}" value="${word}"></label>`).join("")}</div>`

export function render({model}) {
  const box = document.createElement("div"), find = (selector) => box.querySelector(selector)
  box.innerHTML = `<div class="tools">${choice("Tool", Object.keys(TOOLS))}${choice("Columns", Object.keys(COLUMNS))}
    <button class="undo">Undo</button><button class="clear">Clear</button><span class="count"></span></div>
    <canvas tabindex="0" role="application" aria-label="Drawing pad. The arrow keys aim, and Enter uses the tool."></canvas>
    <p role="status"></p>`
  const canvas = find("canvas"), {width, height, most} = JSON.parse(model.given), past = []
  let points = [], columns = 2, tool = "Spray", text = "2", stroke = null, aim = [width / 2, height / 2]

  const inside = ([x, y]) => x >= 0 && x <= width && (columns === 1 || (y >= 0 && y <= height))
  const apart = (a, b) => Math.hypot(a[0] - b[0], (a[1] - b[1]) * (columns - 1))
  const encode = () => columns + points.flatMap((point) => point.slice(0, columns)).map((value) => {
    const tenths = Math.round(10 * value)
    return DIGITS[tenths >> 6] + DIGITS[tenths & 63]
  }).join("")

  function load(given) {
    const value = (at) => (64 * DIGITS.indexOf(given[at]) + DIGITS.indexOf(given[at + 1])) / 10
    columns = Number(given[0])
    points = []
    for (let at = 1; at < given.length; at += 2 * columns) {
      const y = columns === 2 ? value(at + 2) : Math.min(Math.max(height / 2 + SPRAY * normal(), 0), height)
      points.push([value(at), y])
    }
  }

  function commit(remember = true) {
    const next = encode()
    if (next !== text && remember) past.push(text)
    if (next !== text) model.send_msg({points: text = next})
    paint()
  }

  function add(at, count, spread) {
    for (let i = 0; i < count && points.length < most; i++) {
      const point = at.map((middle) => middle + spread * normal())
      if (columns === 1) point[1] = Math.min(Math.max(point[1], 0), height)
      if (inside(point)) points.push(point)
    }
  }

  // The points that can be reached from here in short hops, and the strays around those.
  function cluster(at) {
    const found = new Set(points.filter((point) => apart(point, at) < REACH))
    for (const member of found) for (const point of points) if (apart(point, member) < REACH) found.add(point)
    const isStray = (point) => {
      const around = points.filter((other) => apart(point, other) < STRAY)
      return around.filter((other) => found.has(other)).length > around.length / 2
    }
    return points.filter((point) => found.has(point) || isStray(point))
  }

  function begin(at) {
    stroke = {at, held: tool === "Move" ? cluster(at) : []}
    if (tool === "Point") add(at, 1, 0)
    if (tool === "Spray") {
      add(at, BURST, SPRAY)
      stroke.timer = setInterval(() => { add(stroke.at, 1, SPRAY); paint() }, DRIP)
    }
    carry(at)
  }

  function carry(at) {
    const shift = [at[0] - stroke.at[0], (at[1] - stroke.at[1]) * (columns - 1)]
    for (const [i, limit] of [width, height].entries()) {  // a cluster stops at the edge
      const places = stroke.held.map((point) => point[i])
      const step = Math.min(Math.max(shift[i], -Math.min(...places)), limit - Math.max(...places))
      for (const point of stroke.held) point[i] = Math.min(point[i] + step, limit)
    }
    if (tool === "Spray") add(at, Math.round(Math.hypot(...shift) + Math.random() - 0.5), SPRAY)
    if (tool === "Erase") points = points.filter((point) => apart(point, at) >= REACH)
    stroke.at = at
    paint()
  }

  function end() {
    if (!stroke) return
    clearInterval(stroke.timer)
    stroke = null
    commit()
  }

  function undo() {
    if (!past.length || stroke) return
    load(past.pop())
    commit(false)
  }

  function paint() {
    const fit = JSON.parse(model.fit), current = fit.points === text, style = getComputedStyle(canvas)
    canvas.width = canvas.clientWidth * devicePixelRatio
    canvas.height = canvas.width * height / width
    const pen = canvas.getContext("2d"), scale = canvas.width / width, piles = new Map()
    const circle = (x, y, radius) => { pen.moveTo(x + radius, y); pen.arc(x, y, radius, 0, 7) }
    pen.setTransform(scale, 0, 0, -scale, 0, canvas.height)
    // In one column the points pile up, 2 units to a pile, and the curves are on that scale.
    const places = points.map(([x, y]) => {
      const pile = Math.floor(x / 2)
      return columns === 2 ? [x, y] : [2 * pile + 1, piles.set(pile, (piles.get(pile) ?? 0) + 1).get(pile) - 0.5]
    })
    const rise = columns === 2 ? 1 : Math.min(2, 0.9 * height / Math.max(...piles.values(), 1))
    pen.beginPath()
    for (const [x, y] of places) circle(x, y * rise, DOT * (3 - columns))
    Object.assign(pen, {fillStyle: style.color}).fill()
    pen.beginPath()
    const lift = columns === 2 ? 1 : 2 * points.length * rise
    for (const [xs, ys] of current ? fit.lines : []) xs.forEach((x, i) => pen[i ? "lineTo" : "moveTo"](x, ys[i] * lift))
    if (canvas.matches(":focus-visible")) circle(...aim, 1.5)
    Object.assign(pen, {strokeStyle: style.accentColor, lineWidth: 2 * devicePixelRatio / scale}).stroke()

    for (const input of box.querySelectorAll("input")) input.checked = input.value === tool || COLUMNS[input.value] === columns
    Object.assign(canvas.dataset, {tool, fitted: current && fit.lines.length > 0, finished: current && fit.finished})
    find(".undo").disabled = !past.length
    find(".count").textContent = `${points.length} points${points.length < most ? "" : ", the most that a link can carry"}`
    find("p").textContent = current ? fit.words : "Fitting"
  }

  function place({clientX, clientY}) {
    const {left, bottom, width: across} = canvas.getBoundingClientRect()
    return [(clientX - left) * width / across, (bottom - clientY) * width / across]
  }

  canvas.onpointerdown = (event) => {
    if (!event.isPrimary || event.button) return
    canvas.setPointerCapture(event.pointerId)
    end()
    begin(place(event))
  }
  canvas.onpointermove = (event) => stroke && event.isPrimary && carry(place(event))
  canvas.onpointerup = canvas.onpointercancel = canvas.onblur = end
  canvas.onfocus = paint
  canvas.onkeydown = (event) => {
    const step = ARROWS[event.key]
    if (step) {
      aim = [width, height].map((limit, i) => Math.min(Math.max(aim[i] + step[i], 0), limit))
      stroke ? carry(aim) : paint()
    } else if (event.key === "Enter") {
      // Move takes hold at one press, and lets go at the next.
      if (stroke) end()
      else if (begin(aim), tool !== "Move") end()
    } else if (event.key === "z" && (event.ctrlKey || event.metaKey)) undo()
    else return
    event.preventDefault()
  }
  box.onchange = ({target: {value}}) => {
    if (value in TOOLS) tool = value
    else columns = COLUMNS[value]
    commit()
  }
  find(".undo").onclick = undo
  find(".clear").onclick = () => { points = []; commit() }

  function receive(given) {
    if (given !== text) load(text = given)
    paint()
  }
  const watcher = new ResizeObserver(paint), theme = new MutationObserver(paint)
  watcher.observe(box)
  theme.observe(document.documentElement, {attributeFilter: ["data-theme"]})
  model.on("given", () => receive(JSON.parse(model.given).points))
  model.on("fit", paint)
  model.on("remove", () => { watcher.disconnect(); theme.disconnect() })
  receive(JSON.parse(model.fit).points ?? JSON.parse(model.given).points)  // after a reconnection, the fit's are newer
  return box
}
