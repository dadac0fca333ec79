// A table of many places at a glance: the whole, every place in a row, and what to check.

import { changesCard } from "./changes.js";
import { nowOf, widelyUnusual } from "./concern.js";
import { $, button, card, el, hint } from "./dom.js";
import { downloads } from "./downloads.js";
import { fanChart, YEARS_SHOWN } from "./figures.js";
import { plural, show, some, titleOf } from "./format.js";
import { mapCard } from "./map.js";
import { checkLink, linked, warningList } from "./messages.js";
import { Ranking } from "./ranking.js";
import { recordCard } from "./record.js";
import { periodOf } from "./rows.js";
import { Scope } from "./scope.js";
import { headline } from "./trend.js";
import { View } from "./view.js";

const NAMED = 5;

export class Overview {
  view = new View($("#overview"), (result) => this.#draw(result));
  #batch;
  #scope = new Scope((focused = "nav") => {
    this.view.redraw();
    const target = $(`#overview ${focused}`) ?? $("#results");
    if (focused === "nav") target.tabIndex = -1;
    target.focus();
  });

  /** `open(place)` shows a place, and `openTotal()` the total. */
  constructor(open, openTotal) {
    this.choose = (place) => (place.opens ? this.#scope.enter(place) : open(place));
    this.ranking = new Ranking(this.choose, "Places", "place");
    this.sums = new Ranking(this.choose, "Sums of places", "sum");
    Object.assign(this, { open, openTotal });
  }

  /** Coming back from a place finds the table as it was left. */
  use(batch) {
    if (batch === this.#batch) return;
    if (batch.source.title !== this.#batch?.source.title) this.#scope.forget();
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
    const { batch, kind } = result;
    const { monitor, issued, title, dimensions, series } = batch.source;
    const { whole, places: inside, match, controls } = this.#scope.of(result, dimensions);
    const stopped = inside.filter(({ forecast }) => forecast?.now?.stale);
    const current = inside.filter((place) => !stopped.includes(place));
    // Where tags place a sum, it is one place among others.
    const isSum = ({ forecast }) => (dimensions?.places.length ? 0 : forecast?.sum_of);
    const plain = current.filter((place) => !isSum(place));
    const places = plain.some(({ forecast }) => forecast) ? plain : current;
    const sums = places === plain ? current.filter(isSum) : [];
    const own = periodOf(series[0]);
    const ranked = (table, found, className) =>
      found.some(({ forecast }) => forecast) &&
      el("section", { className }, table.draw(found, own, monitor?.record));
    const warnings = warningList(warningsOf(whole, current));
    const name = whole?.forecast ? whole.own || titleOf(whole) : title;
    const opening = whole?.series ? () => this.open(whole) : whole?.isTotal && this.openTotal;
    return [
      controls,
      card(
        [name, places.length > 0 && el("small", {}, directions(places)), checkLink(warnings)],
        whole?.forecast && figures(whole, own),
        whole?.error && hint("There is no total. ", linked(whole.error.message)),
        downloads(
          batch,
          kind,
          whole?.forecast &&
            opening &&
            button(`Open ${whole.series ? name : "the total"}`, opening),
        ),
      ),
      issued?.changes && changesCard(issued.changes, match),
      monitor?.map && mapCard(monitor.map, match, this.choose),
      ranked(this.ranking, places, "card"),
      ranked(this.sums, sums, "card sums"),
      stopped.length > 0 && card("No longer reporting", el("p", {}, stopped.map(this.#gone, this))),
      monitor && recordCard(monitor.record, result.places.find((o) => o.forecast).forecast.period),
      warnings && card("About the data", warnings),
    ];
  }

  #gone(place, at) {
    const name = button(place.own || titleOf(place), () => this.choose(place), "link");
    return [at > 0 && ", ", name, ` (last on ${show(place.forecast.now.date)})`];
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

function figures({ forecast, past: pastOf }, own) {
  const past = pastOf(YEARS_SHOWN);
  return el(
    "div",
    { className: "total" },
    headline(forecast, own, past.estimated),
    fanChart(forecast, past, { height: 200 }),
  );
}

/** One warning of each kind, which says whom it concerns. */
function warningsOf(whole, places) {
  const good = places.filter(({ forecast }) => forecast);
  const all = good.flatMap((place) => place.forecast.warnings.map((one) => ({ ...one, place })));
  const kinds = Map.groupBy(all, ({ code, severity }) => `${code} ${severity}`);
  const summary = (alike) => {
    const titles = [...new Set(alike.map(({ place }) => place))].map(titleOf);
    const about = titles.length < good.length ? some(titles, NAMED) : "all places";
    const [first] = alike;
    const own = alike.filter(({ place }) => place === first.place).map(({ message }) => message);
    const differ = alike.some(({ message }) => !own.includes(message));
    return { ...first, about, message: (differ ? `In ${titles[0]}: ` : "") + own.join(" ") };
  };
  const about = whole?.series ? titleOf(whole) : "the total";
  const ofTotal = whole?.forecast?.warnings.map((one) => ({ ...one, about }));
  return [...(ofTotal ?? []), ...[...kinds.values()].map(summary)];
}
