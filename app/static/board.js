// The browser's half of toolkit/board.py. Each card embeds a Bokeh plot from JSON when it first
// scrolls into sight, and is redrawn only while it is in sight. enlarged.js follows this file.

const ARRAYS = {1: Uint8Array, 2: Uint16Array, 4: Float32Array, 8: Float64Array}
// On a dark ground, a tile of less opacity than this cannot be seen.
const FAINTEST_IN_THE_DARK = 0.2
const THINNEST_TILE = 1 / 400  // its radius, as a share of an axis
const SIGNS = {line: "━", dash: "╍", bar: "■", dot: "•", ring: "●", cross: "✕", triangle: "▲"}
const CORNERS = `<svg viewBox="0 0 12 12"><path d="M1 4.5V1h3.5M7.5 1H11v3.5M11 7.5V11H7.5M4.5 11H1V7.5"/></svg>`

// The play bar waits for `loading` to reach zero before it asks for the next frame.
const shared = (window.fesmc ??= {loading: 0})

function element(tag, className, parent, text = "") {
  const el = Object.assign(document.createElement(tag), {className, textContent: text})
  parent?.append(el)
  return el
}

function unpack({bytes, size, shape, scale, offset}) {
  const text = atob(bytes), raw = new Uint8Array(text.length)
  for (let i = 0; i < text.length; i++) raw[i] = text.charCodeAt(i)
  let values = new ARRAYS[size](raw.buffer)
  if (scale !== undefined) values = Float64Array.from(values, (value) => offset + scale * value)
  if (shape.length < 2) return values
  return Array.from({length: shape[0]}, (_, i) => values.subarray(i * shape[1], (i + 1) * shape[1]))
}

// Bokeh's own ticks turn linear, and collide, on an axis of two decades or fewer.
function logTicks(start, end, most) {
  const decades = Math.log10(end / start), ticks = []
  const steps = decades > 2.6 ? [1] : decades > 1.4 ? [1, 3] : decades > 0.7 ? [1, 2, 5] : [1, 1.5, 2, 3, 5, 7]
  for (let power = Math.floor(Math.log10(start)); 10 ** power <= end; power += Math.max(Math.ceil(decades / most), 1)) {
    ticks.push(...steps.map((step) => Number(`${step}e${power}`)))
  }
  const inside = ticks.filter((tick) => tick >= start && tick <= end)
  return inside.length > 1 ? inside : [start, end].map((limit) => Number(limit.toPrecision(4)))
}

const isDark = () => document.documentElement.dataset.theme === "dark"

class Card {
  // `board` has `send(message)` and `enlarge(name)`.
  constructor(spec, json, colors, grid, board) {
    Object.assign(this, {spec, json, colors, board, plot: null, drawing: null, drawn: null})
    this.el = element("figure", spec.width > 30 ? "card wide" : "card", grid)
    this.el.style.setProperty("--width", spec.width)
    this.el.dataset.card = spec.name
    this.el.card = this
    const head = element("figcaption", "", this.el)
    element("h3", "", head, spec.title)
    this.caption = element("span", "caption", head)
    if (spec.help) {
      const help = element("p", "help", this.el, spec.help)
      help.hidden = true
      const button = this.button(head, "", "?", `About “${spec.title}”`, () => {
        help.hidden = !help.hidden
        button.ariaExpanded = String(!help.hidden)
      })
      help.onclick = () => button.click()
    }
    const legend = element("div", "legend", spec.legend.length ? this.el : null)
    for (const [label, color, mark] of spec.legend) {
      element("span", mark, legend, label).style.setProperty("--key", this.color(color))
    }
    this.holder = element("div", spec.clickable ? "plot clickable" : "plot", this.el)
    this.holder.style.setProperty("--height", spec.height)
    Object.assign(this.holder, {role: "img", ariaLabel: spec.title})
    this.holder.addEventListener("pointerdown", (event) => { this.pressed = event }, true)
    if (spec.clickable) this.holder.onclick = (event) => this.click(event)
    const tools = element("div", "tools", this.el)
    if (spec.action) {
      this.button(tools, "action", spec.action, spec.action, () => board.send({card: spec.name, action: true}))
    }
    this.addTools(head, tools)
    this.button(tools, "", "↓", `Save “${spec.title}” as an image`, () => this.save())
  }

  addTools(head, tools) {
    const {name, title} = this.spec
    this.enlarger = this.button(tools, "", "", `Enlarge and zoom “${title}”`, () => this.board.enlarge(name))
    this.enlarger.innerHTML = CORNERS
  }

  button(parent, className, sign, label, onclick) {
    const button = element("button", className, parent, sign)
    return Object.assign(button, {title: label, ariaLabel: label, onclick})
  }

  color(value) {
    return typeof value === "string" && Object.hasOwn(this.colors, value) ? this.colors[value] : value
  }

  async embed() {
    shared.loading++
    // One at a time, so that the first is on the screen while the others are being made.
    const before = shared.made
    let done
    shared.made = new Promise((resolve) => { done = resolve })
    try {
      await before
      if (this.removed) return
      const item = JSON.parse(this.json, (_, value) => this.color(value))
      const views = await Bokeh.embed.embed_item(item, this.holder)
      this.view = views.roots.find((view) => view.model.id === item.root_id)
      this.views = views
      this.plot = this.view.model
      this.view.canvas_view.events_el.tabIndex = -1  // a plot has no use for keys
      // Each layer has an element for HTML annotations, which these plots lack. Bokeh restyles it at
      // every repaint, and that doubles the time of a frame unless it is out of the page.
      const {renderers, center, below, left} = this.plot
      for (const layer of [...renderers, ...center, ...below, ...left]) views.find_one(layer)?.el.remove()
      this.plot.below[0].axis_label = this.spec.x || null
      this.plot.left[0].axis_label = this.spec.y || null
      this.width = this.holder.clientWidth  // asking at each frame would force a layout
      this.fit()
      if (this.removed) return this.remove()
      this.paint()
      setTimeout(done)
      await this.view.ready
    } catch (error) {
      if (!this.removed) throw error  // Bokeh objects to a card that has left the page meanwhile
    } finally {
      shared.loading--
      done()
    }
  }

  fit() {
    if (this.holder.clientWidth >= 220) return
    this.plot.setv({min_border_left: 40, min_border_right: 6})
    for (const axis of [this.plot.below[0], this.plot.left[0]]) {
      axis.setv({major_label_text_font_size: "9px", axis_label_text_font_size: "9.5px", axis_label_standoff: 1})
      if ("desired_num_ticks" in axis.ticker && !axis.ticker.ticks) axis.ticker.desired_num_ticks = 3
    }
  }

  show(visible) {
    this.visible = visible
    if (visible) this.embedding ??= this.embed()
    this.paint()
  }

  draw(drawing) {
    this.drawing = drawing
    this.caption.textContent = drawing?.caption ?? ""
    this.paint()
  }

  paint() {
    const {plot, drawing} = this
    if (!plot || !this.visible || drawing === this.drawn) return
    this.drawn = drawing
    if (drawing) this.holder.classList.add("drawn")
    const axes = {x: plot.below[0], y: plot.left[0]}
    for (const name of drawing ? ["x", "y"] : []) {
      this.place(name, drawing[name])
      this.style(axes[name], drawing.styles[`${name}_axis`])
      if (!drawing.ticks[name]) continue
      const labels = new Map(Object.entries(drawing.ticks[name]).map(([at, text]) => [+at, text]))
      axes[name].ticker.ticks = [...labels.keys()]
      axes[name].major_label_overrides = labels
    }
    for (const {name, glyph, data_source: source} of plot.renderers) {
      const columns = drawing?.layers[name]
      if (!columns && !source.get_length()) continue
      this.style(glyph, drawing?.styles[name])
      if (glyph.type === "HexTile") this.outline(glyph)
      const entries = Object.entries(columns ?? source.data)
      const data = entries.map(([key, value]) => [key, columns ? this.values(glyph, key, value) : []])
      source.setv({data: Object.fromEntries(data)}, {check_eq: false})
    }
  }

  // On axes that it shares with a far wider cloud, a tight one's tiles would be too thin to see.
  outline(tiles) {
    const {x_range, y_range} = this.plot, across = tiles.size / tiles.aspect_scale
    const thin = Math.min(across / x_range.span, tiles.size / y_range.span) < THINNEST_TILE
    this.style(tiles, {line_color: thin ? tiles.fill_color.value : null})
  }

  place(name, [start, end]) {
    this.plot[`${name}_range`].setv({start, end})
    this.retick(name)
  }

  retick(name) {
    const {plot} = this, {start, end} = plot[`${name}_range`]
    if (plot[`${name}_scale`].type !== "LogScale") return
    const most = name === "x" ? Math.min(Math.max(this.width / 50, 3), 6) : 6
    plot[name === "x" ? "below" : "left"][0].ticker.ticks = logTicks(start, end, most)
  }

  style(model, properties = {}) {
    for (const [key, value] of Object.entries(properties)) {
      const vectorised = "uniform" in model.properties[key]
      model[key] = vectorised ? {value: this.color(value)} : this.color(value)
    }
  }

  values(glyph, key, value) {
    const values = this.column(value)
    if (!(this.board.dark && glyph.type === "HexTile" && key === "alpha")) return values
    return values.map((alpha) => FAINTEST_IN_THE_DARK + (1 - FAINTEST_IN_THE_DARK) * alpha)
  }

  column(value) {
    if (value?.bytes !== undefined) return unpack(value)
    return Array.isArray(value) ? value.map((item) => this.column(item)) : this.color(value)
  }

  click(event) {
    const {clientX, clientY} = this.pressed ?? event
    if (!this.plot || Math.hypot(event.clientX - clientX, event.clientY - clientY) > 5) return  // a drag
    const offset = event.clientX - this.view.el.getBoundingClientRect().left
    this.choose(this.view.frame.x_scale.invert(offset))
  }

  choose(x) {
    this.board.send({card: this.spec.name, x})
  }

  // Where each key of the legend goes in an image of this width.
  legendRows(width) {
    const ruler = Object.assign(element("canvas", "").getContext("2d"), {font: `11px ${getComputedStyle(this.el).fontFamily}`})
    let x = 10, y = 38
    return this.spec.legend.map(([words, color, mark]) => {
      const length = ruler.measureText(words).width + 24
      if (x > 10 && x + length > width) [x, y] = [10, y + 15]
      x += length
      return {sign: SIGNS[mark] ?? "", color: this.color(color), words, x: x - length, y}
    })
  }

  // The keyboard can reach a card before it has been drawn.
  async save() {
    this.show(true)
    await this.embedding
    await this.view?.ready
    if (!this.plot) return
    const plot = this.view.export("png", true).canvas, scale = window.devicePixelRatio
    const keys = this.legendRows(plot.width / scale)
    const top = ((keys.at(-1)?.y ?? 22) + 8) * scale
    const canvas = Object.assign(element("canvas", ""), {width: plot.width, height: plot.height + top})
    const context = canvas.getContext("2d"), style = getComputedStyle(this.el)
    context.fillStyle = style.backgroundColor
    context.fillRect(0, 0, canvas.width, canvas.height)
    context.drawImage(plot, 0, top)
    context.scale(scale, scale)
    Object.assign(context, {fillStyle: style.color, font: `bold 13px ${style.fontFamily}`})
    context.fillText(this.spec.title, 10, 20)
    context.font = `11px ${style.fontFamily}`
    for (const {sign, color, words, x, y} of keys) {
      Object.assign(context, {fillStyle: color, strokeStyle: style.color}).fillText(sign, x, y)
      if (sign === SIGNS.ring) context.strokeText(sign, x, y)
      Object.assign(context, {fillStyle: style.color}).fillText(words, x + 14, y)
    }
    const link = {href: canvas.toDataURL(), download: `fesmc-${this.spec.name}.png`}
    Object.assign(element("a", ""), link).click()
  }

  remove() {
    this.removed = true
    this.el.remove()
    if (!this.plot) return
    const index = Bokeh.documents.indexOf(this.plot.document)
    if (index >= 0) Bokeh.documents.splice(index, 1)
    for (const view of this.views.roots) view.remove()
    this.plot = null
  }
}

class Heading {
  constructor(spec, grid) {
    this.spec = spec
    const header = element("header", "", grid)
    header.dataset.card = spec.name
    element("h2", "", header, spec.title)
    this.figures = element("dl", "", header)
  }

  draw(figures) {
    this.figures.replaceChildren()
    for (const [name, value] of figures ?? []) {
      const figure = element("div", "", this.figures)
      figure.dataset.score = name
      element("dt", "", figure, name)
      element("dd", "", figure, value)
    }
  }

  remove() {}
}

export function render({model}) {
  const grid = element("div", "grid")
  const board = {dark: isDark(), send: (message) => model.send_msg(message), enlarge}
  let cards = [], large = null, largeName = null, screen = null
  const sight = new IntersectionObserver((entries) => {
    for (const {target, isIntersecting} of entries) target.card.show(isIntersecting)
  })

  function clear() {
    sight.disconnect()
    for (const card of cards) card.remove()
    cards = []
    grid.replaceChildren()
  }

  function arrange() {
    clear()
    const layout = JSON.parse(model.cards)
    for (const spec of layout.cards ?? []) {
      if (spec.chart === null) {
        cards.push(new Heading(spec, grid))
        continue
      }
      cards.push(new Card(spec, layout.charts[spec.chart], board.dark ? layout.dark : {}, grid, board))
      sight.observe(cards.at(-1).el)
    }
    draw()
    if (largeName) enlarge(largeName)
  }

  // Fill the screen with the card of this name, or with none.
  async function enlarge(name) {
    const named = (name) => cards.find((card) => card.spec.name === name), former = named(largeName)
    large?.remove()
    largeName = named(name) ? name : null
    if (!largeName) {
      screen?.release()
      screen = large = null
      return former?.enlarger.focus({preventScroll: true})
    }
    screen ??= new FullScreen(() => enlarge(null), (event) => large?.press(event))
    await screen.ready
    if (largeName !== name || (large && !large.removed)) return
    const {spec, json, colors, drawing} = named(name)
    large = new Enlarged(spec, json, colors, grid, board, large?.zoomFor(spec))
    large.draw(drawing)
    screen.announce(true)
  }

  function draw() {
    const drawings = JSON.parse(model.drawings)
    for (const card of [...cards, large].filter(Boolean)) card.draw(drawings[card.spec.name] ?? null)
  }

  const theme = new MutationObserver(() => {
    if (board.dark === isDark()) return
    board.dark = !board.dark
    arrange()
  })
  theme.observe(document.documentElement, {attributeFilter: ["data-theme"]})
  // An enlarged plot hides the rest of the page, so it must close when its board is hidden.
  const room = new ResizeObserver(() => largeName && !grid.offsetWidth && enlarge(null))
  room.observe(grid)
  model.on("cards", arrange)
  model.on("drawings", draw)
  model.on("remove", () => {
    theme.disconnect()
    room.disconnect()
    enlarge(null)
    clear()
  })
  arrange()
  return grid
}
