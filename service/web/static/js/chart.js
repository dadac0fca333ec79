// A chart of dated layers, with values on hover or by keyboard.
//
// A layer is { label, colour, mark, rows }, where `mark` is dots, rings, beads (rings on a
// line), solid, dashed or dotted.
// It may have `bands`, a list of { level, opacity } with the narrowest first; and `mayLeave`, if
// the axis need not hold it. A row is { day, value, bounds }, with a [lower, upper] for each band.

import { dateTicks, logTicks, valueRange } from "./axes.js";
import { paintBackdrop } from "./backdrop.js";
import { el, hint } from "./dom.js";
import { show, tickText } from "./format.js";
import { legend, readOut } from "./legend.js";

const MUTED = "#5b6876";
const AXIS = { stroke: MUTED, font: "12px system-ui, sans-serif" };
const DASHES = { dashed: [7, 4], dotted: [2, 3] };

// uPlot listens to the window until it is destroyed, so a chart must know when it is removed.
customElements.define(
  "plot-area",
  class extends HTMLElement {
    disconnectedCallback() {
      this.onremove?.();
    }
  },
);

/**
 * Options: `label`; `origin`, the last day with reports; `from`, the first day to show;
 * `reference`, a value to mark with a line; `height`; and those of `valueRange`.
 */
export function chart(layers, options) {
  const { label, origin, from = -Infinity, reference, height = 380 } = options;
  layers = layers
    .map((layer) => ({ bands: [], ...layer, rows: layer.rows.filter((row) => row.day >= from) }))
    .filter((layer) => valuesOf(layer).length);
  if (!layers.length) return hint(`${label}: there is nothing to draw.`);
  const rows = layers.flatMap((layer) => layer.rows);
  const days = [...new Set(rows.map((row) => row.day))].sort((a, b) => a - b);
  const held = layers.filter((layer) => !layer.mayLeave).flatMap(valuesOf);
  const all = rows
    .flatMap((row) => [row.value, row.bounds].flat(2))
    .filter((value) => value != null);
  const { limits, beyond } = valueRange(held.concat(reference ?? []), all, options);

  const area = el("plot-area", {
    className: "plot",
    tabIndex: 0,
    role: "application",
    ariaLabel: `${label}. The left and right arrow keys read the values.`,
  });
  const plot = makePlot(area, layers, days, limits, { ...options, height });
  followCursor(plot, layers, days, origin);
  followKeys(area, plot, days, origin);
  followWidth(area, plot, height);
  const cut = beyond && hint(`The chart is cut off at the top; values reach ${show(beyond)}.`);
  return el("figure", {}, el("figcaption", {}, label), area, legend(layers), cut);
}

const valuesOf = ({ rows }) => rows.flatMap(({ value }) => value ?? []);

function makePlot(area, layers, days, limits, { origin, reference, log, height }) {
  const column = ({ rows }) => {
    const values = new Map(rows.map(({ day, value }) => [day, value]));
    return days.map((day) => values.get(day) ?? null);
  };
  const stacked = layers.toReversed(); // The first layer lies on top.
  const settings = {
    width: 300,
    height,
    padding: [10, 22, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false }, points: { show: false } },
    scales: {
      x: { time: false, range: [days[0] - margin(days), days.at(-1) + margin(days)] },
      // An inverse hyperbolic sine is a log scale that has a place for zero.
      y: { distr: log ? 4 : 1, range: () => limits },
    },
    axes: [dateAxis(days, origin), valueAxis(limits, log)],
    series: [{}, ...stacked.map((layer) => series(layer, days.length))],
    hooks: { drawAxes: [(u) => paintBackdrop(u, layers, origin, reference)], setCursor: [] },
  };
  return new uPlot(settings, [days, ...stacked.map(column)], area);
}

const margin = (days) => Math.max(0.5, 0.01 * (days.at(-1) - days[0]));

function dateAxis(days, origin) {
  const ticks = (u) => dateTicks(days[0], days.at(-1), origin, u.width - 80);
  return {
    ...AXIS,
    size: 44,
    grid: { show: false },
    border: { show: true, stroke: MUTED, width: 1 },
    ticks: { stroke: MUTED, width: 1, size: 4 },
    lineGap: 1.25,
    splits: (u) => [...ticks(u).keys()],
    values: (u) => [...ticks(u).values()],
  };
}

function valueAxis(limits, log) {
  return {
    ...AXIS,
    space: 32,
    size: (u, labels) => 14 + 7 * Math.max(2, ...(labels ?? []).map((text) => text.length)),
    grid: { stroke: "#e6eaee", width: 1 },
    ticks: { show: false },
    filter: (u, ticks) => ticks,
    values: (u, ticks) => ticks.map(tickText),
    ...(log && { splits: () => logTicks(...limits) }),
  };
}

function series({ colour, mark, rows }, length) {
  const dots = mark === "dots" || mark === "rings";
  // A bead is wide and clear, so that a report of the same value shows inside it.
  const inside = { rings: "#fff", beads: "#0000" }[mark] ?? colour;
  const size = (length > 150 ? 4 : 6) + (mark === "beads" ? 4 : 0);
  return {
    stroke: colour,
    width: 2,
    dash: DASHES[mark]?.map((pixels) => pixels * uPlot.pxRatio),
    spanGaps: true,
    points: {
      show: dots || mark === "beads" || rows.length === 1,
      size,
      width: 1,
      fill: inside,
    },
    ...(dots && { paths: () => null }),
  };
}

function followCursor(plot, layers, days, origin) {
  const tip = el("div", { className: "tip", role: "status" });
  plot.over.append(tip);
  plot.hooks.setCursor.push(() => {
    const day = days[plot.cursor.idx];
    readOut(tip, layers, day);
    // To the left of the cursor where there is room, and clear of the forecast.
    const [x, width] = [plot.valToPos(Math.min(day, origin), "x"), tip.offsetWidth];
    const left = x < plot.over.clientWidth / 2 && day <= origin ? x + 12 : x - width - 12;
    tip.style.left = `${Math.max(0, Math.min(left, plot.over.clientWidth - width))}px`;
  });
}

function followKeys(area, plot, days, origin) {
  const point = (at) => {
    const day = days[Math.max(0, Math.min(at, days.length - 1))];
    plot.setCursor({ left: plot.valToPos(day, "x"), top: 1 });
  };
  area.onkeydown = (event) => {
    const at = plot.cursor.idx ?? days.findLastIndex((day) => day <= origin);
    const to = { ArrowLeft: at - 1, ArrowRight: at + 1, Home: 0, End: Infinity }[event.key];
    if (to === undefined) return;
    event.preventDefault();
    point(to);
  };
  area.onblur = () => plot.setCursor({ left: -10, top: -10 });
}

function followWidth(area, plot, height) {
  const observer = new ResizeObserver(() => {
    const width = area.clientWidth;
    if (width) plot.setSize({ width, height: Math.min(height, Math.max(0.85 * width, 200)) });
  });
  observer.observe(area);
  area.onremove = () => {
    observer.disconnect();
    plot.destroy();
  };
}
