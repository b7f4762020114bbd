// The browser's half of page.Address.

export function render({model, view}) {
  const button = Object.assign(document.createElement("button"), {
    textContent: "Copy link",
    title: "A link that reproduces this run and this view",
  })

  function write() {
    const theme = new URLSearchParams(location.search).get("theme")
    const parts = [model.query, theme && `theme=${encodeURIComponent(theme)}`].filter(Boolean)
    history.replaceState(null, "", location.pathname + (parts.length ? `?${parts.join("&")}` : ""))
  }

  // Safari refuses many changes of address in a row, as a drag along the timeline would make.
  let timer, written
  function update() {
    const settled = model.query.replace(/(^|&)at=\d+/, "")
    clearTimeout(timer)
    if (settled === written) timer = setTimeout(write, 300)
    else write()
    written = settled
  }

  button.onclick = async () => {
    write()
    try {
      await navigator.clipboard.writeText(location.href)
      button.textContent = "Copied"
      setTimeout(() => { button.textContent = "Copy link" }, 1500)
    } catch {
      prompt("Copy this link:", location.href)  // there is no clipboard without HTTPS
    }
  }

  // The server knows neither the width of the screen nor the colour scheme of the system.
  const page = view.root.model.data
  if (innerWidth < 900) page.sidebar_open = false
  if (!location.search.includes("theme=") && matchMedia("(prefers-color-scheme: dark)").matches) {
    document.documentElement.dataset.theme = "dark"
  }

  model.on("query", update)
  update()
  return button
}
