// The browser's half of a Control, in widgets/inputs.py.

let controls = 0  // numbers their ids

function add(parent, tag, properties = {}) {
  return parent.appendChild(Object.assign(document.createElement(tag), properties))
}

// The help is a popover, which no scrolling sidebar can cut off. It keeps clear of `box`.
function addHelp(parent, box) {
  const button = add(parent, "button", {className: "about", textContent: "i"})
  const tip = add(parent, "p", {id: `tip${controls}`, className: "tip", popover: "manual", role: "tooltip"})
  button.setAttribute("aria-describedby", tip.id)
  const hide = () => tip.togglePopover(false)
  button.onpointerenter = button.onfocus = button.onclick = () => {
    tip.togglePopover(true)
    document.addEventListener("pointerdown", hide, {once: true})  // a touched slider takes no focus
    const {left} = button.getBoundingClientRect(), {top, bottom} = box.getBoundingClientRect()
    const {offsetWidth, offsetHeight} = tip
    tip.style.left = `${Math.max(Math.min(left, innerWidth - offsetWidth - 8), 8)}px`
    tip.style.top = `${bottom + offsetHeight + 8 < innerHeight ? bottom + 4 : top - offsetHeight - 4}px`
  }
  button.onpointerleave = button.onblur = hide
  button.addEventListener("keydown", ({key}) => key === "Escape" && hide())
  return [button, tip]
}

function makeFold(state, send) {
  const button = Object.assign(document.createElement("button"), {className: "push"})
  const show = (newer) => Object.assign(button, {textContent: (state = newer).label, ariaExpanded: state.value})
  button.onclick = () => send({ticket: 0, entry: !state.value})
  return [show(state), show]
}

// Returns its element, and a function that shows a new state.
function makeControl(state, send) {
  if (state.kind === "fold") return makeFold(state, send)
  const id = ++controls
  let {ticket} = state, listed = null, editing = false, pointed = false
  const {kind} = state, box = Object.assign(document.createElement("div"), {className: `input ${kind}`})
  const head = add(box, "div", {className: "head"}), label = add(head, "label", {id: `label${id}`, htmlFor: `control${id}`})
  const reading = kind === "range" && add(head, "b"), [help, tip] = addHelp(head, box)
  const control = kind === "select" ? add(box, "select")
    : kind === "radio" ? add(box, "div", {className: "choice", role: "radiogroup"})
    : add(box, "input", {type: kind, autocomplete: "off", spellcheck: false})
  const complaint = add(box, "p", {id: `complaint${id}`, className: "complaint", ariaLive: "polite"})
  control.id = label.htmlFor
  control.classList.add("control")
  control.setAttribute("aria-labelledby", label.id)
  control.setAttribute("aria-describedby", complaint.id)

  function list() {
    control.replaceChildren()
    for (const value of state.choices) {
      const item = add(control, kind === "select" ? "option" : "label", {textContent: value, value})
      if (kind === "radio") add(item, "input", {type: "radio", name: control.id, value})
    }
  }

  function show(newer = state) {
    state = newer
    label.textContent = state.label
    head.hidden = !state.labelled
    Object.assign(help, {hidden: !state.about, ariaLabel: `About “${state.label}”`})
    tip.textContent = state.about
    if (complaint.textContent !== state.complaint) {
      Object.assign(complaint, {textContent: state.complaint, role: state.complaint ? "alert" : null})
      if (state.complaint) complaint.scrollIntoView({block: "nearest"})
    }
    Object.assign(control, {disabled: !state.enabled, ariaInvalid: String(Boolean(state.complaint))})
    // Neither an edit under way nor one that the server has yet to answer is undone.
    if (editing || state.ticket !== ticket) return report()
    if (state.choices.length && listed !== (listed = JSON.stringify(state.choices))) list()
    if (reading) [control.min, control.max, control.step, reading.textContent] = [...state.limits, state.value]
    if (kind === "radio") for (const each of control.querySelectorAll("input")) each.checked = each.value === state.value
    else if (kind === "checkbox") control.checked = state.value
    else Object.assign(control, {value: state.value, placeholder: state.placeholder})
  }

  // A live slider sends where it is, each time that the server has answered.
  function report() {
    if (!(state.live && editing && state.ticket === ticket) || control.valueAsNumber === state.value) return
    send({ticket: ++ticket, entry: control.valueAsNumber})
  }

  control.oninput = () => {
    editing = true
    if (reading) reading.textContent = control.value
    report()
  }
  control.onchange = ({target}) => {
    editing = false
    const entry = kind === "checkbox" ? target.checked : reading ? target.valueAsNumber : target.value
    send({ticket: ++ticket, entry})
    if (pointed && kind === "select") control.blur()
  }
  control.onblur = () => {
    editing = pointed = false
    show()
  }
  control.onpointerdown = () => { pointed = true }
  // A list that was clicked, and is closed again, keeps the focus. Arrows must not change it then.
  control.onkeydown = (event) => {
    if (pointed && kind === "select" && /^Arrow(Left|Right)/.test(event.key)) event.preventDefault()
  }
  show()
  return [box, show]
}
