// Draws each figure of zoomable.py with Plotly, in the reports' colours and with their readout.
import { Clock } from "./clock.js";
import { go } from "./live.js";

// Plotly's labels lie outside the `.plot` box, so that the box is the area that report.js measures.
const MARGIN = { l: 70, r: 12, t: 0, b: 26 };
const DEPTHS = { depth0: 0.16, depth1: 0.26, depth2: 0.36 };
const SHORTEST_SPAN = 120;
const TICK_ROOM = 72;
const dark = matchMedia("(prefers-color-scheme: dark)");
const drawn = new WeakMap();
let library;

export async function drawCharts() {
  for (const figure of document.querySelectorAll(".zoomable")) {
    try {
      await (library ??= load(figure.dataset.library));
    } catch {
      library = undefined;
      return;
    }
    const plot = figure.querySelector(".plot");
    const state = [figure.dataset.figure, plot.clientWidth, dark.matches].join();
    if (drawn.get(plot) === state || !plot.isConnected) continue;
    const isNew = !drawn.has(plot);
    drawn.set(plot, state);
    const zooms = "zooms" in figure.dataset;
    await draw(plot, JSON.parse(figure.dataset.figure), zooms);
    if (isNew && zooms) followZoom(plot, figure);
  }
}

dark.addEventListener("change", drawCharts);
addEventListener("resize", drawCharts);

function load(src) {
  return new Promise((onload, onerror) => {
    document.head.append(Object.assign(document.createElement("script"), { src, onload, onerror }));
  });
}

function colour(style) {
  return getComputedStyle(document.body).getPropertyValue(`--${style.split(" ")[0]}`).trim();
}

function draw(plot, figure, zooms) {
  const { times, span, lines, bands } = figure;
  const clock = new Clock(figure.offsets);
  const inView = times.flatMap((time, index) => (span[0] <= time && time <= span[1] ? [index] : []));
  const range = heightRange(figure, inView);
  const isDense = inView.length > plot.clientWidth / 2;
  plot.values = readoutOf(figure, inView, clock);
  const axis = { gridcolor: colour("rule"), zerolinecolor: colour("edge"), automargin: false };
  const layout = {
    width: plot.clientWidth + MARGIN.l + MARGIN.r,
    height: plot.clientHeight + MARGIN.b,
    margin: MARGIN,
    font: { family: getComputedStyle(plot).fontFamily, size: 12, color: colour("muted") },
    paper_bgcolor: "rgba(0,0,0,0)",
    plot_bgcolor: "rgba(0,0,0,0)",
    showlegend: false,
    hovermode: false,
    // A finger scrolls the page and reads values. It zooms with the buttons.
    dragmode: zooms && matchMedia("(pointer: fine)").matches ? "zoom" : false,
    xaxis: {
      ...axis,
      ...clock.ticks(...span, plot.clientWidth / TICK_ROOM + 1),
      type: "linear",
      range: [...span],
      fixedrange: !zooms,
      tickangle: 0,
      ticks: "outside",
      tickcolor: colour("edge"),
    },
    yaxis: { ...axis, range, fixedrange: true, tickformat: ",~f", ticklabelstandoff: 6, nticks: Math.round(plot.clientHeight / 40) + 1 },
    ...marks(figure),
  };
  const traces = [
    ...bands.map((band) => bandTrace(times, band)),
    ...lines.toReversed().map((line) => lineTrace(times, line, range, isDense)),
  ];
  const options = { displayModeBar: false, doubleClick: false, showTips: false, showAxisDragHandles: false };
  return Plotly.react(plot.firstElementChild, traces, layout, options);
}

// Load that the checks left out may be absurd, so it widens the range only so far.
function heightRange({ lines, bands }, inView) {
  const extent = (columns) => {
    let [low, high] = [Infinity, -Infinity];
    for (const values of columns) {
      for (const value of inView.map((index) => values[index])) {
        if (value !== null) [low, high] = [Math.min(low, value), Math.max(high, value)];
      }
    }
    return [low, high];
  };
  const sound = lines.filter(({ style }) => !style.includes("lone")).map(({ values }) => values);
  let [low, high] = extent([...sound, ...bands.flatMap((band) => [band.low, band.high])]);
  const [least, most] = extent(lines.map(({ values }) => values));
  if (low > high) [low, high] = least <= most ? [least, most] : [0, 1];
  const reach = Math.max(Math.abs(low), Math.abs(high));
  [low, high] = [Math.min(low, Math.max(least, low - reach)), Math.max(high, Math.min(most, high + reach))];
  const margin = (high - low) / 20 || reach / 10 || 1;
  return [low - margin, high + margin];
}

function lineTrace(x, { values, style }, [low, high], isDense) {
  const color = colour(style);
  if (style.includes("lone")) {
    const inset = (high - low) / 50;
    const y = values.map((value) => (value === null ? null : Math.min(high - inset, Math.max(low + inset, value))));
    return { x, y, mode: "markers", marker: { color, size: 6 } };
  }
  const dash = style.includes("dashed") ? "6px,5px" : "solid";
  return { x, y: values, mode: "lines", line: { color, dash, width: isDense ? 1 : 2 } };
}

// A polygon for each unbroken stretch, as a fill between two lines would bridge the gaps.
function bandTrace(times, { low, high, style }) {
  const [x, y] = [[], []];
  let stretch = [];
  for (let index = 0; index <= times.length; index++) {
    if (index < times.length && low[index] !== null && high[index] !== null) {
      stretch.push(index);
    } else if (stretch.length) {
      for (const [edge, order] of [[high, stretch], [low, stretch.toReversed()]]) {
        for (const each of order) {
          x.push(times[each]);
          y.push(edge[each]);
        }
      }
      x.push(null);
      y.push(null);
      stretch = [];
    }
  }
  const opacity = DEPTHS[style.split(" ")[1]];
  return { x, y, mode: "none", fill: "toself", fillcolor: colour(style), opacity };
}

function marks({ events, shaded, span }) {
  const upright = (x0, x1, more) => ({ x0, x1, y0: 0, y1: 1, yref: "paper", ...more });
  const seen = Object.entries(events).filter(([, time]) => span[0] <= time && time <= span[1]);
  const shade = { fillcolor: colour("orange"), line: { width: 0 }, ysizemode: "pixel", yanchor: 0, y1: 5 };
  const rule = { type: "line", line: { color: colour("muted"), width: 1, dash: "3px,3px" } };
  return {
    shapes: [...shaded.map(([start, end]) => upright(start, end, shade)), ...seen.map(([, at]) => upright(at, at, rule))],
    annotations: seen.map(([text, x]) => {
      const xanchor = (x - span[0]) / (span[1] - span[0]) > 0.75 ? "right" : "left";
      return { text, x, xanchor, y: 1, yref: "paper", yanchor: "top", showarrow: false };
    }),
  };
}

// The texts are made only when they are shown, as a span may have a hundred thousand intervals.
function readoutOf({ times, span, unit, places, lines, bands }, inView, clock) {
  const digits = { minimumFractionDigits: places, maximumFractionDigits: places, signDisplay: "negative" };
  const { format } = new Intl.NumberFormat("en-US", digits);
  const texts = (...columns) => ({
    at(place) {
      const values = columns.map((column) => column[inView[place]]);
      return values.includes(null) ? "" : values.map(format).join(" to ");
    },
  });
  return {
    unit,
    at: inView.map((index) => (times[index] - span[0]) / (span[1] - span[0])),
    names: { at: (place) => clock.name(times[inView[place]]) },
    rows: [
      ...lines.map(({ label, values }) => [label, texts(values)]),
      ...bands.map(({ label, low, high }) => [label, texts(low, high)]),
    ],
  };
}

function followZoom(plot, figure) {
  const show = (span) => {
    const name = new URLSearchParams(location.search).get("name");
    drawn.set(plot, "");
    go(`${location.pathname}?${new URLSearchParams({ name, ...span })}`);
  };
  plot.firstElementChild.on("plotly_relayout", (change) => {
    if (!("xaxis.range[0]" in change)) return;
    const clock = new Clock(JSON.parse(figure.dataset.figure).offsets);
    const [start, end] = [0, 1].map((edge) => Math.round(change[`xaxis.range[${edge}]`] / 15) * 15);
    show({ start: clock.iso(start), end: clock.iso(Math.max(end, start + SHORTEST_SPAN)) });
  });
  plot.firstElementChild.on("plotly_doubleclick", () => show({}));
}
