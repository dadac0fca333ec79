// A chart of dated layers, with values on hover or by keyboard.
//
// A layer is { label, colour, mark, bands, rows }. `mark` is dots, rings, solid, dashed or dotted.
// `bands` lists { level, opacity }, narrowest first. A row is { day, value, bounds }, where
// `bounds` holds a [lower, upper] for each band.

import { dateTicks, logTicks, valueRange } from "./axes.js";
import { el, fill, hint } from "./dom.js";
import { dateText, percent, range, show, tickText } from "./format.js";

const MUTED = "#5b6876";
const AXIS = { stroke: MUTED, font: "12px system-ui, sans-serif" };
const DASHES = { dashed: [7, 4], dotted: [2, 3] };

/**
 * `origin` is the last day with reports, `from` the first day to show, and `reference` a value
 * to mark with a line. The chart lives until its element leaves the page.
 */
export function chart(layers, { label, origin, from = -Infinity, log, reference, height = 380 }) {
  layers = layers
    .map((layer) => ({ bands: [], ...layer, rows: layer.rows.filter((row) => row.day >= from) }))
    .filter((layer) => layer.rows.some((row) => row.value != null));
  if (!layers.length) return hint("There is nothing to draw.");
  const rows = layers.flatMap((layer) => layer.rows);
  const days = [...new Set(rows.map((row) => row.day))].sort((a, b) => a - b);
  const byDay = layers.map((layer) => new Map(layer.rows.map((row) => [row.day, row])));
  const bounds = rows.flatMap((row) => row.bounds?.flat() ?? []);
  const central = [...rows.map((row) => row.value), reference].filter((value) => value != null);
  const limits = valueRange(central, bounds, log);

  const tip = el("div", { className: "tip", role: "status" });
  const area = el("div", {
    className: "plot",
    tabIndex: 0,
    role: "application",
    ariaLabel: `${label}. The left and right arrow keys read the values.`,
  });
  const plot = new uPlot(
    {
      width: 600,
      height,
      padding: [10, 22, 0, 0],
      legend: { show: false },
      cursor: { y: false, drag: { x: false }, points: { show: false } },
      scales: {
        x: { time: false, range: [days[0] - 0.5, days.at(-1) + margin(days)] },
        // An inverse hyperbolic sine is a log scale that has a place for zero.
        y: { distr: log ? 4 : 1, range: () => limits },
      },
      axes: [dateAxis(days, origin), valueAxis(limits, log)],
      series: [{}, ...layers.map((layer) => series(layer, days.length))],
      hooks: {
        drawAxes: [(u) => paintBackdrop(u, layers, origin, reference)],
        setCursor: [(u) => readOut(u, tip, layers, byDay, days[u.cursor.idx])],
      },
    },
    [days, ...byDay.map((rowOf) => days.map((day) => rowOf.get(day)?.value ?? null))],
    area,
  );
  plot.over.append(tip);
  followKeys(area, plot, days, origin);
  followWidth(area, plot, height);
  const highest = bounds.reduce((a, b) => Math.max(a, b), 0);
  const cut = highest > limits[1] && hint(`A band runs off the chart, to ${show(highest)}.`);
  return el("figure", {}, el("figcaption", {}, label), area, legend(layers), cut);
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
    space: 45,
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
  const inside = mark === "rings" ? "#fff" : colour;
  return {
    stroke: colour,
    width: 2,
    dash: DASHES[mark]?.map((pixels) => pixels * uPlot.pxRatio),
    spanGaps: true,
    points: { show: dots || rows.length === 1, size: length > 150 ? 4 : 6, width: 1, fill: inside },
    ...(dots && { paths: () => null }),
  };
}

function paintBackdrop(u, layers, origin, reference) {
  const { ctx, bbox } = u;
  const x = (day) => u.valToPos(day, "x", true);
  const y = (value) => Math.max(u.valToPos(value, "y", true), -100 * bbox.height);
  ctx.save();
  ctx.beginPath();
  ctx.rect(bbox.left, bbox.top, bbox.width, bbox.height);
  ctx.clip();
  for (const layer of layers) {
    ctx.fillStyle = layer.bandColour ?? layer.colour;
    layer.bands.forEach(({ opacity }, band) => {
      ctx.globalAlpha = opacity;
      ctx.beginPath();
      for (const [day, value] of outline(layer.rows, band)) ctx.lineTo(x(day), y(value));
      ctx.fill();
    });
  }
  Object.assign(ctx, { globalAlpha: 1, strokeStyle: MUTED, lineWidth: uPlot.pxRatio });
  ctx.setLineDash([2 * uPlot.pxRatio, 4 * uPlot.pxRatio]);
  ctx.strokeRect(x(origin), 0, ctx.canvas.width, ctx.canvas.height);
  if (reference != null) ctx.strokeRect(0, y(reference), ctx.canvas.width, 0);
  ctx.restore();
}

/** Along the top of a band and back along its bottom. A lone row gets some width. */
function outline(rows, band) {
  rows = rows.filter((row) => row.bounds?.[band].every((bound) => bound != null));
  if (rows.length === 1) rows = [-0.5, 0.5].map((by) => ({ ...rows[0], day: rows[0].day + by }));
  const side = (end) => rows.map((row) => [row.day, row.bounds[band][end]]);
  return [...side(1), ...side(0).reverse()];
}

function swatch(mark, colour, opacity = 1) {
  const sample = el("span", { className: `swatch ${mark}` });
  Object.assign(sample.style, { color: colour, opacity });
  return sample;
}

function legend(layers) {
  const item = (...children) => el("li", {}, children);
  const bandItems = ({ bands, bandColour }) =>
    bands.map(({ level }, at) => {
      // A band lies on top of all the wider ones.
      const clear = bands.slice(at).reduce((left, { opacity }) => left * (1 - opacity), 1);
      return item(swatch("band", bandColour, 1 - clear), `${percent(level)} band`);
    });
  const items = layers.map((layer) => [
    item(swatch(layer.mark, layer.colour), layer.label),
    layer.bandColour && bandItems(layer),
  ]);
  return el("ul", { className: "legend" }, items);
}

function readOut(u, tip, layers, byDay, day) {
  tip.hidden = day === undefined;
  if (tip.hidden) return;
  const line = (name, value) => el("div", {}, el("span", {}, name), el("b", {}, value));
  const lines = layers.map((layer, at) => {
    const row = byDay[at].get(day);
    if (row?.value == null || row.anchor) return null;
    const bands = row.bounds?.map((bounds, band) =>
      line(el("small", {}, `${percent(layer.bands[band].level)} band`), range(...bounds)),
    );
    return [line([swatch(layer.mark, layer.colour), layer.label], show(row.value)), bands];
  });
  fill(tip, el("strong", {}, dateText(day)), lines);
  const x = u.valToPos(day, "x");
  const left = x > u.over.clientWidth / 2 ? x - tip.offsetWidth - 12 : x + 12;
  tip.style.left = `${Math.max(0, Math.min(left, u.over.clientWidth - tip.offsetWidth))}px`;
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
    if (width) plot.setSize({ width, height: Math.min(height, Math.max(0.75 * width, 200)) });
    if (area.isConnected) return;
    observer.disconnect();
    plot.destroy();
  });
  observer.observe(area);
}
