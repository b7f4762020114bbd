// The browser's half of watch.py.

const PAUSE = 20  // ms between painting a frame and asking for the next

export function render({model}) {
  const box = Object.assign(document.createElement("div"), {className: "watch", tabIndex: -1})
  box.style.colorScheme = document.documentElement.dataset.theme === "dark" ? "dark" : "light"  // as in board.js
  box.append(model.get_child("bar"), model.get_child("body"))
  // Space and the arrows belong to the rest of the page, unless the focus is in here.
  box.addEventListener("focusin", () => { model.bar.data.keys = true })
  box.addEventListener("focusout", () => { model.bar.data.keys = false })
  let waiting = false, removed = false

  async function ask() {
    if (waiting) return
    waiting = true
    do await new Promise(requestAnimationFrame); while (window.fesmc?.loading)
    await new Promise((resolve) => setTimeout(resolve, PAUSE))
    waiting = false
    if (!removed) model.send_msg("next")
  }

  model.on("round", ask)
  model.on("remove", () => { removed = true })
  ask()
  return box
}
