// The browser's half of shell/keeping.py.

export function render({model}) {
  let key = Array.from(crypto.getRandomValues(new Uint8Array(24)), (byte) => byte.toString(16).padStart(2, "0")).join("")
  try {
    key = sessionStorage.fesmcKey ??= key
    model.send_msg({key})
  } catch {
    // A frame on another site may be denied storage, and then nothing is kept.
  }
}
