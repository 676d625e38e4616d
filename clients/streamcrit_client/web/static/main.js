// Joins a backend to the parts of the page.
import { readAddress, writeAddress } from "./address.js";
import { LiveBackend } from "./backend.js";
import { showHistory } from "./charts.js";
import { Details } from "./details.js";
import { byId } from "./elements.js";
import { showFeeds } from "./feeds.js";
import { showFigures } from "./figures.js";
import { showHeadline } from "./headline.js";
import { Layout } from "./layout.js";
import { showLegend } from "./legend.js";
import { showMaintenance } from "./maintenance.js";
import { NetworkMap } from "./map.js";
import { endsOf, failureId, learnNames } from "./names.js";
import { isLarge, neighbourhood, seedsOf } from "./neighbourhood.js";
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

// What was last heard, and what the map shows: it lags while a layout is computed.
let latest = null;
let mapped = {};
let mapping = false;
// In a large network, the names to draw around, or none for all of it. Null leaves it to the outage.
let around = null;
// Where to move the map once it shows what has been asked for.
let nextMove = null;

// What a click in one part of the page does to the others.
const actions = {
  toggle: (failure) => whatIf.toggle(failure),
  tryOut: (...failures) => whatIf.choose(failures),
  fail: (failure) => {
    whatIf.toggle(failure);
    details.open(null);
  },
  locate: (failure) => {
    const onPart = mapped.seeds?.length && endsOf(failure).every((name) => map.scene.named.has(name));
    around = onPart ? mapped.seeds : endsOf(failure);
    nextMove = () => map.centreOn(details.subject && failure.node !== undefined ? details.subject : failure);
    show();
  },
  inspect: (failure) => {
    details.subject = failure;
    actions.locate(failure);
    details.open(failure);
  },
  surround: (failure) => {
    around = endsOf(failure);
    show();
  },
  showOutage: (failure) => {
    timeline.goTo(null);
    actions.inspect(failure);
  },
  showTab: (name) => tabs.choose(name),
  goTo: backend.live ? (at) => timeline.goTo(at) : null,
};
const layouts = new Map();
const map = new NetworkMap({
  onPick: ({ failure, idle }, { shiftKey }) => {
    if (shiftKey && !idle) return whatIf.toggle(failure);
    details.open(failure);
    byId("canvas").scrollIntoView({ block: "nearest" });
  },
  onDrop: (name, place) => {
    mapped.layout.move(name, place);
    redraw();
  },
  onRest: remember,
});
const details = new Details(backend, actions, show);
const whatIf = new WhatIf(backend, (marks) => {
  map.mark(marks);
  remember();
});
const planning = new Planning(backend, actions, (planned) => {
  document.body.classList.toggle("planning", planned.length > 0);
  map.mark({ planned });
});
const searchIn = installSearch(actions.inspect);
const availability = new Availability(backend);
const timeline = new Timeline(backend, show);
const tabs = new Tabs(() => details.open(null));

// The network at the time that the page shows. `at` is null for the present.
function currentView() {
  const { state, ...documents } = latest;
  return timeline.past ?? { ...documents, status: state.status, changes: state.changes, at: null };
}

// Whether the map is of the part that has been asked for.
const isMapped = (view) => String(mapped.seeds) === String(seedsOf(around, view));

function showPanels(view) {
  const { state, sources, incidents, maintenance } = latest;
  const { status, service, analysis } = view;
  tabs.show(Boolean(status?.roots || state.status?.roots));
  showExtent(status, mapped, backend.live, !isMapped(view));
  showFigures(status, service);
  const context = {
    rooted: status?.roots > 0,
    now: timeless ? null : status?.at,
    isDown: (name) => map.scene.named.get(name)?.up === false,
  };
  const present = { ...context, now: timeless ? null : state.status?.at };
  showHealth(latest, backend.live, timeline, showHeadline(latest.service, present, actions), actions);
  showService(service, context, actions);
  showMaintenance(maintenance, state.status?.at, actions);
  showPairs(analysis, actions);
  showFeeds(sources);
  showHistory(state.history, backend.live);
  showChanges(view.changes);
  showIncidents(incidents, state.incidents?.lag, actions.goTo);
  availability.update(incidents);
  availability.show();
  timeline.show(state.status, incidents);
  if (tabs.current === "pairs" || !status?.roots) timeline.rank();
}

function showDetails(view) {
  const { state, sources, incidents, maintenance } = latest;
  const { known, service, at, problem } = mapped;
  const chosen = (failure) => whatIf.has(failure);
  const others = { sources, incidents, maintenance, timeless, chosen, now: state.status?.at };
  details.show(isMapped(view) ? { ...others, drawing: known, large: isLarge(known), service, at, problem } : null);
  const open = details.subject && failureId(details.subject);
  if (open !== mapped.open) map.mark({ open: (mapped.open = open) });
}

async function showMap(view) {
  if (mapping || !view.drawing) return;
  const seeds = seedsOf(around, view);
  const name = JSON.stringify(seeds);
  // A change beyond the usual drawing shows only in the status.
  const beyond = seeds.length && view.drawing.truncated && [view.status.seq, view.status.links];
  const wanted = { ...view, version: `${name} ${beyond}` };
  if (["drawing", "analysis", "service", "version"].every((part) => wanted[part] === mapped[part])) return;
  mapping = true;
  try {
    const found = await neighbourhood(backend, view, seeds);
    const key = found.part === found.known ? "" : name;
    if (!layouts.has(key)) layouts.set(key, new Layout(key));
    const layout = layouts.get(key);
    const places = await layout.place(found.part);
    learnNames(found.known, view.service);
    map.show(buildScene({ ...view, drawing: found.part }, places));
    showLegend(map.scene);
    byId("arrange").hidden = !layout.arranged;
    mapped = { ...wanted, ...found, seeds, layout };
    const rows = d3.index(view.drawing.nodes, (row) => row.node);
    searchIn({ ...view.drawing, nodes: [...rows.values(), ...found.known.nodes.filter((row) => !rows.has(row.node))] });
  } finally {
    mapping = false;
  }
  planning.follow(view.drawing, view.at);
  whatIf.update(view.at);
  show();
}

function redraw() {
  mapped.version = null;
  show();
}

function show() {
  if (!latest) return;
  const view = currentView();
  showMap(view);
  showPanels(view);
  showDetails(view);
  if (nextMove && mapped.part?.nodes.length && !mapping && view.at === timeline.wanted) {
    nextMove();
    nextMove = null;
  }
  remember();
}

function remember() {
  if (nextMove || !mapped.part) return;
  const place = { tab: tabs.chosen, at: timeline.wanted, card: details.subject, view: map.view };
  writeAddress({ ...place, ...whatIf.state, around: isLarge(mapped.known) ? around : null });
}

function recall() {
  const place = readAddress();
  const at = backend.live ? place.at : null;
  const asked = [place.card, ...place.failures].filter(Boolean).map(endsOf).find((ends) => ends.length);
  around = place.around ?? asked ?? null;
  details.subject = place.card;
  tabs.restore(place.tab);
  nextMove = () => {
    whatIf.restore(place, timeline.wanted);
    if (place.view) map.lookAt(place.view);
  };
  timeline.goTo(at);
}

// Whoever has begun to work on the map is not taken away to the next outage.
for (const type of ["pointerdown", "wheel"]) {
  byId("canvas").addEventListener(type, () => (around ??= mapped.seeds ?? null), { capture: true, passive: true });
}
byId("fit").addEventListener("click", () => {
  around = [];
  nextMove = () => map.showAll();
  show();
});
byId("arrange").addEventListener("click", () => {
  mapped.layout.reset();
  nextMove = () => map.showAll();
  redraw();
});
addEventListener("keydown", ({ key }) => {
  if (key !== "Escape" || document.querySelector("dialog[open]")) return;
  if (details.subject) details.open(null);
  else whatIf.choose([]);
});
addEventListener("hashchange", recall);
byId("explain").addEventListener("click", () => byId("glossary").showModal());
for (const dialog of document.querySelectorAll("dialog")) {
  dialog.querySelector(".close").addEventListener("click", () => dialog.close());
}
const resizing = new ResizeObserver(show);
for (const chart of ["curve", "history"]) resizing.observe(byId(chart));
recall();
backend.follow((data) => {
  latest = data;
  show();
});
