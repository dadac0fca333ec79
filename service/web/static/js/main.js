// Wires the page: a source of data and the settings make a request, which every tab receives.

import { get } from "./api.js";
import { CompareTab } from "./compare.js";
import { $, button, el, fill, onChange } from "./dom.js";
import { ForecastTab } from "./forecast.js";
import { problem } from "./messages.js";
import { ScenariosTab } from "./scenarios.js";
import { SettingsPanel } from "./settings.js";
import { SourcePanel } from "./source.js";
import { enableTabs } from "./tabs.js";

const FIRST_TABLE = "china-nhc-cases";

function wire(models, datasets) {
  let source;
  const settings = new SettingsPanel(models, update);
  const forecast = new ForecastTab((reply) => settings.showHorizon(reply));
  const tabs = [forecast, new CompareTab(models), new ScenariosTab()];

  function update() {
    if (!source) return;
    for (const tab of tabs) tab.use({ source, request: settings.request, model: settings.model });
  }

  new SourcePanel(datasets, {
    // No result may stay on screen under the name of another table.
    loading() {
      source = undefined;
      for (const tab of tabs) tab.view.clear();
      report(el("p", { className: "card hint" }, "Reading the table…"));
    },
    loaded(loaded) {
      source = loaded;
      settings.use(source.series);
      report(null);
      update();
    },
    failed: report,
  }).open(FIRST_TABLE);
  onChange($("#display"), () => tabs.forEach((tab) => tab.view.redraw()));
}

/** Show a message in place of the results, or the results again. */
function report(message) {
  fill($("#message"), message);
  $("#views").hidden = $("#settings fieldset").disabled = Boolean(message);
}

async function start() {
  try {
    const [{ models }, { datasets }] = await Promise.all([get("models"), get("datasets")]);
    wire(models, datasets);
  } catch (error) {
    report(el("div", {}, problem(error), button("Try again", start)));
  }
}

enableTabs($("[role=tablist]"));
// On a phone the settings would push the chart off the first screen.
$("#settings-panel").open = matchMedia("(min-width: 56rem)").matches;
start();
