// Finds a node by any part of its name, label, aliases or addresses. Enter takes the best match.
import { buttonFor, byId, element, fill, nameTag, remark } from "./elements.js";
import { labelOf, spellingsOf } from "./names.js";

const MATCHES = 8;

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

// Each node with the spelling that fits. A whole one comes first, then one that starts so.
function matching(nodes, query) {
  const wanted = folded(query);
  const misfit = (text) => (folded(text) === wanted ? 0 : folded(text).startsWith(wanted) ? 1 : 2);
  const found = nodes.flatMap((row) => {
    const fitting = spellingsOf(row).filter((text) => folded(text).includes(wanted));
    return fitting.length ? { node: row.node, spelling: d3.least(fitting, misfit) } : [];
  });
  return d3.sort(found, ({ spelling }) => misfit(spelling)).slice(0, MATCHES);
}

// Returns a function that takes the drawing to search in.
export function installSearch(onFind) {
  const [input, list] = [byId("search"), byId("matches")];
  let [nodes, truncated] = [[], false];
  const take = (name) => {
    input.value = "";
    input.blur();
    list.hidden = true;
    onFind({ node: name });
  };
  const offer = ({ node, spelling }) => {
    const other = spelling === labelOf(node) ? "" : element("small", "", ` ${spelling}`);
    return buttonFor(node, "name", take, nameTag(labelOf(node)), other);
  };
  const listMatches = () => {
    const query = input.value.trim();
    list.hidden = !query;
    if (!query) return;
    const found = matching(nodes, query);
    const offers = found.map(offer);
    if (truncated && found[0]?.spelling !== query) {
      offers.push(buttonFor(query, "name", take, nameTag(`Try “${query}” off the map`)));
    }
    const none = remark(nodes.length ? "No such node." : "The map is not drawn yet.");
    fill("matches", ...(offers.length ? offers : [none]));
  };
  input.addEventListener("input", listMatches);
  input.addEventListener("keydown", ({ key }) => {
    if (key === "Enter" && !list.hidden) list.querySelector("button")?.click();
  });
  return (drawing) => {
    ({ nodes, truncated } = drawing);
    listMatches();
  };
}
