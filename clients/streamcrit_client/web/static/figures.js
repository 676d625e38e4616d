// The figures at the top. They count as `streamcrit status` does.
import { element, fill } from "./elements.js";
import { counted, percent, whole } from "./wording.js";

function figure(title, value, unit, inTrouble) {
  const body = element("dd", inTrouble ? "trouble" : "", element("b", "", value), " ", unit);
  return element("div", "", element("dt", "", title), body);
}

function upAndDown(title, up, down) {
  return figure(title, whole(up), down ? `up, ${whole(down)} down` : "up");
}

function ofService({ served, served_weight, weight, nodes, down_nodes }, service) {
  const known = nodes + down_nodes;
  const share = weight ? ` (${percent(served_weight / weight)})` : "";
  const count = (list) => (list ? whole(list.count) : "…");
  const short = served_weight < weight;
  return [
    figure("Served weight", whole(served_weight), `of ${whole(weight)}${share}`, short),
    figure("Served nodes", whole(served), `of ${whole(known)}`, served < known),
    figure("Outages", count(service?.outages), "", service?.outages?.count > 0),
    figure("At risk", count(service?.exposed), service?.exposed?.count === 1 ? "node" : "nodes"),
  ];
}

function ofPairs({ nodes, pairs, components, largest }) {
  const possible = (nodes * (nodes - 1)) / 2;
  const share = possible ? `(${percent(pairs / possible)})` : "";
  const size = `largest has ${counted(largest, "node")}`;
  return [
    figure("Connected pairs", whole(pairs), share, pairs < possible),
    figure("Components", whole(components), components > 1 ? size : "", components > 1),
  ];
}

export function showFigures(status, service) {
  if (!status) return fill("figures");
  fill(
    "figures",
    ...(status.roots ? ofService(status, service) : ofPairs(status)),
    upAndDown("Nodes", status.nodes, status.down_nodes),
    upAndDown("Links", status.links, status.down_links),
  );
}
