// The maintenance windows that are not over, and those that clash.
import { buttonFor, byId, doubtsOf, element, fill, remark, warning } from "./elements.js";
import { showList, timeColumn } from "./lists.js";
import { failureId, failureOf, failureText, someNames } from "./names.js";
import { counted, duration, moment, whole } from "./wording.js";

const WINDOWS_SHOWN = 4;
const WORKS_NAMED = 3;

const worksOf = ({ nodes = [], links = [], risks = [] }) => [
  ...nodes.map((node) => ({ node })),
  ...links.map(failureOf),
  ...risks.map((risk) => ({ risk })),
];

export const isInWindow = (row, planned) =>
  planned.cut_off.includes(row.node) || worksOf(planned).some((each) => failureId(each) === failureId(row));

function worksText(planned, most) {
  const works = worksOf(planned).map(failureText);
  return works.slice(0, most).join(", ") + (works.length > most ? ` and ${whole(works.length - most)} more` : "");
}

const cutOffText = ({ cut_off: names, size }) =>
  size ? `${counted(size, "node")}: ${someNames(names, size, WORKS_NAMED)}` : "no other node";

// A click tries its work out as a what-if.
export function windowLine(planned, now, actions) {
  const { id, from, to, note } = planned;
  const when = from <= now ? `now, until ${moment(to)}` : `${moment(from)}, for ${duration(to - from)}`;
  return buttonFor(
    worksOf(planned),
    "cause",
    (works) => actions.tryOut(...works),
    element("b", "", id),
    " ",
    element("time", "", when),
    note ? element("p", "", note) : "",
    remark(`Takes ${worksText(planned, WORKS_NAMED)}. Cuts off ${cutOffText(planned)}.`),
    doubtsOf(planned),
  );
}

export function showMaintenance(maintenance, now, actions) {
  const { windows = [], conflicts = [], count } = maintenance ?? {};
  byId("maintenance").hidden = !windows.length;
  const clash = (row) =>
    warning(`${row.ids.join(" and ")} overlap from ${moment(row.from)}, and together cut off ${cutOffText(row)}.`);
  const columns = [
    ["id", (row) => row.id],
    timeColumn("from", (row) => row.from),
    timeColumn("to", (row) => row.to),
    ["takes", (row) => worksText(row, 1000)],
    ["nodes cut off", (row) => row.size],
    ["note", (row) => row.note],
  ];
  const table = { title: "Maintenance", rows: windows, columns, count, command: "maintenance" };
  const line = (row) => windowLine(row, now, actions);
  const more = conflicts.length - WINDOWS_SHOWN;
  const unshown = more > 0 ? warning(`and ${whole(more)} more`) : "";
  fill("conflicts", ...conflicts.slice(0, WINDOWS_SHOWN).map(clash), unshown, doubtsOf(maintenance ?? {}));
  showList("windows", table, { first: WINDOWS_SHOWN, line, empty: "" });
}
