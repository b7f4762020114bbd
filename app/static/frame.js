// The browser's half of shell/frame.py.

const icon = (name, label, path) =>
  `<button class="icon ${name}" aria-label="${label}" title="${label}"><svg viewBox="0 0 24 24">${path}</svg></button>`
const TEMPLATE = `
  <header class="header">
    ${icon("drawer", "", '<path d="M4 7h16M4 12h16M4 17h16"/>')}
    <h1>Free energy SMC</h1>
    <button class="copy" title="A link that reproduces this run and this view">Copy link</button>
    <button class="aside push outlined"></button>
    ${icon("theme", "Toggle theme", '<circle cx="12" cy="12" r="8"/><path d="M12 4a8 8 0 0 1 0 16z" fill="currentColor"/>')}
  </header>
  <nav aria-label="Settings"></nav><div class="shade"></div><main></main>`

const hasLesson = (query) => new URLSearchParams(query).has("lesson")

export function render({model}) {
  const frame = Object.assign(document.createElement("div"), {className: "page", innerHTML: TEMPLATE})
  const [header, nav, shade, main] = frame.children, [drawer, , button, aside, toggle] = header.children
  let shown = JSON.parse(model.entry), theme = new URLSearchParams(location.search).get("theme"), timer, open
  let ticket = shown.ticket, answered = null

  // On a phone the sidebar lies over the page, and a touch beside it, Escape or a notice closes it.
  function arrange(opened) {
    open = opened
    header.hidden = shown.hide.includes("header")
    drawer.hidden = shown.hide.includes("settings")
    nav.hidden = shade.hidden = drawer.hidden || !open
    drawer.title = drawer.ariaLabel = open ? "Close drawer" : "Open drawer"
  }
  const hasRoom = () => !hasLesson(shown.query) && innerWidth >= 900

  function write(how = "replaceState") {
    clearTimeout(timer)
    const parts = [shown.query, theme && `theme=${encodeURIComponent(theme)}`].filter(Boolean)
    history[how](null, "", location.pathname + (parts.length ? `?${parts.join("&")}` : ""))
  }

  function update() {
    const next = JSON.parse(model.entry), onward = next.entries !== shown.entries
    const [was, now] = [shown, next].map(({query}) => query.replace(/(^|&)(at|stage)=\w+/g, ""))
    if (onward) write()
    shown = next
    arrange(hasLesson(was) === hasLesson(now) ? open : hasRoom())
    clearTimeout(timer)
    // Safari refuses many changes of address in a row, as a drag along the timeline would make.
    if (onward || was !== now) write(onward ? "pushState" : "replaceState")
    else timer = setTimeout(write, 300)
    if (shown.ticket === ticket) answered?.()
  }

  // The address, once the server has dealt with all that was done before this call.
  async function settled() {
    model.send_msg({ticket: ++ticket})
    await new Promise((resolve) => { answered = resolve })
    write()
    return location.href
  }

  button.onclick = async () => {
    button.focus()  // which sends any text that is being typed; Safari would not
    const link = settled()
    try {
      // Safari lets only the click itself write, so the clipboard is given a promise.
      const text = link.then((address) => new Blob([address], {type: "text/plain"}))
      await navigator.clipboard.write([new ClipboardItem({"text/plain": text})])
      button.textContent = "Copied"
      setTimeout(() => { button.textContent = "Copy link" }, 1500)
    } catch {
      prompt("Copy this link:", await link)  // there is no clipboard without HTTPS
    }
  }

  toggle.onclick = () => {
    const {dataset} = document.documentElement, dark = dataset.theme !== "dark"
    dataset.theme = dark ? "dark" : "default"
    theme = dark === matchMedia("(prefers-color-scheme: dark)").matches ? null : dataset.theme
    write()
  }
  Object.assign(aside, {textContent: model.esm_constants.aside, onclick: () => model.send_msg({aside: true})})
  drawer.onclick = shade.onclick = () => arrange(!open)
  const uncover = () => { if (shade.offsetWidth) arrange(false) }
  frame.onkeydown = ({key}) => { if (key === "Escape") uncover() }
  frame.addEventListener("fesmc-notice", uncover)
  // A page that reconnects is rendered anew, so these replace the last handlers.
  window.onpagehide = () => model.send_msg({leaving: true})
  window.onpopstate = () => {
    clearTimeout(timer)
    model.send_msg({returned: location.search})
  }
  try {
    const random = crypto.getRandomValues(new Uint8Array(24))
    sessionStorage.fesmcKey ??= Array.from(random, (byte) => byte.toString(16).padStart(2, "0")).join("")
    model.send_msg({key: sessionStorage.fesmcKey})  // for shell/keeping.py
  } catch {
    // A frame on another site may be denied storage, and then nothing is kept.
  }
  model.on("entry", update)
  nav.append(model.get_child("sidebar"))
  main.append(model.get_child("main"))
  arrange(hasRoom())
  write()
  return frame
}
