// A card's double that fills the screen and can be zoomed. It follows board.js, whose Card it extends.

const ZOOM_STEP = 1.5, PAN_STEP = 0.1
const CLOSEST = 1 / 300, FARTHEST = 10  // the width on show, as a multiple of the whole plot's
const DOUBLE_CLICK = 400  // ms
const ZOOMS = {"+": ZOOM_STEP, "=": ZOOM_STEP, "-": 1 / ZOOM_STEP}
const PANS = {ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, 1], ArrowDown: [0, -1]}

class Enlarged extends Card {
  // Type, lines and dots grow with the screen, so that they can be read from the back of a room.
  scale = Math.max(1, Math.min(innerWidth / 750, innerHeight / 420))
  home = {}  // the limits that the drawing asks for

  // `zoomed` has the limits that the visitor has chosen instead, if any.
  constructor(spec, json, colors, grid, board, zoomed) {
    super(spec, json, colors, grid, board)
    this.zoomed = zoomed
    Object.assign(this.el, {className: "card enlarged", popover: "manual", role: "dialog", tabIndex: -1, ariaLabel: spec.title})
    this.el.dataset.card = "enlarged"
    this.el.style.setProperty("--scale", this.scale)
    this.holder.ondblclick = () => {
      clearTimeout(this.choosing)
      this.unzoom()
    }
    this.el.showPopover()
    this.el.focus()
    this.show(true)
  }

  addTools(head, tools) {
    element("span", "hint", tools, "Scroll or pinch to zoom. Drag, or hold Shift and press an arrow, to pan.")
    this.button(tools, "", "+", "Zoom in", () => this.zoom(ZOOM_STEP))
    this.button(tools, "", "−", "Zoom out", () => this.zoom(1 / ZOOM_STEP))
    this.button(tools, "", "↺", "Show the whole plot", () => this.unzoom())
    this.button(head, "", "✕", "Back to all plots (Esc)", () => this.board.enlarge(null))
  }

  fit() {
    const {plot, scale} = this, grown = (size) => `${parseFloat(size) * scale}px`
    plot.setv({min_border_left: 52 * scale, min_border_right: 12 * scale, min_border_top: 8 * scale})
    for (const axis of [plot.below[0], plot.left[0]]) {
      for (const key of ["major_label_text_font_size", "axis_label_text_font_size"]) axis[key] = grown(axis[key])
      if (!axis.ticker.ticks) axis.ticker.desired_num_ticks = innerWidth > 700 ? 6 : 4
    }
    for (const {glyph} of plot.renderers) {
      if (glyph.text_font_size) this.style(glyph, {text_font_size: grown(glyph.text_font_size.value)})
      for (const key of ["line_width", "size"].filter((key) => key in glyph.properties)) {
        const size = glyph[key].value ?? glyph[key]
        if (typeof size === "number") this.style(glyph, {[key]: size})
      }
    }
    for (const tool of plot.toolbar.tools) tool.active = true
    for (const name of ["x", "y"]) {
      const range = plot[`${name}_range`], position = plot[`${name}_scale`].type === "LogScale" ? Math.log : Number
      const extent = ([start, end]) => position(end) - position(start)
      let {start, end} = range
      range.change.connect(() => {
        const share = this.placing ? 1 : extent([range.start, range.end]) / extent(this.home[name] ?? [])
        if (share > CLOSEST && share < FARTHEST) ({start, end} = range)
        else range.setv({start, end}, {silent: true})
        if (!this.placing) this.zoomed = {...this.home, ...this.zoomed, [name]: [start, end]}
        this.retick(name)
      })
    }
  }

  // A click waits, in case it is the first half of a double click.
  choose(x) {
    clearTimeout(this.choosing)
    this.choosing = setTimeout(() => super.choose(x), DOUBLE_CLICK)
  }

  // A card that is made again, with other layers or colours, keeps its zoom if it keeps its axes.
  zoomFor(spec) {
    return spec.x === this.spec.x && spec.y === this.spec.y ? this.zoomed : null
  }

  press(event) {
    if (event.altKey || event.ctrlKey || event.metaKey) return
    if (ZOOMS[event.key]) this.zoom(ZOOMS[event.key])
    else if (event.shiftKey && PANS[event.key]) this.zoom(1, PANS[event.key])
    else return
    event.preventDefault()
  }

  // Whether a glyph's property is in pixels. A hexagon's size is in the units of the axes.
  inPixels(model, key) {
    return key === "line_width" || (key === "size" && model.type === "Scatter")
  }

  style(model, properties = {}) {
    const grow = ([key, value]) => [key, this.inPixels(model, key) ? value * this.scale : value]
    super.style(model, Object.fromEntries(Object.entries(properties).map(grow)))
  }

  values(glyph, key, value) {
    const values = super.values(glyph, key, value)
    return this.inPixels(glyph, key) ? Float64Array.from(values, (size) => size * this.scale) : values
  }

  // Once zoomed, the axes hold still while the run plays on.
  place(name, limits) {
    this.home[name] = limits
    this.placing = true
    super.place(name, this.zoomed?.[name] ?? limits)
    this.placing = false
  }

  // An axis may run either way, so each of its ends is found alone.
  zoom(factor, steps = [0, 0]) {
    for (const [axis, name] of this.plot ? ["x", "y"].entries() : []) {
      const scale = this.view.frame[`${name}_scale`], {start: from, end: to} = scale.target_range
      const at = (side) => scale.invert(from + (to - from) * (0.5 + side / factor + PAN_STEP * steps[axis]))
      this.plot[`${name}_range`].setv({start: at(-0.5), end: at(0.5)})
    }
  }

  unzoom() {
    this.zoomed = null
    for (const [name, limits] of Object.entries(this.home)) this.place(name, limits)
  }
}

// The browser may refuse, as in a frame or on a phone. The plot then fills the window instead.
class FullScreen {
  static left = Promise.resolve()

  constructor(leave, press) {
    this.listening = new AbortController()
    const options = {signal: this.listening.signal}
    document.addEventListener("keydown", (event) => event.key === "Escape" ? leave() : press(event), options)
    addEventListener("popstate", leave, options)
    // The last plot may still be leaving the screen, which is no reason for this one to.
    this.ready = FullScreen.left.then(async () => {
      this.taken = !document.fullscreenElement
      if (this.taken) await document.documentElement.requestFullscreen?.().catch(() => {})
      document.addEventListener("fullscreenchange", () => document.fullscreenElement || leave(), options)
    })
  }

  // The play bar hears this, and keeps to the foot of the screen meanwhile. All else is hidden, so
  // that Tab cannot reach it.
  announce(enlarged) {
    document.body.style.visibility = enlarged ? "hidden" : ""
    document.dispatchEvent(new CustomEvent("fesmc-enlarged", {detail: enlarged}))
  }

  release() {
    this.listening.abort()
    this.announce(false)
    FullScreen.left = this.ready.then(() => this.taken && document.exitFullscreen()).catch(() => {})
  }
}
