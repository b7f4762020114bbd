// Shortcuts through Bokeh's painting, which together more than halve the time of a frame. Each
// replaces a private method, so a Bokeh that has renamed one is slower but draws much the same.

function streamline(view) {
  // At each repaint Bokeh rewrites a style sheet for every layer, to place HTML over it, and then
  // looks for CSS variables that override its colours. These plots have neither.
  for (let kind = view.visuals.background_fill; kind; kind = Object.getPrototypeOf(kind)) {
    if (Object.hasOwn(kind, "_get_css_value")) kind._get_css_value = () => ""
  }
  // Measuring a label asks for this, which makes the browser work out all styles again.
  Object.defineProperty(view, "base_font_size", {value: view.base_font_size})
  view.model.lod_threshold = null
  view.canvas_view.events_el.tabIndex = -1  // a plot has no use for keys, so Tab need not stop there
  for (const layer of view.computed_renderer_views ?? []) {
    layer.update_position = () => {}
    // Each layer keeps four more copies of itself up to date, for states that these never enter.
    for (const state of ["decimated", "selection", "nonselection", "muted"]) {
      const idle = () => {}, copy = layer[`${state}_glyph`] ?? {}
      Object.assign(copy, {set_data: idle, set_visuals: idle, after_visuals: idle, map_data: idle})
    }
    if (layer.model.glyph?.type === "HexTile") layer.glyph._paint = paintTiles
  }
}

// Bokeh writes and parses a CSS colour for each tile. Ours differ only in opacity.
function paintTiles(context, indices) {
  const {sx, sy, svx, svy} = this, {alpha} = this.parent.model.data_source.data
  // On axes that it shares with a far wider cloud, a tight one's tiles would be too thin to see.
  const [wide, tall] = [svx, svy].map((corners) => {
    const reach = Math.max(...corners)
    return reach < 0.6 ? 3 / reach : 1
  })
  context.fillStyle = this.model.fill_color.value
  for (const tile of indices) {
    context.globalAlpha = alpha[tile]
    context.beginPath()
    for (let corner = 0; corner < 6; corner++) {
      context.lineTo(sx[tile] + wide * svx[corner], sy[tile] + tall * svy[corner])
    }
    context.fill()
  }
  context.globalAlpha = 1
}
