// The browser's half of widgets.files.Inbox.

const TYPING_PAUSE = 500  // ms

// These outlast the view, which is rendered anew when the page reconnects.
let ticket = 0, sending = null, typed = ""

export function render({model, el}) {
  el.innerHTML = `
    <label class="drop">
      <input type="file" aria-label="Choose a file"><b></b><span class="muted"></span>
    </label>
    <textarea rows="6" wrap="off" spellcheck="false" autocomplete="off" aria-label="Paste numbers"
      placeholder="Paste or type numbers, or cells from a spreadsheet"></textarea>
    <progress hidden aria-label="Sending"></progress>`
  const [zone, input, prompt, hint, box, progress] =
    ["label", "input", "b", "span", "textarea", "progress"].map((tag) => el.querySelector(tag))
  const INVITATION = "Drop a file here, or click to choose one"
  let timer = 0

  function send(blob, name, pasted) {
    sending = {blob, name, pasted}
    prompt.textContent = INVITATION
    model.send_msg({ticket: ++ticket, name, size: blob.size, pasted})
  }

  model.on("msg:custom", async (reply) => {
    if (reply.ticket !== ticket) return
    progress.hidden = !reply.start
    if (reply.done) return void (sending = null)
    progress.value = reply.start / sending.blob.size
    try {
      const piece = await sending.blob.slice(reply.start, reply.end).arrayBuffer()
      model.send_msg({ticket: reply.ticket, piece})
    } catch {
      progress.hidden = true
      prompt.textContent = "That could not be opened. Choose a file, not a folder."
    }
  })

  const take = ([file]) => file && send(file, file.name, false)
  input.onchange = () => {
    take(input.files)
    input.value = ""  // so that the same file, mended, can be chosen again
  }
  for (const place of [zone, box]) {
    place.ondragleave = () => place.classList.remove("over")
    place.ondragover = (event) => {
      event.preventDefault()
      place.classList.add("over")
    }
    place.ondrop = (event) => {
      place.classList.remove("over")
      if (!event.dataTransfer.files.length) return
      event.preventDefault()
      take(event.dataTransfer.files)
    }
  }
  // A file that misses the target would be opened in place of the page.
  for (const kind of ["dragover", "drop"]) {
    addEventListener(kind, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault())
  }
  function sendText() {
    clearTimeout(timer)
    timer = 0
    send(new Blob([box.value]), "pasted", true)
  }
  box.oninput = () => {
    typed = box.value
    clearTimeout(timer)
    timer = setTimeout(sendText, TYPING_PAUSE)
  }
  box.onblur = () => { if (timer) sendText() }  // ahead of any click that follows

  function show() {
    zone.hidden = model.pasting
    box.hidden = !model.pasting
  }
  prompt.textContent = INVITATION
  hint.textContent = model.hint
  box.value = typed
  model.on("pasting", show)
  show()
  if (sending) send(sending.blob, sending.name, sending.pasted)
}
