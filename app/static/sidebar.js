// The browser's half of shell/sidebar.py. It follows control.js.

export function render({model}) {
  const form = Object.assign(document.createElement("div"), {className: "form"}), made = new Map()

  function make(name, state) {
    if (state.kind) return makeControl(state, (message) => model.send_msg({name, ...message}))
    const el = Object.assign(document.createElement("div"), {id: name})
    return [el, (markup) => { el.innerHTML = markup }]
  }

  // A part that stays is never moved, since it would lose the focus.
  function show() {
    const parts = JSON.parse(model.parts)
    for (const [name, {el}] of made) if (!(name in parts)) el.remove()
    Object.entries(parts).forEach(([name, state], place) => {
      if (!made.has(name)) {
        const [el, show] = make(name, state)
        made.set(name, {el, show})
      }
      const part = made.get(name)
      if (part.shown !== (part.shown = JSON.stringify(state))) part.show(state)
      if (form.children[place] !== part.el) form.insertBefore(part.el, form.children[place] ?? null)
    })
  }

  model.on("parts", show)
  show()
  return form
}
