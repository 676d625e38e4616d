// A list shows its first rows in a card. All of it opens as a table, and is saved from there.
//
// A table is {title, rows, columns, count?, command?}. `count` is the length of the whole list, if
// `rows` are only its start, and `command` prints that. A column is [heading, value, text?]: `value`
// gives a row's cell for the file, and `text` what to show in its place.
import { saveCsv } from "./csv.js";
import { button, buttonFor, byId, element, fill } from "./elements.js";
import { labelOf } from "./names.js";
import { isoMoment, moment, whole } from "./wording.js";

// As many as the server sends of any list.
export const MOST_ROWS = 5000;

const latestTables = new Map();

export const NODE_COLUMNS = [
  ["node", (row) => row.node],
  ["label", (row) => labelOf(row.node)],
];

export const timeColumn = (heading, time) => [
  heading,
  (row) => (time(row) === null ? "" : isoMoment(time(row))),
  (row) => (time(row) === null ? "" : moment(time(row))),
];

export const tableOfNodes = (title, names, count, command) => ({
  title,
  rows: names.map((node) => ({ node })),
  columns: NODE_COLUMNS,
  count,
  command,
});

export function openTable({ title, rows, columns, count, command }) {
  const cell = (tag, value, text) => {
    if (typeof value !== "number") return element(tag, "", text ?? value ?? "");
    return element(tag, "number", text ?? whole(value));
  };
  const line = (row) =>
    element("tr", "", ...columns.map(([, value, text]) => cell("td", value(row), text?.(row))));
  const headings = columns.map(([heading, value]) => cell("th", value(rows[0]), heading));
  const head = element("thead", "", element("tr", "", ...headings));
  const save = () => {
    const cells = rows.map((row) => columns.map(([, value]) => value(row)));
    const name = title.toLowerCase().replace(/\W+/g, "-");
    saveCsv(name, [columns.map(([heading]) => heading), ...cells]);
  };
  const part = `These are the first ${whole(rows.length)}. For all, run: streamcrit ${command}`;
  fill("table-title", title);
  fill("table-part", count > rows.length ? part : "");
  fill("table-rows", head, element("tbody", "", ...rows.map(line)));
  byId("table-save").replaceChildren(button("", save, "Save as CSV"));
  byId("table").showModal();
}

// A button that opens the table as it is when clicked, which may be many updates later.
export function opener(id, table, text) {
  latestTables.set(id, table);
  return buttonFor(id, "more", () => openTable(latestTables.get(id)), text);
}

// Fills `id` with a `line` for each of the first rows, or with `empty`.
export function showList(id, table, { first, line, empty }) {
  const { rows } = table;
  if (!rows.length) return fill(id, empty);
  const all = table.count > rows.length ? "the first" : "all";
  const text = rows.length > first ? `Open ${all} ${whole(rows.length)}, or save` : "Open or save";
  fill(id, ...rows.slice(0, first).map(line), opener(id, table, text));
}
