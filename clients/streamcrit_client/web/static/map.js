// The map: zooming, pointing and when to paint. Once the user has moved it, it moves only on request,
// or when it has been laid out anew.
import { bulk } from "./layout.js";
import { paint } from "./paint.js";
import { brief, byId, counted, element, fill, remark } from "./elements.js";

const MARGIN = 58;
// A frame that takes longer is not painted during a gesture: the last one is moved instead.
const SLOW_FRAME_MS = 12;
const MANY_MARKS = 3000;

// Joins the drawing, the analysis and the places. Nodes come in order of importance.
export function buildScene(drawing, analysis, places, largest) {
  const scores = new Map(analysis?.ranking.map((row) => [row.node, row.score]));
  const ranks = new Map(analysis?.critical.map((pick, index) => [pick.node, index + 1]));
  const best = analysis?.ranking[0]?.score || 1;
  const nodes = drawing.nodes.map((row) => ({
    ...places.get(row.node),
    name: row.node,
    label: row.label || row.node,
    up: row.up,
    size: row.size,
    cutOff: row.up && (row.component > 0 || (drawing.truncated && row.size < largest)),
    score: scores.get(row.node),
    weight: Math.sqrt(Math.max(0, scores.get(row.node) ?? 0) / best),
    rank: ranks.get(row.node),
  }));
  nodes.sort((a, b) => (a.rank ?? 1e9) - (b.rank ?? 1e9) || b.weight - a.weight);
  const named = new Map(nodes.map((node) => [node.name, node]));
  const pair = ({ u, v }) => JSON.stringify([u, v].sort());
  const joined = new Set(drawing.links.filter(({ up }) => up).map(pair));
  const links = drawing.links.map(({ u, v, up }) => {
    const [from, to] = [named.get(u), named.get(v)];
    // A link that is down must not hide a parallel one that is up.
    const bowed = !up && joined.has(pair({ u, v }));
    return { from, to, up, bowed, working: up && from.up && to.up };
  });
  return { nodes, links, named, truncated: drawing.truncated };
}

function describe(node) {
  const facts = [
    node.label !== node.name && node.name,
    !node.up && "Down",
    node.cutOff && `Cut off, in a component of ${counted(node.size, "node")}`,
    node.rank && `Number ${node.rank} of the critical set`,
    node.up && node.score !== undefined && `LCC ${brief(node.score)}`,
  ];
  return [element("b", "", node.label), ...facts.filter(Boolean).map(remark)];
}

export class NetworkMap {
  scene = { nodes: [], links: [], named: new Map() };
  #marks = { chosen: new Set(), doomed: new Set() };
  #canvas = byId("canvas");
  #still = { image: document.createElement("canvas"), view: d3.zoomIdentity, slow: false };
  #zoom = d3.zoom().clickDistance(4);
  #moved = false;
  #rangeOf = bulk;
  #gesture = false;
  #frame = 0;

  constructor(onPick) {
    this.#zoom
      .on("zoom", ({ sourceEvent }) => {
        this.#gesture = Boolean(sourceEvent);
        this.#moved ||= this.#gesture;
        this.#repaint();
      })
      .on("end", () => {
        this.#gesture = false;
        this.#repaint();
      });
    d3.select(this.#canvas)
      .call(this.#zoom)
      .on("dblclick.zoom", null)
      .on("pointermove", (event) => this.#point(this.#gesture ? null : this.#nodeAt(event)))
      .on("pointerleave", () => this.#point(null))
      .on("click", (event) => {
        const node = this.#nodeAt(event);
        if (node) onPick(node.name);
      });
    byId("fit").addEventListener("click", () => {
      this.#moved = false;
      this.#rangeOf = d3.extent;
      this.#refresh();
    });
    new ResizeObserver(() => this.#refresh()).observe(this.#canvas);
    matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => this.#repaint());
  }

  show(scene) {
    const before = this.scene.nodes.length;
    const view = d3.zoomTransform(this.#canvas);
    const [width, height] = [this.#canvas.clientWidth, this.#canvas.clientHeight];
    const outside = ({ x, y }) => {
      const [sx, sy] = view.apply([x, y]);
      return sx < 0 || sy < 0 || sx > width || sy > height;
    };
    const fresh = scene.nodes.filter(({ name, x }) => this.scene.named.get(name)?.x !== x);
    this.scene = scene;
    const anew = fresh.length * 2 > scene.nodes.length;
    if (anew) this.#moved = false;
    // A few new nodes that are in view are no reason to shift all the others.
    if (anew || fresh.length * 2 > before || fresh.some(outside)) this.#refresh();
    else this.#repaint();
  }

  mark(chosen, doomed) {
    this.#marks = { chosen, doomed };
    this.#repaint();
  }

  centreOn(name) {
    const node = this.scene.named.get(name);
    if (!node) return;
    this.#moved = true;
    this.#look(node.x, node.y, Math.max(d3.zoomTransform(this.#canvas).k, 1.5));
  }

  #refresh() {
    if (!this.#moved) this.#fit(this.#rangeOf);
    this.#repaint();
  }

  #fit(rangeOf) {
    if (!this.scene.nodes.length) return;
    const [xs, ys] = ["x", "y"].map((axis) => rangeOf(this.scene.nodes.map((node) => node[axis])));
    const across = Math.max(this.#canvas.clientWidth - 2 * MARGIN, 1) / (xs[1] - xs[0]);
    const down = Math.max(this.#canvas.clientHeight - 2 * MARGIN, 1) / (ys[1] - ys[0]);
    this.#look(d3.mean(xs), d3.mean(ys), Math.min(across, down, 4));
  }

  #look(x, y, scale) {
    const { clientWidth, clientHeight } = this.#canvas;
    const view = d3.zoomIdentity.translate(clientWidth / 2, clientHeight / 2).scale(scale);
    d3.select(this.#canvas).call(this.#zoom.transform, view.translate(-x, -y));
  }

  #nodeAt(event) {
    const [x, y] = d3.pointer(event, this.#canvas);
    const distance = (node) => Math.hypot(node.sx - x, node.sy - y);
    return d3.least(this.scene.nodes.filter((node) => distance(node) < node.radius + 6), distance);
  }

  #point(node) {
    const tip = byId("tip");
    tip.hidden = !node;
    this.#canvas.classList.toggle("pointing", Boolean(node));
    if (!node) return;
    fill("tip", ...describe(node));
    tip.style.left = `${Math.min(node.sx + 14, this.#canvas.clientWidth - 230)}px`;
    tip.style.top = `${Math.min(node.sy + 14, this.#canvas.clientHeight - tip.offsetHeight)}px`;
  }

  #repaint() {
    this.#frame ||= requestAnimationFrame(() => {
      this.#frame = 0;
      const view = d3.zoomTransform(this.#canvas);
      if (!(this.#gesture && this.#still.slow)) this.#paintStill(view);
      this.#showStill(view);
    });
  }

  #paintStill(view) {
    const started = performance.now();
    const { clientWidth: width, clientHeight: height } = this.#canvas;
    const { nodes, links } = this.scene;
    const { image } = this.#still;
    image.width = Math.max(1, Math.round(width * devicePixelRatio));
    image.height = Math.max(1, Math.round(height * devicePixelRatio));
    const least = Math.min(4, Math.max(1.5, 3.5 * view.k));
    for (const node of nodes) {
      [node.sx, node.sy] = view.apply([node.x, node.y]);
      node.radius = Math.max(node.rank ? 3 : 0, least + node.weight * (4 + least));
    }
    const pen = image.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    paint(pen, this.scene, this.#marks, width, height);
    const slow =
      performance.now() - started > SLOW_FRAME_MS || nodes.length + links.length > MANY_MARKS;
    this.#still = { image, view, slow };
  }

  #showStill(view) {
    const { image, view: then } = this.#still;
    const scale = view.k / then.k;
    const [x, y] = ["x", "y"].map((axis) => (view[axis] - then[axis] * scale) * devicePixelRatio);
    Object.assign(this.#canvas, { width: image.width, height: image.height });
    this.#canvas.getContext("2d").drawImage(image, x, y, image.width * scale, image.height * scale);
  }
}
