// Joins a backend to the parts of the page.
import { showCurve, showHistory } from "./charts.js";
import { Layout } from "./layout.js";
import { NetworkMap, buildScene } from "./map.js";
import { showExtent, showHealth } from "./notices.js";
import { showChanges, showCritical, showFigures, showRanking } from "./panels.js";
import { installSearch } from "./searchbox.js";
import { LiveBackend, ReportBackend } from "./backend.js";
import { byId } from "./elements.js";
import { WhatIf } from "./whatif.js";

const report = JSON.parse(byId("report").textContent);
const backend = report ? new ReportBackend(report) : new LiveBackend();
// A file of one moment has no past, and the map can use the room.
byId("past").hidden = report?.state.history.length === 0;
const layout = new Layout();
const pick = (name) => whatIf.toggle(name);
const map = new NetworkMap(pick);
const labelOf = (name) => map.scene.named.get(name)?.label ?? name;
const whatIf = new WhatIf((names) => backend.impact(names), labelOf, (...sets) => map.mark(...sets));

// What was last heard, and what the map shows: it lags while a layout is computed.
let latest = null;
let mapped = {};
let mapping = false;

function showPanels() {
  const { state, analysis } = latest;
  showHealth(state, backend.live);
  showExtent(state, mapped.drawing, backend.live);
  showFigures(state);
  showRanking(analysis, labelOf, pick);
  showCurve(analysis);
  showCritical(analysis, labelOf, pick);
  showHistory(state.history, backend.live);
  showChanges(state.changes, labelOf);
}

async function showMap() {
  const { state, drawing, analysis } = latest;
  if (mapping || !drawing || (drawing === mapped.drawing && analysis === mapped.analysis)) return;
  mapping = true;
  try {
    map.show(buildScene(drawing, analysis, await layout.place(drawing), state.status?.largest));
    mapped = { drawing, analysis };
  } finally {
    mapping = false;
  }
  showPanels();
  whatIf.update();
}

installSearch(map, (name) => {
  map.centreOn(name);
  if (!whatIf.chosen.has(name)) pick(name);
});
const resizing = new ResizeObserver(() => latest && showPanels());
for (const chart of ["curve", "history"]) resizing.observe(byId(chart));
backend.follow((data) => {
  latest = data;
  showPanels();
  showMap();
});
