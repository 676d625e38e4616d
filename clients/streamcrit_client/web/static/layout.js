// Where each node is drawn. A node keeps its place until most of the graph is new.
// Once one has been dragged, the browser stores all places for the next visit.
import { byId } from "./elements.js";

const SPACING = 45;

// The range of the values, without the few that lie far outside it.
export function bulk(values) {
  const [low, high] = [0.05, 0.95].map((share) => d3.quantile(values, share));
  const slack = (high - low) / 2;
  if (values.length < 100 || !slack) return d3.extent(values);
  return d3.extent(values.filter((value) => value >= low - slack && value <= high + slack));
}

// Coordinates that could be longitude and latitude are taken as such. Up is always positive.
function projection(nodes) {
  const given = nodes.filter((node) => node.pos).map((node) => node.pos);
  if (!given.length) return null;
  const [xs, ys] = [0, 1].map((axis) => bulk(given.map((pos) => pos[axis])));
  const onEarth = given.every(([x, y]) => Math.abs(x) <= 180 && Math.abs(y) <= 90);
  const squeeze = onEarth ? Math.max(0.2, Math.cos((d3.mean(ys) * Math.PI) / 180)) : 1;
  const span = Math.max((xs[1] - xs[0]) * squeeze, ys[1] - ys[0]);
  if (!span) return null;
  const scale = (SPACING * Math.sqrt(nodes.length)) / span;
  return ([x, y]) => ({ x: (x - d3.mean(xs)) * squeeze * scale, y: (d3.mean(ys) - y) * scale });
}

function settle(nodes, links) {
  const source = [byId("library").textContent, "\n", byId("worker").textContent];
  const url = URL.createObjectURL(new Blob(source, { type: "text/javascript" }));
  const worker = new Worker(url);
  return new Promise((resolve, reject) => {
    worker.onmessage = ({ data }) => resolve(data);
    worker.onerror = () => reject(new Error("the layout could not be computed"));
    worker.postMessage({ nodes, links });
  }).finally(() => {
    worker.terminate();
    URL.revokeObjectURL(url);
  });
}

export class Layout {
  #places = new Map();
  #project = null;
  #dragged = new Map();
  #key;

  // `name` tells the layouts of one page apart.
  constructor(name) {
    this.#key = `streamcrit layout ${location.pathname} ${name}`;
    try {
      const { places, dragged } = JSON.parse(localStorage.getItem(this.#key));
      [this.#places, this.#dragged] = [new Map(places), new Map(dragged)];
    } catch {
      // Nothing is stored, or the browser allows no storage.
    }
  }

  get arranged() {
    return this.#dragged.size > 0;
  }

  move(name, { x, y }) {
    for (const places of [this.#places, this.#dragged]) places.set(name, { x, y });
    this.#store();
  }

  reset() {
    [this.#places, this.#dragged] = [new Map(), new Map()];
    this.#store();
  }

  #store() {
    try {
      const text = JSON.stringify({ places: [...this.#places], dragged: [...this.#dragged] });
      if (this.arranged) localStorage.setItem(this.#key, text);
      else localStorage.removeItem(this.#key);
    } catch {
      // The places then last until the page is closed.
    }
  }

  // Resolves to a map from each name to its {x, y}.
  async place({ nodes, links, idle = [] }) {
    const known = nodes.filter(({ node }) => this.#places.has(node)).length;
    if (known * 2 < nodes.length || (!this.#project && projection(nodes))) {
      this.#places = new Map();
      this.#project = projection(nodes);
    }
    let places = nodes.map(({ node, pos }) =>
      this.#dragged.get(node) ?? (pos && this.#project ? this.#project(pos) : this.#places.get(node)),
    );
    if (places.includes(undefined)) {
      const numbers = new Map(nodes.map(({ node }, number) => [node, number]));
      const drawn = [...links, ...idle.filter(({ u, v }) => numbers.has(u) && numbers.has(v))];
      places = await settle(
        places.map((place) => (place ? { fx: place.x, fy: place.y } : {})),
        drawn.map(({ u, v }) => ({ source: numbers.get(u), target: numbers.get(v) })),
      );
    }
    this.#places = new Map(nodes.map(({ node }, number) => [node, places[number]]));
    return this.#places;
  }
}
