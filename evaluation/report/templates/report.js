"use strict";

function element(tag, text, className = "") {
  return Object.assign(document.createElement(tag), { textContent: text, className });
}

// Shows a chart's values at the point nearest the pointer or finger, or chosen by the arrow keys.
// The document listens for all charts, so that those which the desk swaps in work too.
const cursor = element("div", "", "cursor");
const readout = Object.assign(element("div", "", "readout"), { role: "status" });
let current = 0;

// A chart that a script draws has `values`, whose names and texts need only answer to `at`.
function valuesOf(plot) {
  return plot.values ?? JSON.parse(plot.dataset.readout ?? '{"at":[]}');
}

function showValues(plot, choose) {
  const { at, names, unit, rows } = valuesOf(plot);
  if (!at.length) return;
  current = Math.max(0, Math.min(at.length - 1, choose(at)));
  readout.replaceChildren(element("b", names.at(current)));
  for (const [label, values] of rows.filter(([, values]) => values.at(current))) {
    const row = element("div", "");
    const gap = unit.startsWith("%") ? "" : " ";
    row.append(element("span", label), element("b", values.at(current) + gap + unit));
    readout.append(row);
  }
  if (readout.parentNode !== plot) plot.append(cursor, readout);
  const x = at[current] * plot.clientWidth;
  const left = at[current] > 0.5 ? x - readout.offsetWidth - 10 : x + 10;
  cursor.style.left = `${x}px`;
  readout.style.left = `${Math.max(0, Math.min(plot.clientWidth - readout.offsetWidth, left))}px`;
}

function hideValues() {
  cursor.remove();
  readout.remove();
}

function followPointer(event) {
  const plot = event.target.closest?.(".plot");
  if (!plot) return hideValues();
  const share = (event.clientX - plot.getBoundingClientRect().left) / plot.clientWidth;
  const isNearer = (place, other) => Math.abs(place - share) < Math.abs(other - share);
  showValues(plot, (at) => at.reduce((best, place, i) => (isNearer(place, at[best]) ? i : best), 0));
}

// A finger leaves as soon as it lifts, so its values stay until the next touch elsewhere.
document.addEventListener("pointermove", followPointer);
document.addEventListener("pointerdown", followPointer);
document.addEventListener("focusout", ({ target }) => target.contains(readout) && hideValues());
document.addEventListener("keydown", (event) => {
  const plot = event.target.closest?.(".plot");
  const far = 24;
  const moves = { ArrowLeft: -1, ArrowRight: 1, PageUp: -far, PageDown: far, Home: -Infinity, End: Infinity };
  if (event.key === "Escape") hideValues();
  if (!plot || !moves[event.key] || event.altKey || event.metaKey) return;
  event.preventDefault();
  showValues(plot, () => (plot.contains(readout) ? current : 0) + moves[event.key]);
});

// Paper cannot be clicked or hovered over, so it gets all notices and the forecast's values.
addEventListener("beforeprint", () => {
  for (const section of document.querySelectorAll("details.printed")) section.open = true;
});
