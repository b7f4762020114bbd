// Runs when the connection to the server drops, when an attempt to reconnect fails, and when one
// succeeds. Bokeh's own attempts would end after half a minute.

const MOST_ATTEMPTS = resumable ? 40 : 0  // which outlast the two minutes that the server waits
const lost = cb_data.event_name === "connection_lost", trying = lost && cb_data.attempts < MOST_ATTEMPTS

document.getElementById("fesmc-away").hidden = !(trying && cb_data.attempts)
if (trying) {
  const pause = Math.min(250 * 2 ** cb_data.attempts, 4000) * (0.5 + Math.random())  // not a whole class at once
  setTimeout(() => cb_data.reconnect(), pause)
} else if (lost) {
  // Leaving the page drops the connection too, and the banner should not flash up then.
  setTimeout(() => { document.getElementById("fesmc-lost").hidden = false }, 400)
}
