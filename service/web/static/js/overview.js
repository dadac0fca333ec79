// A table of many places at a glance: the total, every place in a row, and what to check.

import { nowOf, widelyUnusual } from "./concern.js";
import { $, button, card, el, hint } from "./dom.js";
import { downloads } from "./downloads.js";
import { fanChart, firstDayShown } from "./figures.js";
import { plural, show, titleOf } from "./format.js";
import { checkLink, linked, warningList } from "./messages.js";
import { Ranking } from "./ranking.js";
import { recordCard } from "./record.js";
import { periodOf } from "./rows.js";
import { pastOfTotal } from "./total.js";
import { headline } from "./trend.js";
import { View } from "./view.js";

const NAMED = 5;

export class Overview {
  view = new View($("#overview"), (result) => this.#draw(result));
  #batch;

  /** `open(place)` shows a place, and `openTotal()` the total. */
  constructor(open, openTotal) {
    this.ranking = new Ranking(open, "Places", "place");
    this.sums = new Ranking(open, "Sums of places", "sum");
    this.openTotal = openTotal;
  }

  /** Coming back from a place finds the table as it was left. */
  use(batch) {
    if (batch === this.#batch) return;
    if (batch.source.series !== this.#batch?.source.series) {
      for (const table of [this.ranking, this.sums]) table.forget();
    }
    this.#batch = batch;
    const kind = batch.source.kind ?? "incident";
    this.view.compute(async () => {
      const result = await batch.result(kind);
      if (result.places.some(({ forecast }) => forecast)) return { ...result, batch, kind };
      throw new Error(`No place could be forecast. ${result.places[0].error.message}`);
    });
  }

  #draw(result) {
    const { total, batch, kind } = result;
    const isSum = ({ forecast }) => forecast?.sum_of;
    const sums = result.places.filter(isSum).sort((a, b) => isSum(b) - isSum(a));
    const plain = result.places.filter((place) => !isSum(place));
    const places = plain.some(({ forecast }) => forecast) ? plain : result.places;
    const { monitor, title } = batch.source;
    const warnings = warningList(warningsOf(result));
    const heading = [total?.forecast ? "Total" : title, el("small", {}, directions(places))];
    return [
      card(
        [heading, checkLink(warnings)],
        total?.forecast && totalFigures(result),
        total?.error && hint("There is no total. ", linked(total.error.message)),
        downloads(batch, kind, total?.forecast && button("Open the total", this.openTotal)),
      ),
      el("section", { className: "card" }, this.ranking.draw(places, monitor?.record)),
      places === plain &&
        sums.length > 0 &&
        el("section", { className: "card sums" }, this.sums.draw(sums, monitor?.record)),
      monitor && recordCard(monitor.record, places.find((one) => one.forecast).forecast.period),
      warnings && card("About the data", warnings),
    ];
  }
}

function directions(places) {
  const groups = Object.groupBy(places, ({ forecast }) => forecast?.trend.direction ?? "failed");
  const count = (name) => show(groups[name]?.length ?? 0);
  const failed = groups.failed ? `, ${count("failed")} without a forecast` : "";
  const forecasts = places.flatMap(({ forecast }) => forecast ?? []);
  const alerts = plural(forecasts.filter((one) => nowOf(one)?.alert).length, "alert");
  const ways = `${count("rising")} forecast to rise, ${count("falling")} to fall`;
  const high = widelyUnusual(forecasts) ? ", and most to be above their usual range" : "";
  return `${plural(places.length, "place")}: ${alerts}; ${ways}${high}${failed}`;
}

function totalFigures(result) {
  const { forecast } = result.total;
  const { source, settings } = result.batch;
  const past = pastOfTotal(result, settings.start, firstDayShown(forecast));
  return el(
    "div",
    { className: "total" },
    headline(forecast, periodOf(source.series[0]), past.estimated),
    fanChart(forecast, past, { height: 200 }),
  );
}

/** One warning of each kind, which says whom it concerns. */
function warningsOf({ places, total }) {
  const good = places.filter(({ forecast }) => forecast);
  const all = good.flatMap((place) => place.forecast.warnings.map((one) => ({ ...one, place })));
  const kinds = Map.groupBy(all, ({ code, severity }) => `${code} ${severity}`);
  const summary = (alike) => {
    const titles = [...new Set(alike.map(({ place }) => place))].map(titleOf);
    const more = titles.length > NAMED ? ` and ${show(titles.length - NAMED)} more` : "";
    const about =
      titles.length < good.length ? titles.slice(0, NAMED).join(", ") + more : "all places";
    const [first] = alike;
    const own = alike.filter(({ place }) => place === first.place).map(({ message }) => message);
    const differ = alike.some(({ message }) => !own.includes(message));
    return { ...first, about, message: (differ ? `In ${titles[0]}: ` : "") + own.join(" ") };
  };
  const ofTotal = total?.forecast?.warnings.map((one) => ({ ...one, about: "the total" }));
  return [...(ofTotal ?? []), ...[...kinds.values()].map(summary)];
}
