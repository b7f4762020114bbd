// The browser's half of hosting/channel.py and visits.py. Bokeh gets a websocket that outlasts cuts.

const LEFT = 4000, GONE = 4001
const SILENCE = 60_000  // ms without a word, though the server beats every 20 s
const GIVE_UP = 150_000  // ms of failed attempts, by which the server has ended the visit
const MOST_UNACKNOWLEDGED = 250_000  // characters

const random = (bytes) =>
  Array.from(crypto.getRandomValues(new Uint8Array(bytes)), (n) => n.toString(16).padStart(2, "0")).join("")
// The key is secret. The route only lets a proxy send each of a visit's sockets to one replica.
// A tab keeps its route, so that a reload reaches the replica that has its data.
const key = random(24), query = location.search.slice(1)
let route = random(8)
try {
  route = sessionStorage.fesmcRoute ??= route
} catch {
  // A frame on another site may be denied storage.
}
const address = new URL(`visit?route=${route}`, location.href).href.replace(/^http/, "ws")

const Socket = WebSocket
const waiting = document.getElementById("fesmc-waiting"), away = document.getElementById("fesmc-away")
let socket = null, joined = false, over = false, bokeh = null
let received = 0, unacknowledged = 0, inbox = []
let acknowledged = 0, kept = [], unsent = []
let failures = 0, cutAt = null, timer

const tell = (text) => { waiting.lastChild.textContent = text }

function after(milliseconds, action) {
  clearTimeout(timer)
  timer = setTimeout(action, milliseconds)
}

function drop(code) {
  if (socket) Object.assign(socket, {onopen: null, onmessage: null, onclose: null}).close(code)
  socket = null
  joined = false
}

function connect() {
  drop()
  if (over) return
  socket = new Socket(address)
  socket.onopen = () => socket.send(JSON.stringify({key, received, query}))
  socket.onmessage = ({data}) => read(data)
  socket.onclose = ({code}) => code === GONE ? end() : retry()
  after(SILENCE / 3, retry)
}

function retry() {
  drop()
  cutAt ??= Date.now()
  if (++failures > 5 && Date.now() - cutAt > GIVE_UP) return end()
  if (failures > 1) tell("The server does not answer. Trying again…")
  away.hidden = failures < 2 || waiting.isConnected
  after(Math.min(250 * 2 ** failures, 4000) * Math.random(), connect)  // not a whole class at once
}

function end() {
  over = away.hidden = true
  clearTimeout(timer)
  drop(LEFT)
  tell("There is no connection to the server. Reload to try again.")
  bokeh?.onclose({code: GONE, reason: "the visit is over"})
}

function read(data) {
  after(SILENCE, retry)
  if (data === "beat") return flush()
  if (data.startsWith("ahead")) return tell(`Many people are arriving. You are number ${+data.slice(6) + 1} in line.`)
  const [count, ...lines] = data.split("\n")
  kept.splice(0, count - acknowledged)
  acknowledged = Number(count)
  received += lines.length
  unacknowledged += data.length
  if (!joined) [joined, unsent, failures, cutAt, away.hidden] = [true, [...kept], 0, null, true]
  if (unsent.length || unacknowledged > MOST_UNACKNOWLEDGED) flush()
  tell("Loading…")
  inbox.push(...lines)
  deliver()
}

async function deliver() {
  while (bokeh && inbox.length) {
    const line = inbox.shift()
    const data = line[0] === "*" ? Uint8Array.from(atob(line.slice(1)), (c) => c.charCodeAt(0)).buffer : line
    try {
      bokeh.onmessage({data})
    } catch (error) {
      reportError(error)
    }
    await null  // Bokeh takes up an answer through promises, which must run before the next message
  }
}

function flush() {
  if (joined) socket.send([received, ...unsent].join("\n"))
  unsent = []
  unacknowledged = 0
}

window.WebSocket = class {
  static OPEN = Socket.OPEN
  readyState = Socket.OPEN

  constructor() {
    window.WebSocket = Socket
    setTimeout(() => {
      if (over) return
      bokeh = this
      this.onopen()
      deliver()
    })
  }

  send(data) {
    const text = (buffer) => Array.from(new Uint8Array(buffer), (n) => String.fromCharCode(n)).join("")
    const line = typeof data === "string" ? data : `*${btoa(text(data))}`
    if (over) return
    if (!unsent.length) queueMicrotask(flush)
    unsent.push(line)
    kept.push(line)
  }

  close = end
}

const loading = setInterval(() => {
  if (!window.Bokeh?.documents[0]?.is_idle) return
  clearInterval(loading)
  waiting.remove()
}, 100)
addEventListener("online", () => joined || connect())
addEventListener("pagehide", () => { over = true; drop(LEFT) })
addEventListener("pageshow", ({persisted}) => persisted && location.reload())
connect()
