// Saves or withdraws an adjustment through the API, and tells what came of it.
import { refresh } from "./live.js";

const sending = new WeakSet();

// `prepare` resolves to whether the form's `data-body` is up to date.
export async function send(form, prepare) {
  if (sending.has(form)) return;
  sending.add(form);
  const alert = form.querySelector("[role=alert]");
  alert.hidden = true;
  try {
    if (!(await prepare())) throw new Error("Nothing was saved, as the preview could not be renewed. Try again.");
    if (!form.dataset.body) throw new Error("Nothing was saved. Mend what the preview names.");
    const result = await post(form);
    store("localStorage", "author", result.withdrawn?.author ?? result.author);
    const lines = [`Adjustment ${result.id} ${form.dataset.done}: ${result.description}.`];
    const message = { lines: [...lines, ...result.warnings, ...result.notes], warns: result.warnings.length > 0 };
    if (location.pathname === "/adjustments") {
      await refresh();
      showMessage(message);
    } else {
      store("sessionStorage", "message", JSON.stringify(message));
      // The form stays barred, so that a second click cannot save the same twice.
      location.replace("/adjustments");
    }
  } catch (error) {
    alert.textContent = error.message;
    alert.hidden = false;
    sending.delete(form);
  }
}

async function post(form) {
  const body = JSON.stringify({ ...JSON.parse(form.dataset.body), ...Object.fromEntries(new FormData(form)) });
  const request = { method: "POST", headers: { "Content-Type": "application/json" }, body };
  let reply, result;
  try {
    reply = await fetch(location.origin + form.getAttribute("action"), request);
    result = await reply.json();
  } catch {
    throw new Error("The desk did not answer. Look in the list of adjustments before you try again.");
  }
  if (!reply.ok) throw new Error(result.detail);
  return result;
}

export function showMessage(message = JSON.parse(stored("sessionStorage", "message") || "null")) {
  if (!message) return;
  store("sessionStorage", "message", "");
  const box = document.getElementById("message");
  box.replaceChildren(...message.lines.map((line) => element("p", line)));
  box.className = `callout ${message.warns ? "warn" : "good"}`;
  box.hidden = false;
  box.scrollIntoView({ block: "nearest" });
}

const offered = new WeakSet();

export function offerAuthor() {
  for (const field of document.querySelectorAll("input[name=author]")) {
    if (!offered.has(field)) field.value ||= stored("localStorage", "author");
    offered.add(field);
  }
}

// A browser may forbid storage, and then even naming it throws. All works without it.
function stored(place, key) {
  try {
    return window[place].getItem(key) ?? "";
  } catch {
    return "";
  }
}

function store(place, key, value) {
  try {
    window[place].setItem(key, value);
  } catch {}
}
