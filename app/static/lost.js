// Runs when the connection to the server drops. The address already holds every setting.

const banner = Object.assign(document.createElement("div"), {
  id: "fesmc-lost",
  role: "alert",
  innerHTML: `<span><b>The connection to the server was lost.</b> Reloading restores your settings,
    and any data that you fitted, if the server still has them.</span><button>Reload</button>`,
})
banner.style.cssText = `position: fixed; inset: 0 0 auto; z-index: 2000; display: flex; gap: 16px;
  align-items: center; justify-content: center; min-height: 64px; box-sizing: border-box;
  padding: 10px 16px; background: #9b1c1c; color: white; font: 15px/1.4 system-ui, sans-serif`
banner.lastChild.style.cssText = `padding: 7px 18px; border: 0; border-radius: 6px;
  background: white; color: #9b1c1c; font: inherit; font-weight: 600; cursor: pointer`
banner.lastChild.onclick = () => location.reload()
// Leaving the page drops the connection too, and the banner should not flash up then.
setTimeout(() => document.getElementById(banner.id) ?? document.body.append(banner), 400)
