// The data of a report, from its own text. It has the members of the live backend.
import { failureId } from "./names.js";
import { counted } from "./wording.js";

// The components that `names` form, each a list of names.
function componentsOf(names, links) {
  const neighbours = new Map(names.map((name) => [name, []]));
  for (const { u, v } of links) {
    if (!neighbours.has(u) || !neighbours.has(v)) continue;
    neighbours.get(u).push(v);
    neighbours.get(v).push(u);
  }
  const components = [];
  const waiting = new Set(names);
  for (const first of waiting) {
    waiting.delete(first);
    const members = [first];
    for (const name of members) {
      for (const next of neighbours.get(name)) if (waiting.delete(next)) members.push(next);
    }
    components.push(members);
  }
  return components;
}

// The op `impact`, without a daemon. Nodes are in name order, so of equal parts the first stays.
function impactOn({ nodes, links, truncated }, status, failed) {
  if (truncated) throw new Error("This report holds a part of the graph. Use streamcrit impact.");
  const named = new Set([...failed.nodes.map((node) => ({ node })), ...failed.links].map(failureId));
  const fails = (row) =>
    named.has(failureId(row)) || row.risks?.some((risk) => failed.risks.includes(risk));
  const standing = (rows) => rows.filter((row) => row.up && !fails(row));
  const rows = d3.index(standing(nodes), (row) => row.node);
  const left = componentsOf([...rows.keys()], standing(links));
  const listing = (parts) => ({ cut_off: parts.flat().sort(), cut_off_count: parts.flat().length });
  const minor = d3
    .groups(left, ([first]) => rows.get(first).component)
    .flatMap(([, parts]) => d3.sort(parts, (part) => -part.length).slice(1));
  const rootless = (part) => !part.some((name) => rows.get(name).root);
  const unserved = listing(left.filter((part) => rows.get(part[0]).served && rootless(part)));
  const lost = nodes.filter((row) => row.served && fails(row));
  lost.push(...unserved.cut_off.map((name) => rows.get(name)));
  return {
    pairs_before: status.pairs,
    pairs_after: d3.sum(left, ({ length }) => (length * (length - 1)) / 2),
    ...listing(minor),
    service: status.roots ? { ...unserved, weight_lost: d3.sum(lost, (row) => row.weight ?? 1) } : null,
  };
}

// Only the engine can tell which doubts bear on a what-if, so a report gives all that may.
function doubtsIn({ drawing, service }) {
  const count = drawing.links.filter((link) => link.doubt).length;
  const links = count ? [`This counts ${counted(count, "link")} in doubt as working.`] : [];
  const doubts = [...links, ...(service.outages?.doubts ?? [])];
  return doubts.length ? { doubts } : {};
}

export class ReportBackend {
  live = false;

  constructor(data) {
    this.data = data;
  }

  follow(show) {
    show(this.data);
  }

  // All but what-ifs were answered when the report was written.
  async ask(topic, fields) {
    const { drawing, state, answers } = this.data;
    if (topic === "impact") return { ...impactOn(drawing, state.status, fields), ...doubtsIn(this.data) };
    const { refusal, too_large: tooLarge } = answers[topic];
    if (refusal) throw Object.assign(new Error(refusal), { tooLarge });
    return answers[topic];
  }
}
