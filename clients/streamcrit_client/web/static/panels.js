// The figures and lists around the map. `labelOf` gives what to call a node.
import { errorBar } from "./charts.js";
import { brief, button, counted, element, fill, moment, nameTag, percent, remark, whole } from "./elements.js";

const RANKED = 10;

function figure(title, value, trouble) {
  const note = trouble ? element("span", "trouble", trouble) : "";
  const body = element("dd", "", element("b", "", value), note);
  return element("div", "", element("dt", "", title), body);
}

export function showFigures({ status, reachability }) {
  if (!status) return fill("figures");
  const some = (count, state) => count > 0 && `${whole(count)} ${state}`;
  fill(
    "figures",
    figure("Reachability", reachability === null ? "–" : percent(reachability)),
    figure("Nodes up", whole(status.nodes), some(status.down_nodes, "down")),
    figure("Links up", whole(status.links), some(status.down_links, "down")),
    figure("Components", whole(status.components)),
    figure("Nodes cut off", whole(status.nodes - status.largest)),
  );
}

function nodeButton(className, name, onPick, ...children) {
  const made = button(className, () => onPick(name), ...children);
  // Two nodes may share a label, and `fill` must tell their buttons apart.
  made.dataset.node = name;
  return made;
}

export function showRanking(analysis, labelOf, onPick) {
  const rows = analysis?.ranking.slice(0, RANKED).filter((row) => row.score > 0) ?? [];
  fill("sampling", rows.length ? `LCC ± s.e., ${counted(analysis.samples, "sample")}` : "");
  if (!rows.length) {
    const cause = analysis?.pairs ? "No node's loss cut off another in any sample." : "Nothing to rank.";
    return fill("ranking", remark(analysis ? cause : "Not computed yet."));
  }
  const most = d3.max(rows, (row) => row.score + row.stderr);
  const line = (row) => {
    const error = element("small", "", ` ±${brief(Number(row.stderr.toPrecision(2)))}`);
    const value = element("span", "", brief(row.score), error);
    const cells = [nameTag(labelOf(row.node)), errorBar(row, most), value];
    return nodeButton("rank", row.node, onPick, ...cells);
  };
  fill("ranking", ...rows.map(line));
}

export const chip = (name, label, sign, onPick) =>
  nodeButton("chip", name, onPick, element("b", "", sign), nameTag(label));

export function showCritical(analysis, labelOf, onPick) {
  const names = analysis?.critical.map((pick) => pick.node) ?? [];
  fill("critical", ...names.map((name, index) => chip(name, labelOf(name), `#${index + 1}`, onPick)));
}

export function showChanges(changes, labelOf) {
  const line = ({ kind, t, u, v, nodes }) => {
    const split = kind === "split";
    return element(
      "div",
      "change",
      element("time", "", moment(t)),
      element("b", split ? "trouble" : "", split ? "Split" : "Merge"),
      nameTag(v === null ? labelOf(u) : `${labelOf(u)} – ${labelOf(v)}`),
      element("span", "soft", `${counted(nodes, "node")} ${split ? "cut off" : "joined"}`),
    );
  };
  fill("changes", ...(changes.length ? changes.map(line) : [remark("None so far.")]));
}
