// What to call nodes and failures. A failure is {node}, {u, v, key} or {risk}, as in the protocol.
import { whole } from "./wording.js";

let labels = new Map();
let parallelPairs = new Set();

export const pairId = ({ u, v }) => JSON.stringify([u, v].sort());

export function learnNames(drawing, service) {
  const drawn = drawing.nodes.filter((row) => row.label).map((row) => [row.node, row.label]);
  labels = new Map([...Object.entries(service?.labels ?? {}), ...drawn]);
  const pairs = [...d3.group(drawing.links, pairId)];
  parallelPairs = new Set(pairs.filter(([, links]) => links.length > 1).map(([pair]) => pair));
}

export const labelOf = (name) => labels.get(name) ?? name;

// The failure that a row is about, without the row's other fields.
export function failureOf({ node, u, v, key, risk }) {
  if (node !== undefined) return { node };
  if (u === undefined) return { risk };
  return u < v ? { u, v, key: key ?? "" } : { u: v, v: u, key: key ?? "" };
}

// The nodes that a failure is at.
export const endsOf = ({ node, u, v }) => [node, u, v].filter((name) => name !== undefined);

export const spellingsOf = ({ node, label, aliases = [] }) => [label ?? node, node, ...aliases];

// A node's own name comes before another's label or alias.
export const rowNamed = ({ nodes }, name) =>
  nodes.find((row) => row.node === name) ?? nodes.find((row) => spellingsOf(row).includes(name));

export const failureId = (row) => JSON.stringify(failureOf(row));

// A link's key is told only where it is needed, and its ports unless that key has them.
// This file words failures as failures.py does.
export function failureName(row) {
  if (row.node !== undefined) return labelOf(row.node);
  if (row.u === undefined) return `risk ${row.risk}`;
  const key = row.key && parallelPairs.has(pairId(row)) ? row.key : "";
  const told = [row.u_port, row.v_port].every((port) => !port || key.split("|").includes(port));
  const end = (node, port) => labelOf(node) + (port && !told ? ` ${port}` : "");
  return `${end(row.u, row.u_port)} – ${end(row.v, row.v_port)}${key && ` [${key}]`}`;
}

export function failureText(row) {
  const link = row.idle ? "idle link " : "link ";
  const kind = row.node !== undefined ? "node " : row.u !== undefined ? link : "";
  const instead = row.or_node === undefined ? "" : `node ${labelOf(row.or_node)} or `;
  return instead + kind + failureName(row);
}

const SYMPTOMS = { silent: "has stopped answering", no_route: "has no route" };

// What is wrong with an unexplained node, to follow its name.
export const symptomText = ({ reason }) => SYMPTOMS[reason] ?? `is in trouble (${reason})`;

// What an exposed node depends on.
export function needText({ node, depends_on: failure }) {
  const far = node === failure.u ? failure.v : node === failure.v ? failure.u : undefined;
  return `needs ${far === undefined ? failureText(failure) : `its link to ${labelOf(far)}`}`;
}

// The first few of `names`, which may themselves be the first of a greater `total`.
export function someNames(names, total, most) {
  const listed = names.slice(0, most).map(labelOf);
  const more = total - listed.length;
  return listed.join(", ") + (more > 0 ? ` and ${whole(more)} more` : "");
}
