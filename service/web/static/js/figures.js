// The page's charts: a fan, several forecasts overlaid, and a model's other curves.

import { bandsOf } from "./bands.js";
import { chart } from "./chart.js";
import { dayOf, quantity, words } from "./format.js";
import { forecastRows, lastTotal, pastOf, PERIOD_DAYS, withBounds } from "./rows.js";

/** Under three, so that the forecast has at least a quarter of the chart's width. */
const HISTORY_PER_HORIZON = 2.8;
/** In days: how far before a chart's first date its earlier years reach. */
export const YEARS_SHOWN = 750;

// The Okabe–Ito palette, which colour-blind readers can tell apart. Lines differ in dashes too.
const [INK, NAVY, BLUE, VERMILION] = ["#1c2733", "#004f7c", "#0072b2", "#d55e00"];
const [GREEN, PURPLE, GREY] = ["#009e73", "#cc79a7", "#8996a3"];
const LEVEL_COLOURS = [GREY, "#e69f00", "#8a6d00", "#b42318"];
export const OVERLAY_STYLES = [
  { colour: BLUE, mark: "solid" },
  { colour: VERMILION, mark: "dashed" },
  { colour: GREEN, mark: "dotted" },
  { colour: PURPLE, mark: "solid" },
];

/** The first day that a chart of this forecast shows, unless all history is asked for. */
export function firstDayShown({ points, period }) {
  const periods = 1 + Math.floor(HISTORY_PER_HORIZON * points.length);
  return Math.floor(dayOf(points[0].date) - (periods + 0.2) * PERIOD_DAYS[period]) + 1;
}

/** A forecast's fan after its `past`, with the `fitted` rows if there are any. */
export function fanChart(forecast, past, display, fitted = []) {
  const bands = bandsOf(forecast);
  const { points, threshold } = forecast;
  const usual = points
    .filter((point) => point.usual)
    .map((point) => ({ day: dayOf(point.date), value: point.usual.upper }));
  const from = display.whole ? past.reported[0]?.day : firstDayShown(forecast);
  const ends = [past.reported.find(({ day }) => day >= from)?.day, dayOf(points.at(-1).date)];
  const across = ends.filter((day) => day !== undefined);
  const limit = threshold ? across : [];
  const levels = Object.entries(points[0].intensity ? forecast.intensity_thresholds : {});
  return countChart(forecast, { ...past, fitted }, display, [
    {
      label: "Forecast median",
      colour: NAVY,
      bandColour: BLUE,
      mark: "solid",
      bands: bands.map(({ level }, at) => ({ level, opacity: [0.3, 0.19][at] ?? 0.15 })),
      rows: forecastRows(forecast, bands, past.completed.at(-1) ?? past.reported.at(-1)),
    },
    {
      label: "Top of the usual range",
      colour: PURPLE,
      mark: "dashed",
      mayLeave: true,
      rows: usual,
    },
    ...earlierYears(forecast, past.reported),
    {
      label: "Threshold",
      colour: VERMILION,
      mark: "dotted",
      mayLeave: true,
      rows: limit.map((day) => ({ day, value: threshold.value, anchor: true })),
    },
    ...levels.map(([level, value], at) => ({
      label: `${words(level)} intensity`,
      colour: LEVEL_COLOURS[at],
      mark: "dotted",
      mayLeave: true,
      rows: across.map((day) => ({ day, value, anchor: true })),
    })),
  ]);
}

/** What was reported on the chart's dates one and two years before. Weekdays stay in step. */
function earlierYears({ kind, period, points }, reported) {
  if (kind === "cumulative") return [];
  const from = firstDayShown({ period, points });
  const days = [...reported.map(({ day }) => day), ...points.map(({ date }) => dayOf(date))];
  const recent = reported.filter(({ day }) => day > from - YEARS_SHOWN);
  const near = (day) => recent.find((row) => Math.abs(row.day - day) <= PERIOD_DAYS[period] / 2);
  return ["A year before", "Two years before"].map((label, at) => ({
    label,
    colour: [GREY, "#c9cfd6"][at],
    mark: "solid",
    mayLeave: true,
    rows: days.flatMap((day) => {
      const value = day >= from ? near(day - 364 * (at + 1))?.value : undefined;
      return value === undefined ? [] : { day, value };
    }),
  }));
}

/** The medians and 95 % bands of several { label, fit } over the same reports. */
export function overlayChart(entries, display) {
  const layers = entries.map(({ label, fit }, at) => {
    const forecast = fit.forecasts[display.kind];
    const { level, kind, nowcast } = forecast;
    const from = kind === "cumulative" && !nowcast ? lastTotal(fit) : undefined;
    return {
      label,
      ...OVERLAY_STYLES[at],
      bands: [{ level, opacity: 0.07 }],
      rows: forecastRows(forecast, [{ level }], from),
    };
  });
  const { request, forecasts } = entries[0].fit;
  const forecast = forecasts[display.kind];
  return countChart(forecast, pastOf(request.series, forecast, request.start), display, layers);
}

export function curveChart(label, points, { origin, reference }) {
  const rows = points.map(({ date, estimate, lower, upper }) => ({
    day: dayOf(date),
    value: estimate,
    bounds: [[lower, upper]],
  }));
  const bands = [{ level: 0.95, opacity: 0.2 }];
  const layer = { label: "Estimate", colour: NAVY, bandColour: BLUE, mark: "solid", bands, rows };
  return chart([layer], { label, origin, reference, height: 240 });
}

function countChart(forecast, past, { log, whole, height }, layers) {
  const { reported, completed, later, fitted = [] } = past;
  const { points, level, unit } = forecast;
  const bands = completed[0]?.point ? [{ level, opacity: 0.18 }] : [];
  const horizon = dayOf(points.at(-1).date);
  const all = [
    { label: "Reported", colour: INK, mark: "dots", rows: reported },
    {
      label: "Completed for late reports",
      colour: GREEN,
      bandColour: GREEN,
      mark: "beads",
      bands,
      rows: withBounds(completed, bands),
    },
    { label: "Fitted curve", colour: GREY, mark: "solid", mayLeave: true, rows: fitted },
    ...layers,
    {
      label: "Reported later, not fitted",
      colour: INK,
      mark: "rings",
      rows: later.filter(({ day }) => day <= horizon),
    },
  ];
  const share = unit === "proportion";
  return chart(share ? all.map(inPercent) : all, {
    label: quantity(forecast) + (share ? ", in %" : "") + (log ? ", log scale" : ""),
    from: whole ? -Infinity : firstDayShown(forecast),
    origin: (completed.at(-1) ?? reported.at(-1))?.day ?? dayOf(points[0].date),
    log,
    height,
    usual: unit ? 0 : 20,
  });
}

const inPercent = (layer) => ({
  ...layer,
  rows: layer.rows.map((row) => ({
    ...row,
    value: 100 * row.value,
    bounds: row.bounds?.map((pair) => pair.map((bound) => 100 * bound)),
  })),
});
