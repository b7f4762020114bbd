// Runs before anything is drawn. Plots watch the attribute that it sets.
{
  const system = matchMedia("(prefers-color-scheme: dark)")
  system.onchange = () => {
    const chosen = new URLSearchParams(location.search).get("theme")
    document.documentElement.dataset.theme = (chosen ? chosen === "dark" : system.matches) ? "dark" : "default"
  }
  system.onchange()
}
