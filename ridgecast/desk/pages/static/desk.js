// The pages' behaviour: links and forms that change the page in place, and the keyboard.
import { go, refresh, watch } from "./live.js";
import { offerAuthor, send, showMessage } from "./saving.js";
import { drawCharts } from "./zoomable.js";

const TYPING_PAUSE_MS = 150;
let pause;

function addressOf(form, changed) {
  const fields = new FormData(form);
  // Another series brings its own unit, unless an amount has been given in the present one.
  const isUnitInUse = fields.get("amount") && fields.get("kind") !== "scale";
  if (changed === "series" && !isUnitInUse) fields.delete("unit");
  const query = new URLSearchParams([...fields].filter(([, value]) => value)).toString();
  return form.getAttribute("action") + (query && `?${query}`);
}

function apply(form, changed) {
  clearTimeout(pause);
  history.replaceState(null, "", addressOf(form, changed));
  return refresh();
}

document.addEventListener("input", ({ target: { form, name } }) => {
  // Once a reason is begun, the default day goes into the address, or a new forecast would move it.
  const fields = document.getElementById(form?.dataset.needs);
  if (fields && !new URLSearchParams(location.search).has("start")) apply(fields);
  if (!form?.hasAttribute("data-live")) return;
  clearTimeout(pause);
  pause = setTimeout(apply, TYPING_PAUSE_MS, form, name);
});

document.addEventListener("submit", async (event) => {
  const form = event.target;
  if (form.hasAttribute("data-live")) {
    event.preventDefault();
    apply(form);
  } else if (form.method === "post") {
    event.preventDefault();
    // What is saved is the preview's, so the preview must first be that of the fields as they are.
    const fields = document.getElementById(form.dataset.needs);
    if (fields && !fields.reportValidity()) return;
    send(form, fields ? () => apply(fields) : async () => true);
  }
});

document.addEventListener("click", (event) => {
  const link = event.target.closest("a[data-swap]");
  if (!link || event.ctrlKey || event.metaKey || event.shiftKey || event.altKey) return;
  event.preventDefault();
  go(link.href);
});

document.addEventListener("keydown", (event) => {
  const isTyping = event.target.matches("input, select, textarea");
  if (event.key !== "/" || isTyping || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  const search = document.getElementById("search");
  search?.focus();
  search?.select();
});

document.addEventListener("swapped", drawCharts);
document.addEventListener("swapped", offerAuthor);
document.querySelector(".tabs [aria-current]")?.scrollIntoView({ block: "nearest", inline: "center" });
drawCharts();
offerAuthor();
showMessage();
watch();
