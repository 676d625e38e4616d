// Says how far the page can be trusted: away, old, empty, or only a part.
import { byId, duration, element, fill, fullMoment, remark, whole } from "./elements.js";

const OLD_SECONDS = 5;
const BEHIND_SECONDS = 15;
const AHEAD_SECONDS = 1;
const QUIET_SECONDS = 600;

// The badge, and the sentence that explains it. `outdated` dims what is shown.
function diagnose(state) {
  const since = state.age ? ` What you see is ${duration(state.age)} old.` : "";
  if (state.lost) {
    const alarm = `This page cannot reach streamcrit web.${since}`;
    return { badge: "Disconnected", alarm, outdated: true };
  }
  if (state.problem) {
    const alarm = `The daemon is away.${since} (${state.problem})`;
    return { badge: "Daemon away", alarm, outdated: true };
  }
  if (state.age > OLD_SECONDS) {
    return { badge: "Old data", alarm: `The daemon is slow to answer.${since}`, outdated: true };
  }
  const storeError = state.status?.daemon.store?.error;
  if (storeError) {
    return { badge: "Store failing", alarm: `New events may be refused: ${storeError}.` };
  }
  const ahead = state.status?.clock_ahead;
  if (ahead >= AHEAD_SECONDS) {
    const cause = `The daemon's clock is ${duration(ahead)} ahead of its machine's, so no link expires.`;
    const cure = "Check the machine's time, then run: streamcrit reset-clock";
    return { badge: "Clock ahead", alarm: `${cause} ${cure}` };
  }
  for (const [part, { problem, lag }] of [["map", state.drawing], ["ranking", state.analysis]]) {
    if (problem) return { badge: "Old data", alarm: `The ${part} is not being updated: ${problem}.` };
    if (lag > BEHIND_SECONDS) {
      return { badge: "Catching up", alarm: `The ${part} is ${duration(lag)} behind the network.` };
    }
  }
  return { badge: state.status ? "Live" : "Connecting" };
}

function origin({ source, status }, live) {
  if (!live) return status.at ? `${source}, as of ${fullMoment(status.at)}` : source;
  const quiet = status?.seq ? status.at - status.clock : 0;
  return quiet > QUIET_SECONDS ? `${source}, no event for ${duration(quiet)}` : source;
}

export function showHealth(state, live) {
  const { badge, alarm, outdated } = live ? diagnose(state) : { badge: "Report" };
  fill("health", badge);
  fill("source", origin(state, live));
  fill("alarm", alarm ?? "");
  byId("alarm").hidden = !alarm;
  byId("health").classList.toggle("trouble", Boolean(alarm));
  document.body.classList.toggle("outdated", Boolean(outdated));
  document.title = `streamcrit · ${badge}`;
}

function blankReason({ status }, drawing, live) {
  if (!status) return ["Waiting for the daemon", "The map appears as soon as it answers."];
  if (status.nodes + status.down_nodes === 0) {
    const advice = live ? "Send it links with: streamcrit feed FILE" : "The file leaves no nodes.";
    return ["The graph is empty", advice];
  }
  return drawing?.nodes.length ? null : ["Laying out the map", "A large one takes a moment."];
}

export function showExtent(state, drawing, live) {
  const reason = blankReason(state, drawing, live);
  byId("blank").hidden = !reason;
  if (reason) fill("blank", element("b", "", reason[0]), remark(reason[1]));
  if (!drawing?.truncated) return fill("extent", "Click nodes to see what their loss cuts off");
  const part = `${whole(drawing.nodes.length)} of ${whole(drawing.total_nodes)} nodes`;
  fill("extent", element("b", "", `Showing ${part}: the part around the critical nodes`));
}
