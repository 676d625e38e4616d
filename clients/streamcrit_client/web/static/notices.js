// Says how far the page can be trusted: away, old, empty, or only a part.
import { buttonFor, byId, element, fill, remark } from "./elements.js";
import { doubtCount, quietFeeds } from "./feeds.js";
import { someNames } from "./names.js";
import { counted, duration, fullMoment, isDate, moment, whole } from "./wording.js";

const OLD_SECONDS = 5;
const BEHIND_SECONDS = 15;
const AHEAD_SECONDS = 1;
const IDLE_SECONDS = 600;
const STALE_SECONDS = 86400;
const QUIET_FEEDS_NAMED = 3;
const NODES_NAMED = 3;
const PARTS = {
  drawing: "map",
  service: "list of outages",
  analysis: "ranking",
  sources: "state of the feeds",
  incidents: "list of incidents",
  maintenance: "list of maintenance windows",
};

// An alarm has a `badge` and the `text` that explains it. `outdated` dims what is shown.
function absence({ lost, problem, age }) {
  const since = age ? ` What you see is ${duration(age)} old.` : "";
  const alarm = (badge, text) => ({ badge, text, outdated: true });
  if (lost) return alarm("Disconnected", `This page cannot reach streamcrit web.${since}`);
  if (problem) return alarm("Daemon away", `The daemon is away.${since} (${problem})`);
  return age > OLD_SECONDS ? alarm("Old data", `The daemon is slow to answer.${since}`) : null;
}

function* feedAlarms({ sources, service }) {
  const quiet = quietFeeds(sources);
  const doubts = sources?.counts ? doubtCount(sources.counts) : 0;
  if (service?.unexplained?.count) {
    const { rows, count } = service.unexplained;
    const names = someNames(rows.map((row) => row.node), count, NODES_NAMED);
    const text = `In trouble, with no known failure to blame: ${names}.`;
    yield { badge: "Unexplained", text, grave: true };
  }
  if (quiet.length) {
    const silence = ({ source, error, heard }) =>
      `${source} (${error ?? `last heard ${duration(sources.at - heard)} ago`})`;
    const names = quiet.slice(0, QUIET_FEEDS_NAMED).map(silence).join(", ");
    const more = quiet.length > QUIET_FEEDS_NAMED ? " and others" : "";
    const text = `${counted(quiet.length, "feed")} ${quiet.length > 1 ? "are" : "is"} quiet: ${names}${more}.`;
    yield { badge: "Feed quiet", text, tab: "feeds", grave: true };
  } else if (doubts) {
    const text = `The map may be wrong: the feeds leave ${counted(doubts, "doubt")}.`;
    yield { badge: "In doubt", text, tab: "feeds" };
  } else if (service?.outages?.doubts && !service.unexplained.count) {
    yield { badge: "In doubt", text: "The list of outages may be wrong. The Service tab says why." };
  }
}

// By the machine's time, since under the event clock the daemon's own stands still.
const idleSeconds = ({ status, now }) => (status?.seq && isDate(status.clock) ? now - status.clock : 0);

function* daemonAlarms(latest) {
  const { state } = latest;
  const { status } = state;
  const storeError = status?.daemon.store?.error;
  if (storeError) yield { badge: "Store failing", text: `New events may be refused: ${storeError}.` };
  if (status?.clock_ahead >= AHEAD_SECONDS) {
    const ahead = duration(status.clock_ahead);
    const cause = `The daemon's clock is ${ahead} ahead of its machine's, so no link expires.`;
    const cure = "Check the machine's time, then run: streamcrit reset-clock";
    yield { badge: "Clock ahead", text: `${cause} ${cure}` };
  }
  yield* feedAlarms(latest);
  if (idleSeconds(state) > STALE_SECONDS) {
    const age = `${moment(status.clock)}, ${duration(idleSeconds(state))} ago`;
    yield { badge: "Old data", text: `The latest event is from ${age}. Nothing newer is known.` };
  }
  for (const [name, part] of Object.entries(PARTS)) {
    const { problem, lag } = state[name] ?? {};
    if (problem) yield { badge: "Old data", text: `The ${part} is not being updated: ${problem}.` };
    // The incidents are meant to lag: listing them is costly.
    else if (lag > BEHIND_SECONDS && name !== "incidents") {
      yield { badge: "Catching up", text: `The ${part} is ${duration(lag)} behind the network.` };
    }
  }
}

function calmBadge(state, live) {
  const { status } = state;
  if (!live) return "Report";
  if (!status) return "Connecting";
  if (status.daemon.clock === "event" && !isDate(status.clock)) return "Replay";
  return idleSeconds(state) > IDLE_SECONDS ? "No news" : "Live";
}

function origin(state, live) {
  const { source, status } = state;
  if (!live) return status.at ? `${source}, as of ${fullMoment(status.at)}` : source;
  const idle = idleSeconds(state);
  return idle > IDLE_SECONDS ? `${source}, no event for ${duration(idle)}` : source;
}

// The alarms are about the present, whatever time `timeline` shows.
export function showHealth(latest, live, { past, problem }, headline, actions) {
  const { state } = latest;
  const away = live && absence(state);
  const alarms = away ? [away] : [...(live ? daemonAlarms(latest) : feedAlarms(latest))];
  const badge = past ? "Past" : (live && alarms[0]?.badge) || calmBadge(state, live);
  const banner = ({ text, tab, grave }) => {
    const advice = tab ? buttonFor(tab, "", actions.showTab, "What to do") : "";
    return element("p", grave ? "banner grave" : "banner", element("span", "", text), advice);
  };
  const refused = problem ? [{ text: `That time cannot be shown: ${problem}` }] : [];
  fill("health", badge);
  fill("source", origin(state, live));
  fill("alarm", ...[...alarms, ...refused].map(banner));
  byId("alarm").hidden = !alarms.length && !problem;
  byId("then").hidden = !past;
  if (past) fill("then", `As of ${moment(past.at)}, ${duration(state.status.at - past.at)} ago`);
  byId("health").className = past ? "past" : live && alarms.length ? "trouble" : "";
  document.body.classList.toggle("outdated", Boolean(away));
  document.body.classList.toggle("bygone", Boolean(past));
  document.title = [headline, "streamcrit", badge].filter(Boolean).join(" · ");
}

function blankReason(status, drawing, live) {
  if (!status) return ["Waiting for the daemon", "The map appears as soon as it answers."];
  if (status.nodes + status.down_nodes === 0) {
    const advice = live ? "Send it links with: streamcrit feed FILE" : "The file leaves no nodes.";
    return ["The graph is empty", advice];
  }
  return drawing?.nodes.length ? null : ["Laying out the map", "A large one takes a moment."];
}

// `part` is what the map shows, and `seeds` are the names that it was to be drawn around.
export function showExtent(status, { part, known, seeds, problem }, live, outdated) {
  const reason = blankReason(status, part, live);
  byId("blank").hidden = !reason;
  if (reason) fill("blank", element("b", "", reason[0]), remark(reason[1]));
  if (part && outdated) return fill("extent", element("b", "", "Laying out the map…"));
  if (problem) return fill("extent", element("b", "trouble", `That neighbourhood cannot be shown: ${problem}`));
  if (part === known && !part?.truncated) return fill("extent", "Click a node or a link for its card");
  const share = `${whole(part.nodes.length)} of ${whole(part.total_nodes)} nodes`;
  const where = part === known ? (live ? "the critical nodes" : "the outages and the critical nodes") : someNames(seeds, seeds.length, NODES_NAMED);
  fill("extent", element("b", "", `Showing ${share}: the part around ${where}`));
}
