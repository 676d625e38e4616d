// Finds a node by any part of its name or label. Enter takes the best match.
import { button, byId, nameTag, remark } from "./elements.js";

const MATCHES = 8;

const folded = (text) => text.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

function matching(nodes, query) {
  const wanted = folded(query);
  const spellings = (node) => [folded(node.name), folded(node.label)];
  const found = nodes.filter((node) => spellings(node).some((text) => text.includes(wanted)));
  return d3.sort(found, (node) => !spellings(node).includes(wanted)).slice(0, MATCHES);
}

export function installSearch(map, onFind) {
  const [input, list] = [byId("search"), byId("matches")];
  const offer = (name, text) => {
    const take = () => {
      input.value = "";
      list.hidden = true;
      onFind({ node: name });
    };
    return button("name", take, nameTag(text));
  };
  input.addEventListener("input", () => {
    const query = input.value.trim();
    const offers = matching(map.scene.nodes, query).map((node) => offer(node.name, node.label));
    if (map.scene.truncated && !map.scene.named.has(query)) {
      offers.push(offer(query, `Try “${query}” off the map`));
    }
    list.replaceChildren(...(offers.length ? offers : [remark("No such node.")]));
    list.hidden = !query;
  });
  input.addEventListener("keydown", ({ key }) => {
    if (key === "Enter" && !list.hidden) list.querySelector("button")?.click();
  });
}
