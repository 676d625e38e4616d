// The lists that count connected pairs: the ranking, the critical set, and splits and merges.
import { errorBar, showCurve } from "./charts.js";
import { buttonFor, element, fill, nameTag, remark, warning } from "./elements.js";
import { MOST_ROWS, NODE_COLUMNS, showList } from "./lists.js";
import { failureName, labelOf } from "./names.js";
import { brief, counted, moment } from "./wording.js";

const RANKED = 10;

function showRanking(analysis, actions) {
  const rows = analysis?.ranking.filter((row) => row.score > 0) ?? [];
  fill("sampling", rows.length ? `LCC in pairs, ${counted(analysis.samples, "sample")}` : "");
  fill("ranking-warning", analysis?.warning ? warning(analysis.warning) : "");
  const most = d3.max(rows.slice(0, RANKED), (row) => row.score + row.stderr);
  const line = (row) => {
    const error = element("small", "", ` ±${brief(Number(row.stderr.toPrecision(2)))}`);
    const value = element("span", "", brief(row.score), error);
    const cells = [nameTag(labelOf(row.node)), errorBar(row, most), value];
    return buttonFor({ node: row.node }, "rank", actions.toggle, ...cells);
  };
  const columns = [...NODE_COLUMNS, ["LCC", (row) => row.score], ["error", (row) => row.stderr]];
  const cause = analysis?.pairs ? "No node's loss cut off another in any sample." : "Nothing to rank.";
  const empty = remark(analysis ? cause : "Not computed yet.");
  const count = rows.length === MOST_ROWS ? Infinity : rows.length;
  const table = { title: "Ranking by LCC", rows, columns, count, command: "lcc --top all" };
  showList("ranking", table, { first: RANKED, line, empty });
}

export const chip = (failure, sign, onClick) =>
  buttonFor(failure, "chip", onClick, element("b", "", sign), nameTag(failureName(failure)));

export function showPairs(analysis, actions) {
  showRanking(analysis, actions);
  showCurve(analysis);
  const picks = analysis?.critical ?? [];
  fill("critical", ...picks.map(({ node }, index) => chip({ node }, `#${index + 1}`, actions.toggle)));
}

export function showChanges(changes) {
  const line = ({ kind, t, u, v, nodes }) => {
    const split = kind === "split";
    return element(
      "div",
      "row change",
      element("time", "", moment(t)),
      element("b", split ? "trouble" : "", split ? "Split" : "Merge"),
      element("span", "name subject", v === null ? labelOf(u) : failureName({ u, v })),
      element("span", "soft", `${counted(nodes, "node")} ${split ? "cut off" : "joined"}`),
    );
  };
  fill("changes", ...(changes.length ? changes.map(line) : [remark("None so far.")]));
}
