// The feeds, and the doubts about what they report. The daemon says what to do about each.
import { byId, element, fill, remark, sentence, warning } from "./elements.js";
import { opener, showList, timeColumn } from "./lists.js";
import { failureName, labelOf } from "./names.js";
import { counted, duration, whole } from "./wording.js";

const FEEDS_SHOWN = 8;
const DOUBTS_SHOWN = 5;

function disputeText(row) {
  const opinion = ({ source, state, observer }) =>
    `${source} says ${state}${observer ? ` at ${labelOf(observer)}` : ""}`;
  const verdict = `${failureName(row)} counts as ${row.up ? "up" : "down"}`;
  return [verdict, ...new Set(row.says.map(opinion))].join("; ");
}

function reportText({ u, u_port, v, v_port, key, state, source }) {
  const ends = [[u, u_port], [v, v_port]].filter(([node]) => node);
  const subject = ends.map(([node, port]) => `${labelOf(node)} ${port ?? ""}`.trim()).join(" – ");
  return `${subject}${key ? ` [${key}]` : ""} is ${state}, says ${source}`;
}

const DOUBTS = [
  ["disputed", "Disputed links", disputeText],
  ["unseen", "Unseen links", (row) => `${failureName(row)} counts as up`],
  ["unmatched", "Unmatched reports", reportText],
  ["similar", "Names that may be one device", (row) => row.names.join(" and ")],
];

const adviceOf = (text) => sentence("advice", text);

function doubtCard([kind, title, text], sources) {
  const [rows, count] = [sources[kind], sources.counts[kind]];
  if (!count) return "";
  const groups = d3.groups(rows.slice(0, DOUBTS_SHOWN), (row) => row.advice);
  const columns = [["doubt", text], ["what to do", (row) => row.advice]];
  const table = { title, rows, columns, count, command: "sources --top all" };
  return element(
    "section",
    "card",
    element("h2", "", title, element("b", "count", whole(count))),
    ...groups.flatMap(([advice, some]) => [
      ...some.map((row) => element("p", "doubt", text(row))),
      adviceOf(advice),
    ]),
    opener(kind, table, "Open or save"),
  );
}

function feedState({ quiet, cut_off: cutOff, every }) {
  if (quiet) return cutOff ? "cut off" : "quiet";
  return every ? "reporting" : "read once";
}

// A feed inside an outage is a symptom of it, and no trouble of its own.
export const quietFeeds = (sources) => sources?.sources.filter((row) => row.quiet && !row.cut_off) ?? [];

// A port that went down on no link is most often an access port, and no cause for doubt.
export const doubtCount = ({ disputed, unmatched, ports, similar }) => disputed + unmatched - ports + similar;

export function showFeeds(sources) {
  if (!sources?.counts) return fill("feeds", remark("Not known yet."));
  const rows = d3.sort(sources.sources, (row) => !row.quiet, (row) => !row.advice);
  const line = (row) => {
    const heard = row.heard ? `, heard ${duration(sources.at - row.heard)} ago` : "";
    const state = element("span", row.quiet && !row.cut_off ? "trouble" : "soft", feedState(row) + heard);
    const rejected = row.rejected && `${whole(row.rejected)} not understood: ${row.last_rejected}`;
    const trouble = row.error || rejected;
    return element(
      "div",
      "feed",
      element("div", "row", element("b", "name subject", row.source), state),
      trouble ? warning(trouble) : "",
      row.advice ? adviceOf(row.advice) : "",
    );
  };
  const columns = [
    ["source", (row) => row.source],
    ["kind", (row) => row.kind],
    ["state", feedState],
    timeColumn("last heard", (row) => row.heard),
    ["observations", (row) => row.observations],
    ["not understood", (row) => row.rejected],
    ["error", (row) => row.error],
  ];
  const empty = remark("No feed has reported. Tables and plain events have no source to watch.");
  showList("feeds", { title: "Feeds", rows, columns }, { first: FEEDS_SHOWN, line, empty });
  fill("doubts", ...DOUBTS.map((kind) => doubtCard(kind, sources)));
  const troubles = quietFeeds(sources).length + doubtCount(sources.counts);
  fill("feed-count", troubles ? whole(troubles) : "");
  byId("doubts").hidden = !DOUBTS.some(([kind]) => sources.counts[kind]);
}
