// The browser's half of widgets/button.py.

export function render({model}) {
  const button = Object.assign(document.createElement("button"), {className: `push ${model.look}`})
  const show = () => Object.assign(button, {textContent: model.label, disabled: model.disabled})
  button.onclick = () => model.send_msg({pressed: true})
  model.on(["label", "disabled"], show)
  show()
  return button
}
