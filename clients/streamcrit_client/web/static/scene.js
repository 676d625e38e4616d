// What the map draws: the drawing, joined with the places and with what is known of each node.
import { element, remark } from "./elements.js";
import { failureId, failureName, failureOf, labelOf, needText, pairId, symptomText } from "./names.js";
import { brief, counted, weighed } from "./wording.js";

// How near to a node a link may pass, and how many pairs of the two are worth trying.
const GRAZE = 3;
const MOST_CROSSINGS = 1e6;

// Each of these gives a function from a drawn node to what its measure says of it. `damage` goes
// from 0 to 1, and `facts` are for the tip.
function byPairs({ status, drawing, analysis }) {
  const scores = new Map(analysis?.ranking.map((row) => [row.node, row.score]));
  const ranks = new Map(analysis?.critical.map((pick, index) => [pick.node, index + 1]));
  const best = analysis?.ranking[0]?.score || 1;
  return ({ node, up, component, size }) => {
    const [score, rank] = [scores.get(node), ranks.get(node)];
    const cutOff = up && (component > 0 || (drawing.truncated && size < status.largest));
    const facts = [
      cutOff && `Cut off, in a component of ${counted(size, "node")}`,
      rank && `Number ${rank} of the critical set`,
      up && score !== undefined && `LCC ${brief(score)}`,
    ];
    return { cutOff, rank, facts, damage: Math.sqrt(Math.max(0, score ?? 0) / best) };
  };
}

function byService({ service }) {
  const losses = new Map(service?.cuts?.map((row) => [row.node, row.weight_lost]));
  const needs = new Map(service?.exposed?.rows.map((row) => [row.node, row]));
  const symptoms = new Map(service?.unexplained?.rows.map((row) => [row.node, row]));
  const planned = new Set(service?.outages?.rows.flatMap((row) => (row.planned ? row.nodes : [])));
  const worst = service?.cuts?.[0]?.weight_lost || 1;
  return ({ node, up, served, root = false, weight = 1 }) => {
    const [loss, exposed, cutOff] = [losses.get(node), needs.get(node), up && served === false];
    const unexplained = symptoms.get(node);
    const facts = [
      `${root ? "A root" : "A node"} of ${weighed(weight)}`,
      cutOff && "Without service",
      planned.has(node) && "In a planned outage",
      unexplained && `Unexplained: it ${symptomText(unexplained)}`,
      exposed && `At risk: it ${needText(exposed)}`,
      loss && `Its loss cuts off ${weighed(loss)}`,
    ];
    const alarming = (cutOff || !up) && !planned.has(node);
    return { cutOff, alarming, root, exposed, unexplained, facts, damage: Math.sqrt((loss ?? 0) / worst) };
  };
}

// Parallel links fan out, so that each can be seen and clicked. One that is up stays straight.
function fanned(links, named) {
  return d3.sort(links, (link) => !link.up).map((link, index) => {
    const failure = failureOf(link);
    const [from, to] = [named.get(failure.u), named.get(failure.v)];
    const bend = Math.ceil(index / 2) * (index % 2 ? 1 : -1);
    const { up, doubt, idle } = link;
    const ports = ["u", "v"].map((end) => link[`${end}_port`] && `${link[`${end}_port`]} at ${labelOf(link[end])}`);
    const facts = [
      doubt && `In doubt: ${doubt}`,
      idle && `Idle: ${idle}`,
      ports.some(Boolean) && `Ports: ${ports.filter(Boolean).join(", ")}`,
      link.key && `Key ${link.key}`,
      link.risks && `Risks: ${link.risks.join(", ")}`,
    ];
    const working = up && from.up && to.up;
    return { from, to, up, doubt, idle, bend, facts, failure, id: failureId(link), working, alone: links.length === 1 };
  });
}

// An idle link takes the place of its row, if it has one. It may lead off the map.
export function linksWithIdle({ links, idle = [] }) {
  const rows = new Map(links.map((link) => [failureId(link), link]));
  for (const { text, ...link } of idle) {
    rows.set(failureId(link), { ...rows.get(failureId(link)), ...link, up: false, idle: text });
  }
  return [...rows.values()];
}

// One that leads off the map is told at its node.
function drawable(link, named) {
  const ends = [link.u, link.v].flatMap((name) => named.get(name) ?? []);
  if (ends.length === 1) ends[0].facts.push(`Idle link ${failureName(link)}: ${link.idle}`);
  return ends.length === 2;
}

// Nodes with a place of their own cannot give way, so a link that would run over one bows around it.
function bowAroundNodes(links, nodes) {
  if (links.length * nodes.length > MOST_CROSSINGS) return;
  for (const link of links.filter(({ alone }) => alone)) {
    const { from, to } = link;
    const [dx, dy] = [to.x - from.x, to.y - from.y];
    const length = Math.hypot(dx, dy);
    const along = ({ x, y }) => ((x - from.x) * dx + (y - from.y) * dy) / length;
    const aside = ({ x, y }) => ((x - from.x) * dy - (y - from.y) * dx) / length;
    const between = (node) => along(node) > 3 * GRAZE && along(node) < length - 3 * GRAZE;
    const hit = nodes.find((node) => Math.abs(aside(node)) < GRAZE && between(node));
    if (hit) link.bend = aside(hit) > 0 ? -1.2 : 1.2;
  }
}

// Nodes come in order of importance.
export function buildScene(view, places) {
  const { status, drawing } = view;
  const measure = status.roots ? byService(view) : byPairs(view);
  const nodes = drawing.nodes.map((row) => ({
    ...places.get(row.node),
    ...measure(row),
    name: row.node,
    label: labelOf(row.node),
    up: row.up,
    unshown: row.unshown,
    failure: failureOf(row),
    id: failureId(row),
  }));
  const order = (node) => (node.root ? 0 : (node.rank ?? 1e9));
  nodes.sort((a, b) => order(a) - order(b) || b.damage - a.damage);
  const named = new Map(nodes.map((node) => [node.name, node]));
  const rows = linksWithIdle(drawing).filter((link) => drawable(link, named));
  const links = d3.groups(rows, pairId).flatMap(([, twins]) => fanned(twins, named));
  bowAroundNodes(links, nodes);
  return { nodes, links, named };
}

// The tip of a node or a link.
export function describe({ failure, name, label, up, idle, facts, unshown }) {
  const beyond = unshown && `${counted(unshown, "more link")}, not drawn`;
  const lines = [label !== name && name, !up && !idle && "Down", ...facts, beyond].filter(Boolean);
  return [element("b", "", failureName({ ...failure, key: "" })), ...lines.map(remark)];
}
