// Wires the page: a source of data and the settings make a batch, which is shown as an overview or
// place by place.

import { get } from "./api.js";
import { Batch } from "./batch.js";
import { CompareTab } from "./compare.js";
import { $, button, el, fill, onChange } from "./dom.js";
import { ForecastTab } from "./forecast.js";
import { MonitorPanel } from "./keeping.js";
import { problem } from "./messages.js";
import { listMonitors } from "./monitors.js";
import { Overview } from "./overview.js";
import { ALL, PlacePicker, TOTAL } from "./places.js";
import { ScenariosTab } from "./scenarios.js";
import { SettingsPanel } from "./settings.js";
import { SourcePanel } from "./source.js";
import { enableTabs } from "./tabs.js";

function wire(models, datasets, listed) {
  let batch;
  const settings = new SettingsPanel(models, () => {
    // A monitor shows what it has issued, so its settings act only once they are saved.
    if (batch?.source.monitor) $("#save-settings").disabled = false;
    else if (batch) update(batch.source);
  });
  const places = new PlacePicker(() => {
    forecast.view.clear();
    show();
  });
  const overview = new Overview(
    ({ series }) => {
      $("#forecast-tab").click();
      places.open(series);
    },
    () => places.go(TOTAL),
  );
  const forecast = new ForecastTab();
  const others = [new CompareTab(models), new ScenariosTab()];
  const views = [overview, forecast, ...others].map(({ view }) => view);

  function update(source) {
    batch?.cancel();
    batch = source && new Batch(source, settings.values);
    monitors.use(batch);
    // No result may stay on screen under the name of another table.
    if (batch) show();
    else for (const view of views) view.clear();
  }

  function inView() {
    const series = places.current.dates && places.current;
    return { batch, series, request: series && batch.alone(series), model: settings.model };
  }

  function show() {
    if (!batch) return;
    const place = places.current;
    $("#overview").hidden = place !== ALL;
    $("#views").hidden = place === ALL;
    $("#place-bar").hidden = !batch.source.several;
    $("#compare-tab").hidden = $("#scenarios-tab").hidden = place === TOTAL;
    if (place === ALL) return overview.use(batch);
    if (place === TOTAL) $("#forecast-tab").click();
    const state = inView();
    for (const tab of state.series ? [forecast, ...others] : [forecast]) tab.use(state);
  }

  const sources = new SourcePanel(datasets, listed, {
    loading() {
      update();
      report(el("p", { className: "card hint" }, "Reading the table…"));
    },
    loaded(source) {
      settings.use(source);
      places.use(source);
      report(null);
      $("#save-settings").disabled = true;
      $("#display .segments").hidden = Boolean(source.kind);
      if (source.kind || $("#display").dataset.fixed) {
        $("#display").elements.kind.value = source.kind ?? "incident";
      }
      $("#display").dataset.fixed = source.kind ?? "";
      update(source);
    },
    failed: report,
  });
  const monitors = new MonitorPanel(sources);
  $("#save-settings").onclick = () => monitors.saveSettings(settings.values);
  sources.start();
  onChange($("#display"), ({ target }) => {
    if (target.name === "kind") forecast.use(inView());
    else forecast.view.redraw();
    for (const { view } of others) view.redraw();
  });
}

/** Show a message in place of the results, or the results again. */
function report(message) {
  fill($("#message"), message);
  $("#shown").hidden = $("#settings fieldset").disabled = Boolean(message);
}

async function start() {
  try {
    const [{ models }, { datasets }, monitors] = await Promise.all([
      get("models"),
      get("datasets"),
      listMonitors(),
    ]);
    wire(models, datasets, monitors);
  } catch (error) {
    report(el("div", {}, problem(error), button("Try again", start)));
  }
}

enableTabs($("[role=tablist]"));
// On a phone the settings would push the chart off the first screen.
$("#settings-panel").open = matchMedia("(min-width: 56rem)").matches;
start();
