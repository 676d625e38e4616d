// Finds a node by any part of its name or label. Enter takes the best match.
import { buttonFor, byId, fill, nameTag, remark } from "./elements.js";

const MATCHES = 8;

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function matching(nodes, query) {
  const wanted = folded(query);
  const spellings = (node) => [folded(node.name), folded(node.label)];
  const found = nodes.filter((node) => spellings(node).some((text) => text.includes(wanted)));
  return d3.sort(found, (node) => !spellings(node).includes(wanted)).slice(0, MATCHES);
}

// Returns a function that lists the matches again, for when the map has changed.
export function installSearch(map, onFind) {
  const [input, list] = [byId("search"), byId("matches")];
  const take = (name) => {
    input.value = "";
    list.hidden = true;
    onFind({ node: name });
  };
  const offer = (name, text) => buttonFor(name, "name", take, nameTag(text));
  const listMatches = () => {
    const query = input.value.trim();
    list.hidden = !query;
    if (!query) return;
    const { nodes, named, truncated } = map.scene;
    const offers = matching(nodes, query).map((node) => offer(node.name, node.label));
    if (truncated && !named.has(query)) offers.push(offer(query, `Try “${query}” off the map`));
    const none = remark(nodes.length ? "No such node." : "The map is not drawn yet.");
    fill("matches", ...(offers.length ? offers : [none]));
  };
  input.addEventListener("input", listMatches);
  input.addEventListener("keydown", ({ key }) => {
    if (key === "Enter" && !list.hidden) list.querySelector("button")?.click();
  });
  return listMatches;
}
