// Which part of a large network is drawn: all, or the nodes nearest to an outage or a chosen node.
import { mainOutage, originOf } from "./headline.js";
import { endsOf, rowNamed } from "./names.js";

const LARGE_NODES = 300;
const NEAR_NODES = 60;

export const isLarge = (drawing) => drawing?.total_nodes > LARGE_NODES;

// Rings of neighbours, over links that are up or down, until there is no room for more.
function nearest(drawing, seeds) {
  const hops = drawing.links.flatMap(({ u, v }) => [[u, v], [v, u]]);
  const neighbours = d3.group(hops, ([from]) => from);
  const kept = new Set(seeds.flatMap((name) => rowNamed(drawing, name)?.node ?? []));
  if (!kept.size) return drawing;
  for (const name of kept) {
    for (const [, next] of neighbours.get(name) ?? []) if (kept.size < NEAR_NODES) kept.add(next);
  }
  const unshown = (name) => neighbours.get(name)?.filter(([, next]) => !kept.has(next)).length;
  return {
    ...drawing,
    nodes: drawing.nodes.flatMap((row) => (kept.has(row.node) ? { ...row, unshown: unshown(row.node) } : [])),
    links: drawing.links.filter(({ u, v }) => kept.has(u) && kept.has(v)),
    idle: drawing.idle?.filter(({ u, v }) => kept.has(u) || kept.has(v)),
  };
}

// The names to draw around, or none for the whole. While `around` is null, the outage decides.
export function seedsOf(around, { drawing, service }) {
  if (!isLarge(drawing)) return [];
  const outage = mainOutage(service);
  return around ?? (outage ? endsOf(originOf(outage)) : []);
}

// `part` is to be drawn. `known` holds it and more, and `problem` says why it is not what was asked.
export async function neighbourhood(backend, { drawing, at }, seeds) {
  if (!seeds.length) return { known: drawing, part: drawing };
  const elsewhere = drawing.truncated && backend.live;
  const known = elsewhere ? await backend.ask("around", { nodes: seeds, at }).catch((error) => error) : drawing;
  if (known instanceof Error) return { known: drawing, part: drawing, problem: known.message };
  return { known, part: nearest(known, seeds) };
}
