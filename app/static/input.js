// The browser's half of an Input, in widgets/inputs.py. It follows control.js.

export function render({model}) {
  const [box, show] = makeControl(JSON.parse(model.look), (message) => model.send_msg(message))
  model.on("look", () => show(JSON.parse(model.look)))
  return box
}
