// The browser's half of widgets/button.py.

export function render({model}) {
  const button = Object.assign(document.createElement("button"), {className: `push ${model.look}`})
  const show = () => Object.assign(button, {
    textContent: model.label, disabled: !model.enabled, ariaExpanded: model.expanded || null,
  })
  button.onclick = () => model.send_msg({pressed: true})
  model.on(["label", "enabled", "expanded"], show)
  show()
  return button
}
