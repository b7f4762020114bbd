// The browser's half of views/lessons.py.

// Panel puts each component in a shadow tree of its own.
function* everywhere(selector, root = document) {
  for (const el of root.querySelectorAll("*")) {
    if (el.matches(selector)) yield el
    if (el.shadowRoot) yield* everywhere(selector, el.shadowRoot)
  }
}

function plotsTitled(title) {
  const matches = (card) => card.offsetParent && card.querySelector("h3").textContent === title
  return [...everywhere("figure[data-card]")].filter(matches)
}

export function render({model}) {
  const holder = document.createElement("div")
  let lit = [], asked = false, keeping

  function light(title) {
    for (const card of lit) card.style.boxShadow = ""
    lit = title ? plotsTitled(title) : []
    for (const card of lit) card.style.boxShadow = "inset 0 0 0 3px var(--accent)"
  }

  // A view is empty while its run computes, which loses the scroll position. So the plot is brought
  // back each time that it leaves the screen, until the student does something else.
  function keepInSight(title) {
    keeping = setInterval(() => {
      const [card] = plotsTitled(title), box = card?.getBoundingClientRect()
      if (box && (box.top < 0 || box.bottom > innerHeight)) card.scrollIntoView({block: "center"})
    }, 200)
    for (const gesture of ["wheel", "pointerdown", "keydown", "popstate"]) {
      addEventListener(gesture, letGo, {capture: true, passive: true, once: true})
    }
  }
  const letGo = () => clearInterval(keeping)

  holder.onpointerover = ({target}) => light(target.closest("[data-plot]")?.dataset.plot)
  holder.onpointerleave = ({pointerType}) => pointerType === "mouse" && light()
  holder.addEventListener("focusout", () => light())

  // Figures take computing, so they are asked for only when one can be seen.
  function quote() {
    const measured = JSON.parse(model.figures), places = [...holder.querySelectorAll("[data-quoted]")]
    for (const place of places) place.textContent = measured[place.dataset.of]?.[place.dataset.quoted] ?? "…"
    if (asked || places.every((place) => place.closest("details:not([open])"))) return
    asked = true
    model.send_msg({figures: true})
  }

  function reveal({target}) {
    if (target.open) target.scrollIntoView({block: "nearest", behavior: "smooth"})
    quote()
  }
  holder.addEventListener("toggle", reveal, {capture: true})

  holder.onclick = (event) => {
    const link = event.target.closest("[data-plot], [data-lesson], [data-query]")
    if (!link || event.ctrlKey || event.metaKey || event.shiftKey) return
    event.preventDefault()
    letGo()
    if (link.dataset.plot) {
      light(link.dataset.plot)
      lit[0]?.scrollIntoView({block: "center", behavior: "smooth"})
      return
    }
    model.send_msg({...link.dataset})
    if (link.dataset.query === undefined) return
    for (const each of holder.querySelectorAll(".example")) each.ariaCurrent = String(each === link)
    if (link.dataset.shows) return keepInSight(link.dataset.shows)
    // On a narrow screen the example is under the lesson, and would change out of sight.
    if (innerWidth <= 900) holder.lastChild.scrollIntoView({block: "start", behavior: "smooth"})
  }

  function show() {
    const turned = holder.querySelector("article") && model.markup
    holder.innerHTML = `${model.markup}<div></div>`
    asked = false
    quote()
    if (!turned) return
    holder.firstChild.scrollIntoView({block: "start"})
    holder.querySelector("h2")?.focus({preventScroll: true})
  }

  model.on("markup", show)
  model.on("figures", quote)
  if (model.markup) show()
  return holder
}
