// The part of the legend that depends on the map: why links are idle or in doubt.
import { element, fill, nameTag } from "./elements.js";

const REASONS_SHOWN = 2;

// The most common reasons come first.
function entries(links, kind, title) {
  const marked = links.filter((link) => link[kind]);
  const reasons = d3.groupSort(marked, (some) => -some.length, (link) => link[kind]);
  const texts = reasons.slice(0, REASONS_SHOWN).map((reason) => `${title}: ${reason}`);
  if (reasons.length > REASONS_SHOWN) texts.push(`${title} for another reason: point at it`);
  return texts.map((text) => element("li", "", element("i", `${kind}-link`), nameTag(text)));
}

export function showLegend({ nodes, links }) {
  const unexplained = nodes.some((node) => node.unexplained);
  fill(
    "reasons",
    unexplained ? element("li", "", element("i", "unexplained"), "Unexplained") : "",
    ...entries(links, "doubt", "In doubt"),
    ...entries(links, "idle", "Idle"),
  );
}
