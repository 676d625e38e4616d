// Service over time: the incidents, and each node's availability.
import { buttonFor, byId, element, fill, remark, warning } from "./elements.js";
import { NODE_COLUMNS, showList, timeColumn } from "./lists.js";
import { failureText, labelOf, someNames } from "./names.js";
import { counted, duration, moment, nines, weighed } from "./wording.js";

const INCIDENTS_SHOWN = 20;
const NODES_SHOWN = 4;
const LAG_SECONDS = 10;
const REFRESH_MS = 60000;
const NO_HISTORY = "The daemon keeps no history.";
const VERBS = {
  expire: "expired",
  remove: "was removed",
  describe: "stopped being a root",
  node_up: "stopped being a root",
};

const incidentText = ({ cause, event, planned }) =>
  `${failureText(cause)} ${VERBS[event] ?? "went down"}${planned ? ", as planned" : ""}`;

// `goTo` is absent where the past cannot be shown.
export function incidentLine(row, goTo) {
  const { start, end, size, weight } = row;
  const over = end !== null;
  const cells = [
    element("time", "", moment(start)),
    element("span", "name subject", incidentText(row)),
    element("span", "soft", `${counted(size, "node")}, ${weighed(weight)}`),
    element("span", over ? "soft" : "trouble", over ? duration(end - start) : "not over"),
  ];
  return goTo ? buttonFor(start, "row", goTo, ...cells) : element("div", "row", ...cells);
}

export function showIncidents(incidents, lag, goTo) {
  fill("incidents-lag", lag > LAG_SECONDS ? `The last ${duration(lag)} are not listed yet.` : "");
  if (!incidents?.rows) return fill("incidents", remark(incidents ? NO_HISTORY : "Not computed yet."));
  const line = (row) => incidentLine(row, goTo);
  const columns = [
    timeColumn("start", (row) => row.start),
    timeColumn("end", (row) => row.end),
    ["cause", incidentText],
    ["nodes", (row) => row.size],
    ["weight", (row) => row.weight],
    ["lost service", (row) => someNames(row.nodes, row.size, 1000)],
  ];
  const table = { title: "Incidents", ...incidents, columns, command: "incidents --top all" };
  const empty = remark("No event in the history has cut a served node off.");
  showList("incidents", table, { first: INCIDENTS_SHOWN, line, empty });
}

function showAvailability(answer) {
  fill("availability-period");
  if (answer instanceof Error) return fill("availability", warning(answer.message));
  if (!answer.rows) return fill("availability", remark(NO_HISTORY));
  const { to, availability, rootless, rows, count } = answer;
  const from = answer.counted_from ?? answer.from;
  const period = `${nines(availability)} by weight, in the ${duration(to - from)} to ${moment(to)}`;
  const gap = rootless ? warning("No root was known for a while, and that time counts as downtime.") : "";
  const early = from > answer.from ? remark("The time before the first root was known is left out.") : gap;
  fill("availability-period", remark(period), early);
  const line = (row) =>
    element(
      "div",
      "row",
      element("span", "name subject", labelOf(row.node)),
      element("span", "soft", row.downtime ? `${duration(row.downtime)} down` : ""),
      element("span", "", nines(row.availability)),
    );
  const columns = [
    ...NODE_COLUMNS,
    ["availability", (row) => row.availability, (row) => nines(row.availability)],
    ["downtime in seconds", (row) => row.downtime],
    timeColumn("from", () => from),
    timeColumn("to", () => to),
  ];
  const table = { title: "Availability", rows, columns, count, command: "availability --csv FILE" };
  showList("availability", table, { first: NODES_SHOWN, line, empty: "" });
}

// Asks again when the period or the incidents change, and once a minute. One question at a time.
export class Availability {
  #incidents = null;
  #asked = {};
  #waiting = false;

  constructor(backend) {
    this.backend = backend;
    byId("period").hidden = !backend.live;
    byId("period").addEventListener("change", () => this.update(this.#incidents));
  }

  async update(incidents) {
    this.#incidents = incidents;
    const seconds = Number(byId("period").value) || null;
    const same = incidents === this.#asked.incidents && seconds === this.#asked.seconds;
    if (!incidents || this.#waiting || (same && Date.now() - this.#asked.when < REFRESH_MS)) return;
    this.#asked = { incidents, seconds, when: Date.now() };
    this.#waiting = true;
    const asked = incidents.rows ? this.backend.ask("availability", { seconds }) : Promise.resolve({});
    this.answer = await asked.catch((error) => error);
    this.#waiting = false;
    this.show();
  }

  show() {
    if (this.answer) showAvailability(this.answer);
  }
}
