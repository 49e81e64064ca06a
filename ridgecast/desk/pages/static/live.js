// Keeps the page as the desk would render it now, and says so if the desk stops answering.
import { morph } from "./morph.js";

const POLL_MS = 2000;
const PATIENCE_MS = 8000;
// Some words depend on the clock alone, such as whether an adjustment has ended.
const OLDEST_MS = 300_000;
const here = () => location.pathname + location.search;
let shown = here();
let shownAt = Date.now();
let lastAnswer = Date.now();
let loading = null;

// Resolves to whether the page now shows its address. A later call takes over from an earlier one.
export async function refresh() {
  loading?.abort();
  const own = (loading = new AbortController());
  const address = here();
  document.documentElement.classList.add("loading");
  try {
    const reply = await fetch(location.origin + address, { signal: own.signal });
    const fresh = new DOMParser().parseFromString(await reply.text(), "text/html");
    // A passing failure must not wipe a half-filled form.
    if (reply.status >= 500 || !fresh.getElementById("main")) {
      const cause = fresh.querySelector("#error p")?.textContent ?? "";
      throw new DeskError(`The desk cannot renew this page. ${cause}`);
    }
    show(fresh);
    [shown, shownAt] = [address, Date.now()];
    answered();
    return true;
  } catch (error) {
    if (!own.signal.aborted) failed(error);
    return false;
  } finally {
    if (loading === own) {
      loading = null;
      document.documentElement.classList.remove("loading");
    }
  }
}

export function go(address) {
  history.pushState(null, "", address);
  return refresh();
}

export function watch() {
  addEventListener("popstate", async () => {
    if (here() === shown || !(await refresh())) return;
    for (const form of document.querySelectorAll("form[data-live]")) form.reset();
  });
  // A browser slows the timers of a hidden tab, and stops them while the machine sleeps.
  document.addEventListener("visibilitychange", () => document.hidden || check());
  const poll = () => check().finally(() => setTimeout(poll, POLL_MS));
  setTimeout(poll, POLL_MS);
}

class DeskError extends Error {}

async function check() {
  try {
    const signal = AbortSignal.timeout(PATIENCE_MS);
    const reply = await fetch(`${location.origin}/api/health`, { signal });
    const { stamp, detail } = await reply.json();
    if (!reply.ok) throw new DeskError(`The desk cannot renew this page. ${detail}`);
    const isYoung = Date.now() - shownAt < OLDEST_MS;
    if (stamp === document.body.dataset.stamp && here() === shown && isYoung) answered();
    // An error's page has no stamp of its own.
    else if (!loading && (await refresh())) document.body.dataset.stamp ||= stamp;
  } catch (error) {
    failed(error);
  }
}

function show(fresh) {
  const focused = document.activeElement;
  const [home, target] = [focused.closest("[id]")?.id, focused.getAttribute("href")];
  document.title = fresh.title;
  hideValues();
  document.body.dataset.stamp = fresh.body.dataset.stamp;
  // Plotly keeps elements of its own in the body.
  for (const id of ["bar", "main", "foot"]) morph(document.getElementById(id), fresh.getElementById(id));
  // A row that has changed its place is a new element.
  if (!focused.isConnected && home) {
    const again = document.getElementById(home);
    const link = [...(again?.querySelectorAll("a") ?? [])].find((each) => each.getAttribute("href") === target);
    (link ?? again)?.focus({ preventScroll: true });
  }
  document.dispatchEvent(new Event("swapped"));
}

function answered() {
  lastAnswer = Date.now();
  document.getElementById("silence").hidden = true;
}

function failed(error) {
  const minutes = Math.floor((Date.now() - lastAnswer) / 60_000);
  const age = minutes < 1 ? "under a minute" : minutes < 120 ? `${minutes} min` : `${Math.floor(minutes / 60)} hours`;
  const cause = error instanceof DeskError ? error.message : "The desk is not answering. Check that it is running.";
  const text = `Not live. ${cause} This page was last known to be current ${age} ago.`;
  const banner = document.getElementById("silence");
  if (banner.textContent !== text) banner.textContent = text;
  banner.hidden = false;
}
