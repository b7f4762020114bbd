// The browser's half of widgets.files.Downloads.

const PATIENCE = 150  // ms between asking whether a file is ready

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties))
}

export function render({model, el}) {
  const list = add(el, "div", {className: "offers"})
  const complaint = add(el, "p", {className: "complaint", role: "alert"})
  let answer = null, queue = Promise.resolve()
  model.on("msg:custom", (reply) => answer?.(reply))

  function ask(question) {
    return new Promise((resolve, reject) => {
      answer = (reply) => reply.error ? reject(new Error(reply.error)) : resolve(reply)
      model.send_msg(question)
    })
  }

  async function fetchFile(kind) {
    const pieces = []
    let reply = await ask({kind}), start = 0
    while (reply.wait || start < reply.size) {
      if (reply.wait) await new Promise((resolve) => setTimeout(resolve, PATIENCE))
      reply = await ask({start})
      if (reply.wait) continue
      const text = atob(reply.piece), bytes = new Uint8Array(text.length)
      for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i)
      pieces.push(bytes)
      start += bytes.length
    }
    const href = URL.createObjectURL(new Blob(pieces, {type: "application/octet-stream"}))
    Object.assign(document.createElement("a"), {href, download: reply.name}).click()
    setTimeout(() => URL.revokeObjectURL(href), 60_000)
  }

  function download(button, kind) {
    if (button.ariaBusy === "true") return
    button.ariaBusy = "true"
    complaint.textContent = ""
    queue = queue
      .then(() => fetchFile(kind))
      .catch((error) => { complaint.textContent = error.message })
      .finally(() => { button.ariaBusy = "false" })
  }

  function enable() {
    for (const button of list.querySelectorAll("button")) button.disabled = model.disabled
  }

  function build() {
    list.replaceChildren()
    for (const [title, about, kinds] of model.offers) {
      const row = add(list, "div", {className: "offer"}), words = add(row, "div")
      add(words, "b", {textContent: title})
      add(words, "span", {className: "muted", textContent: about})
      for (const [kind, label] of kinds instanceof Map ? kinds : Object.entries(kinds)) {
        const button = add(row, "button", {textContent: label, ariaLabel: `${title} as ${label}`})
        button.onclick = () => download(button, kind)
      }
    }
    enable()
  }

  model.on("offers", build)
  model.on("disabled", enable)
  build()
}
