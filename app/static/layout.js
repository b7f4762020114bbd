// The browser's half of shell/layout.py.

const WELCOMED = "fesmc-welcomed"
const TEMPLATE = `
  <div class="stage">
    <div role="tablist" aria-label="Views"></div>
    <p role="note"><span></span><button title="Do not show this again" aria-label="Dismiss">×</button></p>
    <div class="notices"></div>
  </div>
  <div class="aside"></div>`

// A frame on another site may be refused storage. The line then stays away until the next load.
function remembered(use) {
  try { return use(localStorage) } catch { return null }
}

// Returns a function that marks a tab as chosen. The arrows move among them, and Enter chooses.
function fillTabs(list, titles, send) {
  const tabs = titles.map(([value, textContent]) => {
    const tab = Object.assign(document.createElement("button"), {role: "tab", value, textContent})
    tab.onclick = () => {
      mark(value)
      send({tab: value})
    }
    return list.appendChild(tab)
  })

  function mark(key) {
    list.hidden = !key
    for (const tab of tabs) {
      Object.assign(tab, {ariaSelected: String(tab.value === key), tabIndex: tab.value === key ? 0 : -1})
      if (tab.value === key) list.scrollLeft = tab.offsetLeft + (tab.offsetWidth - list.clientWidth) / 2
    }
  }

  list.onkeydown = (event) => {
    const at = tabs.indexOf(event.target)
    const to = {ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: -1}[event.key]
    if (to === undefined || event.altKey || event.ctrlKey || event.metaKey) return
    event.preventDefault()
    tabs.at(to % tabs.length).focus()
  }
  return mark
}

export function render({model, data}) {
  const area = Object.assign(document.createElement("div"), {className: "area", innerHTML: TEMPLATE})
  const [stage, aside] = area.children, [list, note, notices] = stage.children
  const mark = fillTabs(list, model.esm_constants.tabs, (message) => model.send_msg(message))
  let dismissed = Boolean(remembered((storage) => storage.getItem(WELCOMED)))

  // Of two children that come in quick succession, Panel announces the second before it is built.
  function adopt(parent, name) {
    const children = model.get_child(name)
    parent.append(...children.filter((el) => el && el.parentNode !== parent))
    if (children.includes(undefined)) setTimeout(() => data.properties[name].change.emit(), 20)
  }

  const shows = {
    tab: () => mark(model.tab),
    welcome: () => {
      note.firstChild.textContent = model.welcome
      note.hidden = dismissed || !model.welcome
    },
    notices: () => {
      notices.innerHTML = model.notices
      if (!model.notices) return
      notices.dispatchEvent(new Event("fesmc-notice", {bubbles: true, composed: true}))
      notices.scrollIntoView({block: "nearest"})
    },
    beside: () => { aside.hidden = !model.beside },
    views: () => adopt(stage, "views"),
    asides: () => adopt(aside, "asides"),
  }

  note.lastChild.onclick = () => {
    dismissed = true
    remembered((storage) => storage.setItem(WELCOMED, "yes"))
    shows.welcome()
  }

  stage.append(model.get_child("bar"))
  for (const [name, show] of Object.entries(shows)) {
    model.on(name, show)
    show()
  }
  model.on("after_render", shows.tab)  // only then can it be scrolled into sight
  return area
}
