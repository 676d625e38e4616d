// One frame of the map on a plain 2D canvas. Nodes come with their screen position, sx and sy.

// Without a GPU, many short paths are drawn much faster than a long one.
const BATCH = 32;
// With more nodes in view, only the roots, the critical, the chosen and those in an outage are named.
const LABELS = 150;
const LABEL_LENGTH = 26;
// How far aside a bowed link aims: in pixels, and at most as a share of its length.
const BOW = 28;
const BOW_SHARE = 0.5;
const STUB = 16;

function palette() {
  const style = getComputedStyle(document.documentElement);
  const names = ["card", "ink", "soft", "link", "idle", "node", "accent", "trouble", "risk", "whatif", "new", "glow"];
  return Object.fromEntries(names.map((name) => [name, style.getPropertyValue(`--${name}`)]));
}

// A link's `bend` is how many steps it bows aside, and to which side. `at` goes from 0 to 1 along it.
export function course({ from, to, bend }) {
  const ends = [[from.sx, from.sy], [to.sx, to.sy]];
  const [dx, dy] = [to.sx - from.sx, to.sy - from.sy];
  const aside = bend * Math.min(BOW / Math.hypot(dx, dy), BOW_SHARE);
  const aim = [from.sx + dx / 2 + dy * aside, from.sy + dy / 2 - dx * aside];
  const [toAim, fromAim] = d3.pairs([ends[0], aim, ends[1]], d3.interpolateArray);
  const at = (t) => d3.interpolateArray(toAim(t), fromAim(t))(t);
  return { ends, aim, at };
}

function strokeLinks(pen, links, colour, width, dashes = []) {
  Object.assign(pen, { strokeStyle: colour, lineWidth: width });
  pen.setLineDash(dashes);
  for (let start = 0; start < links.length; start += BATCH) {
    pen.beginPath();
    for (const link of links.slice(start, start + BATCH)) {
      const { from, to } = link;
      pen.moveTo(from.sx, from.sy);
      if (link.bend) pen.quadraticCurveTo(...course(link).aim, to.sx, to.sy);
      else pen.lineTo(to.sx, to.sy);
    }
    pen.stroke();
  }
  pen.setLineDash([]);
}

function paintSymbol(pen, node, shape, area, colour, outline) {
  pen.translate(node.sx, node.sy);
  pen.beginPath();
  shape.draw(pen, area);
  pen.translate(-node.sx, -node.sy);
  if (outline) {
    Object.assign(pen, { strokeStyle: colour, lineWidth: outline }).stroke();
  } else {
    Object.assign(pen, { fillStyle: colour }).fill();
  }
}

function paintNode(pen, node, colours, { chosen, doomed, open }) {
  const disc = (margin) => Math.PI * (node.radius + margin) ** 2;
  const symbol = (...how) => paintSymbol(pen, node, ...how);
  if (node.radius > 4 || node.rank) symbol(d3.symbolCircle, disc(node.rank ? 3 : 1), colours.card);
  if (!node.up) symbol(d3.symbolTimes, disc(2), colours.trouble, 2);
  else if (chosen.has(node.id)) symbol(d3.symbolTimes, disc(1), colours.whatif, 3);
  else if (doomed.has(node.name)) symbol(d3.symbolDiamond2, disc(2), colours.whatif);
  else if (node.cutOff) symbol(d3.symbolSquare, disc(0.7), colours.trouble);
  else if (node.root) symbol(d3.symbolStar, disc(1.5), colours.accent);
  else if (node.exposed) symbol(d3.symbolTriangle, disc(0), colours.risk);
  else symbol(d3.symbolCircle, disc(0), node.rank ? colours.accent : colours.node);
  if (chosen.has(node.id)) symbol(d3.symbolCircle, disc(4), colours.whatif, 2);
  else if (node.unexplained) symbol(d3.symbolCircle, disc(4), colours.trouble, 2);
  else if (node.rank || (node.root && !node.up)) symbol(d3.symbolCircle, disc(3), colours.accent, 1.5);
  if (open === node.id) symbol(d3.symbolCircle, disc(8), colours.ink, 2);
}

// A node with links that are not drawn must not pass for a dead end.
function stubsOf(nodes) {
  const [x, y] = ["sx", "sy"].map((axis) => d3.mean(nodes, (node) => node[axis]));
  return nodes.filter((node) => node.unshown).map((from) => {
    const angle = Math.atan2(from.sy - y, from.sx - x);
    return { from, to: { sx: from.sx + STUB * Math.cos(angle), sy: from.sy + STUB * Math.sin(angle) } };
  });
}

// Numbers the links to build as in their list, and returns the room that this takes.
function paintNumbers(pen, links, colours) {
  Object.assign(pen, { font: "700 13px system-ui, sans-serif", fillStyle: colours.new });
  Object.assign(pen, { strokeStyle: colours.card, lineWidth: 4, lineJoin: "round" });
  return links.map((link) => {
    const [x, y] = course(link).at(0.5);
    pen.strokeText(`+${link.number}`, x - 9, y + 5);
    pen.fillText(`+${link.number}`, x - 9, y + 5);
    return { left: x - 10, right: x + 12, middle: y, half: 7 };
  });
}

const overlap = (a, b) =>
  a.left < b.right && b.left < a.right && Math.abs(a.middle - b.middle) < a.half + b.half;

function nodeBox({ sx, sy, radius }) {
  return { left: sx - radius, right: sx + radius, middle: sy, half: radius };
}

// The most important come first. One that finds no room on any side is left out.
function paintLabels(pen, nodes, colours, isStrong, width, taken) {
  const discs = nodes.map(nodeBox);
  const clear = (room, boxes) => !boxes.some((box) => overlap(room, box));
  Object.assign(pen, { strokeStyle: colours.card, lineWidth: 3.5, lineJoin: "round" });
  for (const node of nodes) {
    const strong = isStrong(node);
    const letters = [...node.label];
    const name = letters.slice(0, LABEL_LENGTH).join("") + (letters[LABEL_LENGTH] ? "…" : "");
    const text = node.rank ? `#${node.rank} ${name}` : name;
    pen.font = `${strong ? "600 12" : "11"}px system-ui, sans-serif`;
    const length = pen.measureText(text).width;
    const gap = node.radius + (strong ? 7 : 4);
    const free = [[gap, 0], [-gap - length, 0], [-length / 2, -gap - 6], [-length / 2, gap + 6]]
      .map(([dx, dy]) => [node.sx + dx, node.sy + dy])
      .map(([left, middle]) => ({ left, right: left + length, middle, half: 7 }))
      .filter((room) => room.left > 0 && room.right < width && clear(room, taken));
    const box = free.find((room) => clear(room, discs)) ?? ((strong || !node.up) && free[0]);
    if (!box) continue;
    taken.push(box);
    pen.fillStyle = node.alarming ? colours.trouble : strong ? colours.ink : colours.soft;
    pen.strokeText(text, box.left, box.middle + 4);
    pen.fillText(text, box.left, box.middle + 4);
  }
}

// `nodes` are in order of importance. `marks` are those of `NetworkMap.mark`. No label goes in
// the box `covered`.
export function paint(pen, { nodes, links, named }, marks, width, height, covered) {
  const colours = palette();
  const side = ({ sx, sy }) =>
    (sx < -20) | ((sx > width + 20) << 1) | ((sy < -20) << 2) | ((sy > height + 20) << 3);
  const near = links.filter(({ from, to }) => !(side(from) & side(to)));
  const ofDownNodes = near.filter((link) => link.up && !link.working);
  const [doubted, sure] = [true, false].map((wanted) =>
    near.filter((link) => link.working && Boolean(link.doubt) === wanted),
  );
  const seen = nodes.filter((node) => !side(node));
  for (const node of seen.filter(({ alarming }) => alarming)) {
    paintSymbol(pen, node, d3.symbolCircle, Math.PI * (3 * node.radius + 6) ** 2, colours.glow);
  }
  const opened = near.filter((link) => link.id === marks.open);
  strokeLinks(pen, opened, colours.ink, 9);
  strokeLinks(pen, opened, colours.card, 6);
  strokeLinks(pen, near.filter((link) => link.idle), colours.idle, 5);
  strokeLinks(pen, sure, colours.link, near.length > 300 ? 0.8 : 1.3);
  strokeLinks(pen, stubsOf(nodes), colours.link, 1.3);
  strokeLinks(pen, ofDownNodes, colours.link, 1, [2, 3]);
  strokeLinks(pen, doubted, colours.risk, 2.5, [2.5, 3]);
  strokeLinks(pen, near.filter((link) => !link.up && !link.idle), colours.trouble, 2, [6, 4]);
  strokeLinks(pen, near.filter((link) => marks.chosen.has(link.id)), colours.whatif, 4);

  const isChosen = (node) => marks.chosen.has(node.id);
  const ordered = [...seen.filter(isChosen), ...seen.filter((node) => !isChosen(node))];
  // Trouble is painted over its neighbours, however much more they matter.
  const layer = (node) => (isChosen(node) ? 2 : !node.up || node.cutOff || node.unexplained || node.root ? 1 : 0);
  for (const node of d3.sort(ordered.toReversed(), layer)) paintNode(pen, node, colours, marks);
  // They bow, to show beside a link that exists.
  const planned = marks.planned
    .map(({ u, v }, index) => ({ from: named.get(u), to: named.get(v), bend: 1.5, number: index + 1 }))
    .filter(({ from, to }) => from && to);
  const ends = new Set(planned.flatMap(({ from, to }) => [from, to]));
  const isStrong = (node) =>
    node.rank || node.root || node.alarming || node.id === marks.open || isChosen(node) || ends.has(node);
  strokeLinks(pen, planned, colours.new, 3, [8, 4]);
  const labelled =
    seen.length > LABELS
      ? ordered.filter(isStrong).slice(0, LABELS)
      : d3.sort(ordered, (node) => node.id !== marks.open, (node) => !isStrong(node), (node) => node.up, (node) => !node.cutOff);
  paintLabels(pen, labelled, colours, isStrong, width, [covered, ...paintNumbers(pen, planned, colours)]);
}
