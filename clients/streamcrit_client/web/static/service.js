// Service at one moment: who is cut off and why, who is at risk, and what is worst to lose.
import { buttonFor, byId, doubtsOf, element, fill, nameTag, remark, warning } from "./elements.js";
import { MOST_ROWS, NODE_COLUMNS, opener, showList, tableOfNodes, timeColumn } from "./lists.js";
import { failureName, failureOf, failureText, labelOf, needText, someNames, symptomText } from "./names.js";
import { counted, duration, moment, weighed, whole } from "./wording.js";

const OUTAGES_SHOWN = 3;
const ROWS_SHOWN = 5;
const CAUSES_SHOWN = 3;
const NAMES_SHOWN = 5;

// Without a cause on its border, an outage has no known link to the rest, up or down.
export function causelessText({ nodes, size }, isDown) {
  const [name, others] = [labelOf(nodes[0]), size > 1 ? ` and ${whole(size - 1)} more` : ""];
  if (size === 1 && isDown(nodes[0])) return `${name} is down, and has no known link`;
  return `No known link leads from ${name}${others} to a root`;
}

export const stateText = (cause) =>
  `${failureText(cause)} ${cause.idle ? "works, but counts for nothing" : "is down"}`;

function repairText({ idle, restores }, alone) {
  if (idle) return `That is because ${idle}.`;
  if (!restores) return "Its repair alone restores no weight.";
  return alone ? "" : `Its repair restores ${weighed(restores)}.`;
}

// `now` is null where times are not known.
function showOutages({ outages, unexplained }, { now, isDown }, actions) {
  const { count, rows, doubts } = outages;
  const causeText = (outage) => outage.causes.map(stateText).join("; ") || causelessText(outage, isDown);
  const causeLine = (cause, _, causes) => {
    const repair = element("small", "", repairText(cause, causes.length === 1));
    return buttonFor(failureOf(cause), "cause", actions.inspect, element("b", "", stateText(cause)), repair);
  };
  const line = (outage, index) => {
    const { nodes, size, weight, since, causes, planned } = outage;
    const title = element("b", "", causelessText(outage, isDown));
    const head = causes.length
      ? causes.slice(0, CAUSES_SHOWN).map(causeLine)
      : [buttonFor({ node: nodes[0] }, "cause", actions.inspect, title)];
    const unshown = causes.length - CAUSES_SHOWN;
    if (unshown > 0) head.push(remark(`and ${counted(unshown, "more cause")}`));
    const start = element("time", "", `since ${moment(since)}`);
    const age = now === null ? [] : [`, for ${duration(now - since)} `, start];
    const named = size === 1 && (!causes.length || causes[0].node === nodes[0]);
    const names = remark(named ? "" : `${someNames(nodes, size, NAMES_SHOWN)} `);
    const table = tableOfNodes("Nodes in an outage", nodes, size, "outages --json");
    if (size > NAMES_SHOWN) names.append(opener(`outage ${index}`, table, "Open"));
    const mark = planned ? element("b", "state", "Planned") : "";
    const facts = element("p", "", mark, `${counted(size, "node")}, ${weighed(weight)}`, ...age);
    return element("div", planned ? "outage expected" : "outage", ...head, facts, names);
  };
  const columns = [
    ["cause", causeText],
    ["nodes", (row) => row.size],
    ["weight", (row) => row.weight],
    ...(rows.some((row) => row.planned) ? [["planned", (row) => (row.planned ? "yes" : "no")]] : []),
    ...(now === null ? [] : [timeColumn("since", (row) => row.since)]),
    ["without service", (row) => someNames(row.nodes, row.size, 1000)],
  ];
  const empty = doubts || unexplained.count ? warning("No outage is known.") : remark("Every node is served.");
  const table = { title: "Outages", rows, columns, count, command: "outages --top all" };
  fill("outage-count", count ? whole(count) : "");
  showList("outages", table, { first: OUTAGES_SHOWN, line, empty });
}

function showUnexplained({ count, rows }, actions) {
  const line = (row) =>
    buttonFor(
      failureOf(row),
      "row",
      actions.inspect,
      element("b", "name", labelOf(row.node)),
      element("span", "subject trouble", symptomText(row)),
      row.since === null ? "" : element("time", "", `since ${moment(row.since)}`),
    );
  const columns = [...NODE_COLUMNS, ["symptom", symptomText], timeColumn("since", (row) => row.since)];
  const table = { title: "Unexplained nodes", rows, columns, count, command: "outages --json" };
  fill("unexplained-count", count ? whole(count) : "");
  showList("unexplained", table, { first: ROWS_SHOWN, line, empty: "" });
}

function showExposed({ count, rows, doubts }, actions) {
  const shared = (row) => (row.risk && !row.depends_on.risk ? ` and risk ${row.risk}` : "");
  const line = (row) =>
    buttonFor(
      failureOf(row.depends_on),
      "row",
      actions.tryOut,
      element("b", "name", labelOf(row.node)),
      element("span", "name subject soft", needText(row) + shared(row)),
      element("span", "", weighed(row.weight)),
    );
  const columns = [
    ...NODE_COLUMNS,
    ["weight", (row) => row.weight],
    ["depends on", (row) => failureText(row.depends_on) + shared(row)],
  ];
  const table = { title: "Nodes at risk", rows, columns, count, command: "exposed --top all" };
  const empty = remark(doubts ? "None is known." : "No single failure would cut off a served node.");
  showList("exposed", table, { first: ROWS_SHOWN, line, empty });
}

function showWorst({ cuts, bridges }, actions) {
  const rows = d3.sort([...cuts, ...bridges], (row) => -row.weight_lost).slice(0, MOST_ROWS);
  const line = (row) => {
    const name = nameTag(row.node === undefined ? failureText(row) : failureName(row));
    name.classList.add("subject");
    const lost = element("span", "", weighed(row.weight_lost));
    return buttonFor(failureOf(row), "row", actions.tryOut, name, lost);
  };
  const table = {
    title: "Worst single failures",
    rows,
    columns: [["failure", failureText], ["weight cut off", (row) => row.weight_lost]],
    count: rows.length === MOST_ROWS ? Infinity : rows.length,
    command: "contingencies --objective service --top all",
  };
  const empty = remark("No one node or link would cut off any weight.");
  showList("worst", table, { first: ROWS_SHOWN, line, empty });
}

export function showService(service, context, actions) {
  for (const part of ["outages", "exposed"]) fill(`${part}-doubts`, doubtsOf(service?.[part] ?? {}));
  byId("symptoms").hidden = !service?.unexplained?.count;
  if (!service?.outages) {
    const why = context.rooted ? "Not computed yet." : "No root was known at this time.";
    for (const id of ["outages", "exposed", "worst"]) fill(id, remark(why));
    return fill("outage-count");
  }
  showOutages(service, context, actions);
  showUnexplained(service.unexplained, actions);
  showExposed(service.exposed, actions);
  showWorst(service, actions);
}
