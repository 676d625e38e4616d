// Joins a backend to the parts of the page.
import { LiveBackend } from "./backend.js";
import { showHistory } from "./charts.js";
import { byId } from "./elements.js";
import { showFeeds } from "./feeds.js";
import { showFigures } from "./figures.js";
import { Layout } from "./layout.js";
import { showLegend } from "./legend.js";
import { NetworkMap } from "./map.js";
import { learnNames } from "./names.js";
import { showExtent, showHealth } from "./notices.js";
import { showChanges, showPairs } from "./pairs.js";
import { Planning } from "./planning.js";
import { Availability, showIncidents } from "./record.js";
import { ReportBackend } from "./report.js";
import { buildScene } from "./scene.js";
import { installSearch } from "./searchbox.js";
import { showService } from "./service.js";
import { Tabs } from "./tabs.js";
import { Timeline } from "./timeline.js";
import { WhatIf } from "./whatif.js";

const report = JSON.parse(byId("report").textContent);
const backend = report ? new ReportBackend(report) : new LiveBackend();
// A file of one moment has no past, and the map can use the room.
const timeless = report?.state.history.length === 0;
document.body.classList.toggle("timeless", timeless);

// What a click in one part of the page does to the others.
const actions = {
  toggle: (failure) => whatIf.toggle(failure),
  tryOut: (...failures) => whatIf.choose(failures),
  locate: (failure) => map.centreOn(failure),
  showTab: (name) => tabs.choose(name),
};
const layout = new Layout();
const map = new NetworkMap(actions.toggle);
const whatIf = new WhatIf(backend, (marks) => map.mark(marks));
const planning = new Planning(backend, actions, (planned) => {
  document.body.classList.toggle("planning", planned.length > 0);
  map.mark({ planned });
});
const listMatches = installSearch(map, (failure) => {
  map.centreOn(failure);
  if (!whatIf.has(failure)) whatIf.toggle(failure);
});
const availability = new Availability(backend);
const timeline = new Timeline(backend, show);
const tabs = new Tabs(show);
const goTo = backend.live ? (at) => timeline.goTo(at) : null;

// What was last heard, and what the map shows: it lags while a layout is computed.
let latest = null;
let mapped = {};
let mapping = false;

// The network at the time that the page shows. `at` is null for the present.
function currentView() {
  const { state, ...documents } = latest;
  return timeline.past ?? { ...documents, status: state.status, changes: state.changes, at: null };
}

function showPanels(view) {
  const { state, sources, incidents } = latest;
  const { status, service, analysis } = view;
  tabs.show(Boolean(status?.roots || state.status?.roots));
  showHealth(latest, backend.live, timeline, actions);
  showExtent(status, mapped.drawing, backend.live);
  showFigures(status, service);
  const context = {
    rooted: status?.roots > 0,
    now: timeless ? null : status?.at,
    isDown: (name) => map.scene.named.get(name)?.up === false,
  };
  showService(service, context, actions);
  showPairs(analysis, actions);
  showFeeds(sources);
  showHistory(state.history, backend.live);
  showChanges(view.changes);
  showIncidents(incidents, state.incidents?.lag, goTo);
  availability.update(incidents);
  availability.show();
  timeline.show(state.status, incidents);
  if (tabs.current === "pairs" || !status?.roots) timeline.rank();
}

async function showMap(view) {
  const changed = ["drawing", "analysis", "service"].some((part) => view[part] !== mapped[part]);
  if (mapping || !view.drawing || !changed) return;
  mapping = true;
  learnNames(view.drawing, view.service);
  try {
    map.show(buildScene(view, await layout.place(view.drawing)));
    showLegend(map.scene);
    mapped = { ...view };
  } finally {
    mapping = false;
  }
  listMatches();
  planning.follow(view.drawing, view.at);
  whatIf.update(view.at);
  show();
}

function show() {
  if (!latest) return;
  const view = currentView();
  showMap(view);
  showPanels(view);
}

byId("explain").addEventListener("click", () => byId("glossary").showModal());
for (const dialog of document.querySelectorAll("dialog")) {
  dialog.querySelector(".close").addEventListener("click", () => dialog.close());
}
const resizing = new ResizeObserver(show);
for (const chart of ["curve", "history"]) resizing.observe(byId(chart));
backend.follow((data) => {
  latest = data;
  show();
});
