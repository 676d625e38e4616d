// The map: zooming, pointing, dragging and when to paint. Once the user has moved it, it moves only on request,
// or when it has been laid out anew.
import { bulk } from "./layout.js";
import { byId, fill } from "./elements.js";
import { course, paint } from "./paint.js";
import { describe } from "./scene.js";

const MARGIN = 58;
// A frame that takes longer is not painted during a gesture: the last one is moved instead.
const SLOW_FRAME_MS = 12;
const MANY_MARKS = 3000;
// How far from a node or a link a click may be, in pixels. A finger is less exact than a mouse.
const SLACK = matchMedia("(pointer: coarse)").matches ? 12 : 6;
const CURVE_PIECES = 8;

function distanceToLink(link, x, y) {
  const points = link.bend ? d3.quantize(course(link).at, CURVE_PIECES + 1) : course(link).ends;
  return d3.min(d3.pairs(points), ([[ax, ay], [bx, by]]) => {
    const [dx, dy] = [bx - ax, by - ay];
    const along = Math.max(0, Math.min(1, ((x - ax) * dx + (y - ay) * dy) / (dx * dx + dy * dy)));
    return Math.hypot(ax + along * dx - x, ay + along * dy - y);
  });
}

const withinReach = (marks, distance) => d3.least(marks.filter((mark) => distance(mark) < SLACK), distance);

export class NetworkMap {
  scene = { nodes: [], links: [], named: new Map() };
  #marks = { chosen: new Set(), doomed: new Set(), planned: [], open: null };
  #canvas = byId("canvas");
  #still = { image: document.createElement("canvas"), view: d3.zoomIdentity, slow: false };
  #zoom = d3.zoom().clickDistance(4);
  #moved = false;
  #size = [0, 0];
  #rangeOf = bulk;
  #gesture = false;
  #frame = 0;

  // `onPick` gets a node or link and the click, `onDrop` a dragged node, and `onRest` ends a gesture.
  constructor({ onPick, onDrop, onRest }) {
    this.#zoom
      .on("zoom", ({ sourceEvent }) => {
        this.#gesture = Boolean(sourceEvent);
        this.#moved ||= this.#gesture;
        this.#repaint();
      })
      .on("end", ({ sourceEvent }) => {
        this.#gesture = false;
        this.#repaint();
        if (sourceEvent) onRest();
      });
    d3.select(this.#canvas)
      .call(this.#dragging(onDrop))
      .call(this.#zoom)
      .on("dblclick.zoom", null)
      .on("pointermove", (event) => this.#point(this.#gesture || event.buttons ? null : this.#markAt(event), event))
      .on("pointerleave", () => this.#point(null))
      .on("click", (event) => {
        const found = this.#markAt(event);
        this.#point(null);
        if (found) onPick(found, event);
      });
    new ResizeObserver(() => this.#resized()).observe(this.#canvas);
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

  showAll() {
    this.#moved = false;
    this.#rangeOf = d3.extent;
    this.#refresh();
  }

  // The scale, and the middle of the view as seen from the nearest node. Null until it is moved.
  get view() {
    if (!this.#moved || !this.scene.nodes.length) return null;
    const view = d3.zoomTransform(this.#canvas);
    const [x, y] = view.invert(this.#size.map((side) => side / 2));
    const from = d3.least(this.scene.nodes, (node) => Math.hypot(node.x - x, node.y - y));
    return { from: from.name, scale: view.k, dx: x - from.x, dy: y - from.y };
  }

  lookAt({ from, scale, dx, dy }) {
    const node = this.scene.named.get(from);
    if (!node) return;
    this.#moved = true;
    this.#frameAll([node.x + dx, node.x + dx], [node.y + dy, node.y + dy], scale);
  }

  // Any of: the ids of the failures `chosen`, the names `doomed`, the links `planned`, and the id
  // whose card is `open`.
  mark(marks) {
    Object.assign(this.#marks, marks);
    this.#repaint();
  }

  // On a node, or on the middle of a link.
  centreOn({ node, u, v }) {
    const ends = [node, u, v].map((name) => this.scene.named.get(name)).filter(Boolean);
    if (!ends.length) return;
    const [xs, ys] = ["x", "y"].map((axis) => d3.extent(ends, (end) => end[axis]));
    const closer = Math.max(d3.zoomTransform(this.#canvas).k, 1.5);
    this.#moved = true;
    this.#frameAll(xs, ys, closer);
    this.#canvas.scrollIntoView({ block: "nearest" });
  }

  // A press beside the nodes is left to the zoom. One that hardly moves is a click.
  #dragging(onDrop) {
    const subject = ({ x, y }) => {
      const node = this.#nodeAt(x, y);
      return node && { name: node.name, x: node.sx, y: node.sy };
    };
    const drag = ({ subject: held, x, y }) => {
      const node = this.scene.named.get(held.name);
      if (!node || (!held.place && Math.hypot(x - held.x, y - held.y) <= SLACK)) return;
      [node.x, node.y] = d3.zoomTransform(this.#canvas).invert([x, y]);
      held.place = { x: node.x, y: node.y };
      this.#moved = true;
      this.#repaint();
    };
    const drop = ({ subject: held }) => held.place && onDrop(held.name, held.place);
    return d3.drag().container(this.#canvas).clickDistance(SLACK).subject(subject).on("drag", drag).on("end", drop);
  }

  // What is in the middle stays there, also when an alarm takes some of the room.
  #resized() {
    const view = d3.zoomTransform(this.#canvas);
    const [width, height] = this.#size;
    this.#size = [this.#canvas.clientWidth, this.#canvas.clientHeight];
    const [dx, dy] = [this.#size[0] - width, this.#size[1] - height].map((grown) => grown / 2 / view.k);
    d3.select(this.#canvas).call(this.#zoom.transform, view.translate(dx, dy));
    this.#refresh();
  }

  #refresh() {
    if (!this.#moved) this.#fit(this.#rangeOf);
    this.#repaint();
  }

  #fit(rangeOf) {
    if (!this.scene.nodes.length) return;
    const [xs, ys] = ["x", "y"].map((axis) => rangeOf(this.scene.nodes.map((node) => node[axis])));
    this.#frameAll(xs, ys, 4);
  }

  // Brings the ranges `xs` and `ys` into view, at a scale of at most `closest`.
  #frameAll(xs, ys, closest) {
    const { clientWidth, clientHeight } = this.#canvas;
    this.#size = [clientWidth, clientHeight];
    const margin = Math.min(MARGIN, clientWidth / 12);
    const across = Math.max(clientWidth - 2 * margin, 1) / (xs[1] - xs[0]);
    const down = Math.max(clientHeight - 2 * margin, 1) / (ys[1] - ys[0]);
    const [x, y, scale] = [d3.mean(xs), d3.mean(ys), Math.min(across, down, closest)];
    const view = d3.zoomIdentity.translate(clientWidth / 2, clientHeight / 2).scale(scale);
    d3.select(this.#canvas).call(this.#zoom.transform, view.translate(-x, -y));
  }

  // The node under the pointer, or else the link.
  #markAt(event) {
    const [x, y] = d3.pointer(event, this.#canvas);
    return this.#nodeAt(x, y) ?? withinReach(this.scene.links, (link) => distanceToLink(link, x, y));
  }

  #nodeAt(x, y) {
    return withinReach(this.scene.nodes, (node) => Math.hypot(node.sx - x, node.sy - y) - node.radius);
  }

  #point(mark, event) {
    const tip = byId("tip");
    tip.hidden = !mark;
    this.#canvas.classList.toggle("pointing", Boolean(mark));
    if (!mark) return;
    const [x, y] = d3.pointer(event, this.#canvas);
    fill("tip", ...describe(mark));
    tip.style.left = `${Math.max(0, Math.min(x + 14, this.#canvas.clientWidth - 260))}px`;
    tip.style.top = `${Math.min(y + 14, this.#canvas.clientHeight - tip.offsetHeight)}px`;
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
      node.radius = Math.max(node.rank ? 3 : node.root ? 5 : 0, least + node.damage * (4 + least));
    }
    const pen = image.getContext("2d");
    pen.scale(devicePixelRatio, devicePixelRatio);
    const { offsetLeft, offsetTop, offsetWidth } = byId("tools");
    const half = (offsetTop + byId("fit").offsetHeight) / 2;
    const covered = { left: 0, right: offsetLeft + offsetWidth, middle: half, half };
    paint(pen, this.scene, this.#marks, width, height, covered);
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
