// A worker, run after d3's own text: finds places for the nodes that are not fixed by fx and fy.

// How far a node keeps from a link that is not its own, and from other nodes.
const CLEARANCE = 11;
const TIDIED_NODES = 1500;
const TIDYING_TICKS = 120;

// A force that parts each link from the other nodes that lie on it.
function offLinks(nodes, links) {
  return () => {
    const tree = d3.quadtree(nodes, (node) => node.x, (node) => node.y);
    for (const { source, target } of links) {
      const [xs, ys] = ["x", "y"].map((axis) => d3.extent([source[axis], target[axis]]));
      tree.visit((cell, left, top, right, bottom) => {
        for (let leaf = cell.length ? null : cell; leaf; leaf = leaf.next) part(leaf.data, source, target);
        return Math.max(left - xs[1], xs[0] - right, top - ys[1], ys[0] - bottom) > CLEARANCE;
      });
    }
  };
}

function part(node, source, target) {
  const [dx, dy] = [target.x - source.x, target.y - source.y];
  const length = Math.hypot(dx, dy);
  const along = ((node.x - source.x) * dx + (node.y - source.y) * dy) / length ** 2;
  const aside = ((node.x - source.x) * dy - (node.y - source.y) * dx) / length;
  if (node === source || node === target || !(along > 0 && along < 1 && Math.abs(aside) < CLEARANCE)) return;
  const push = ((CLEARANCE - Math.abs(aside)) * (aside < 0 ? -0.4 : 0.4)) / length;
  for (const [each, share] of [[node, 1], [source, along - 1], [target, -along]]) {
    each.vx += dy * push * share;
    each.vy -= dx * push * share;
  }
}

onmessage = ({ data: { nodes, links } }) => {
  const anchored = nodes.some((node) => node.fx !== undefined);
  const ticks = nodes.length > 1500 ? 120 : 300;
  const repulsion = d3.forceManyBody().theta(1.2).strength(anchored ? -12 : -60);
  const ends = links.flatMap(({ source, target }) => [source, target]);
  const degrees = d3.rollup(ends, (same) => same.length, (end) => end);
  // The neighbours of a hub need a wider circle.
  const length = ({ source, target }) =>
    Math.max(30, 9 * Math.sqrt(Math.max(degrees.get(source.index), degrees.get(target.index))));
  const simulation = d3
    .forceSimulation(nodes)
    .stop()
    .alphaDecay(1 - 0.001 ** (1 / ticks))
    .force("links", d3.forceLink(links).distance(length))
    .force("repulsion", anchored ? repulsion.distanceMax(120) : repulsion)
    .force("x", d3.forceX().strength(anchored ? 0.002 : 0.025))
    .force("y", d3.forceY().strength(anchored ? 0.002 : 0.05));
  simulation.tick(ticks);
  if (nodes.length <= TIDIED_NODES) {
    simulation.force("repulsion", d3.forceCollide(CLEARANCE)).force("off links", offLinks(nodes, links));
    simulation.tick(TIDYING_TICKS);
  }
  postMessage(nodes.map(({ x, y }) => ({ x, y })));
};
