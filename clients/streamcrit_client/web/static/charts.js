// The two line charts, and the ranking's bars.
import { byId, fill, remark } from "./elements.js";
import { brief, isDate } from "./wording.js";

const INSET = { top: 8, right: 20, bottom: 20, left: 44 };
const TIME_TICK_PIXELS = 110;

// `points` are [x, y], where a null y leaves a gap.
function lineChart(id, points, { x, y, xTicks, yFormat, curve, dots }) {
  const { clientWidth: width, clientHeight: height } = byId(id);
  if (!width) return; // It is in a tab that is closed.
  const plotWidth = width - INSET.left - INSET.right;
  x.range([INSET.left, width - INSET.right]);
  y.range([height - INSET.bottom, INSET.top]);
  const svg = d3.create("svg").attr("class", "chart").attr("role", "img");
  svg
    .append("g")
    .attr("transform", `translate(${INSET.left})`)
    .call(d3.axisLeft(y).ticks(3).tickFormat(yFormat).tickPadding(8).tickSize(-plotWidth));
  svg
    .append("g")
    .attr("transform", `translate(0,${height - INSET.bottom})`)
    .call(d3.axisBottom(x).ticks(...xTicks).tickSize(4));
  const area = d3
    .area(([at]) => x(at), height - INSET.bottom, ([, value]) => y(value))
    .defined(([, value]) => value !== null)
    .curve(curve);
  svg.append("path").attr("class", "area").attr("d", area(points));
  svg.append("path").attr("class", "line").attr("d", area.lineY1()(points));
  for (const [at, value] of dots) {
    svg.append("circle").attr("cx", x(at)).attr("cy", y(value)).attr("r", 3);
  }
  fill(id, svg.node());
}

export function showCurve(analysis) {
  if (!analysis?.critical.length) {
    return fill("curve", remark(analysis ? "No two nodes are connected." : "Not computed yet."));
  }
  const pairs = [analysis.pairs, ...analysis.critical.map((pick) => pick.pairs_after)];
  const points = [...pairs.entries()];
  lineChart("curve", points, {
    x: d3.scaleLinear().domain([0, points.length - 1]),
    y: d3.scaleLinear().domain([0, analysis.pairs]).nice(3),
    xTicks: [points.length - 1, "d"],
    yFormat: brief,
    curve: d3.curveLinear,
    dots: points,
  });
}

export function showHistory(history, live) {
  const known = history.filter(([, share]) => share !== null);
  if (!known.length) return fill("history", remark("Nothing to show yet."));
  const [first, last] = d3.extent(history, ([at]) => at);
  const dated = isDate(first);
  const at = (seconds) => (dated ? seconds * 1000 : seconds);
  const start = live ? Math.min(first, last - 60) : first;
  const floor = Math.max(0, d3.min(known, ([, share]) => share) - 0.05);
  const ticks = Math.max(2, Math.floor(byId("history").clientWidth / TIME_TICK_PIXELS));
  const points = history.map(([seconds, share]) => [at(seconds), share]);
  lineChart("history", points, {
    x: (dated ? d3.scaleTime() : d3.scaleLinear()).domain([at(start), at(last)]),
    y: d3.scaleLinear().domain([floor, 1]).nice(3),
    xTicks: live ? [ticks, last - start > 300 ? "%H:%M" : "%H:%M:%S"] : [ticks],
    yFormat: d3.format(".0%"),
    curve: d3.curveStepAfter,
    dots: points.slice(-1).filter(([, share]) => share !== null),
  });
}

// A bar for the score, and whiskers one standard error to each side. `most` is the full width.
export function errorBar({ score, stderr }, most) {
  const across = (value) => `${(100 * Math.max(0, value)) / most}%`;
  const [low, high] = [across(score - stderr), across(score + stderr)];
  const svg = d3.create("svg").attr("aria-hidden", true);
  svg.append("rect").attr("width", across(score)).attr("height", 12).attr("rx", 2);
  for (const [x1, y1, x2, y2] of [[low, 6, high, 6], [low, 2, low, 10], [high, 2, high, 10]]) {
    svg.append("line").attr("x1", x1).attr("y1", y1).attr("x2", x2).attr("y2", y2);
  }
  return svg.node();
}
