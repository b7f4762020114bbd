// The browser's half of widgets.files.Downloads.

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties))
}

export function render({model, el}) {
  const list = add(el, "div", {className: "offers"})
  const complaint = add(el, "p", {className: "complaint", role: "alert"})
  const arriving = new Map()  // the pieces so far, by kind

  function ask(kind) {
    if (arriving.has(kind)) return
    arriving.set(kind, [])
    complaint.textContent = ""
    model.send_msg({kind})
    mark()
  }

  model.on("msg:custom", ({kind, piece, name, error}) => {
    if (!arriving.has(kind)) return  // it was asked for before a reconnection
    if (piece) return arriving.get(kind).push(piece)
    if (error) complaint.textContent = error
    else save(arriving.get(kind), name)
    arriving.delete(kind)
    mark()
  })

  function save(pieces, download) {
    const href = URL.createObjectURL(new Blob(pieces, {type: "application/octet-stream"}))
    Object.assign(document.createElement("a"), {href, download}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60_000)
  }

  function mark() {
    for (const button of list.querySelectorAll("button")) {
      Object.assign(button, {disabled: model.disabled, ariaBusy: arriving.has(button.value)})
    }
  }

  function build() {
    list.replaceChildren()
    for (const [title, about, kinds] of JSON.parse(model.offers)) {
      const row = add(list, "div", {className: "offer"}), words = add(row, "div")
      add(words, "b", {textContent: title})
      add(words, "span", {className: "muted", textContent: about})
      for (const [value, label] of Object.entries(kinds)) {
        add(row, "button", {value, textContent: label, ariaLabel: `${title} as ${label}`, onclick: () => ask(value)})
      }
    }
    mark()
  }

  model.on("offers", build)
  model.on("disabled", mark)
  build()
}
