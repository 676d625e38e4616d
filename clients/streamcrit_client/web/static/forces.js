// A worker, run after d3's own text: finds places for the nodes that are not fixed by fx and fy.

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
  postMessage(nodes.map(({ x, y }) => ({ x, y })));
};
