// CSV in which a spreadsheet takes every name as text. The escapes are those of a snapshot's cells.

const BYTE_ORDER_MARK = "\ufeff";
const UNSAFE = /[\x00-\x1f\x7f-\x9f\ufffe\uffff]|_(?=x[0-9A-F]{4})/g;
const FORMULA = /^[-=+@'\s\uff0d\uff1d\uff0b\uff20]/;
// Names that would lose digits as numbers, such as 007 or a MAC address without its colons.
const NUMERAL = /^(0\d+|\d{12,}|\d+e\d+)$/i;

function csvCell(value) {
  if (typeof value !== "string") return String(value ?? "");
  const code = (letter) => letter.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
  const text = value.replace(UNSAFE, (letter) => `_x${code(letter)}_`);
  const mark = FORMULA.test(text) || NUMERAL.test(text) ? "'" : "";
  return `"${mark}${text.replaceAll('"', '""')}"`;
}

export function saveCsv(name, rows) {
  const lines = rows.map((row) => `${row.map(csvCell).join(",")}\r\n`);
  const href = URL.createObjectURL(new Blob([BYTE_ORDER_MARK, ...lines], { type: "text/csv" }));
  Object.assign(document.createElement("a"), { href, download: `${name}.csv` }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60000);
}
