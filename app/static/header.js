// The browser's half of shell/header.py.

const hasLesson = (query) => new URLSearchParams(query).has("lesson")

export function render({model, view}) {
  const button = Object.assign(document.createElement("button"), {
    textContent: "Copy link",
    title: "A link that reproduces this run and this view",
  })
  const aside = Object.assign(document.createElement("button"), {
    className: "aside", textContent: model.esm_constants.aside, onclick: () => model.send_msg({aside: true}),
  })
  const row = document.createElement("span")
  row.append(button, aside)
  // The server knows neither the width of the screen nor the colour scheme of the system.
  const page = view.root.model.data, darkSystem = matchMedia("(prefers-color-scheme: dark)").matches
  let shown = JSON.parse(model.entry), theme = new URLSearchParams(location.search).get("theme"), timer

  function write(how = "replaceState") {
    clearTimeout(timer)
    const parts = [shown.query, theme && `theme=${encodeURIComponent(theme)}`].filter(Boolean)
    history[how](null, "", location.pathname + (parts.length ? `?${parts.join("&")}` : ""))
  }

  function update() {
    const next = JSON.parse(model.entry), onward = next.entries !== shown.entries
    const [was, now] = [shown, next].map(({query}) => query.replace(/(^|&)(at|stage)=\w+/g, ""))
    if (hasLesson(was) !== hasLesson(now)) page.sidebar_open = !hasLesson(now) && innerWidth >= 900
    if (onward) write()
    shown = next
    clearTimeout(timer)
    // Safari refuses many changes of address in a row, as a drag along the timeline would make.
    if (onward || was !== now) write(onward ? "pushState" : "replaceState")
    else timer = setTimeout(write, 300)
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

  if (innerWidth < 900) page.sidebar_open = false
  if (!theme && darkSystem) document.documentElement.dataset.theme = "dark"
  page.properties.dark_theme.change.connect(() => {
    theme = page.dark_theme === darkSystem ? null : page.dark_theme ? "dark" : "default"
    write()
  })
  addEventListener("popstate", () => {
    clearTimeout(timer)
    model.send_msg({returned: location.search})
  })
  try {
    const random = crypto.getRandomValues(new Uint8Array(24))
    sessionStorage.fesmcKey ??= Array.from(random, (byte) => byte.toString(16).padStart(2, "0")).join("")
    model.send_msg({key: sessionStorage.fesmcKey})  // for shell/keeping.py
  } catch {
    // A frame on another site may be denied storage, and then nothing is kept.
  }
  model.on("entry", update)
  write()
  return row
}
