// What the page shows, in the part of its URL after the #. What cannot be read there is left out.
//
// A place is {tab, at, card, around, view, failures, check, allowExposed}.
import { failureOf } from "./names.js";

function linkIn(text) {
  try {
    const parts = JSON.parse(text);
    const [u, v, key] = parts;
    return parts.length > 1 && parts.every((part) => typeof part === "string") ? [failureOf({ u, v, key })] : [];
  } catch {
    return [];
  }
}

// The fields node, link and risk, each with this prefix.
function failuresIn(fields, prefix) {
  return [
    ...fields.getAll(`${prefix}node`).map((node) => ({ node })),
    ...fields.getAll(`${prefix}link`).flatMap(linkIn),
    ...fields.getAll(`${prefix}risk`).map((risk) => ({ risk })),
  ];
}

function failureField({ node, u, v, key, risk }, prefix) {
  if (node !== undefined) return [`${prefix}node`, node];
  return u === undefined ? [`${prefix}risk`, risk] : [`${prefix}link`, JSON.stringify([u, v, key])];
}

// A view is told from a node, since another browser may have laid the map out otherwise.
function viewIn(fields) {
  const [scale, dx, dy] = (fields.get("view") ?? "").split("_").map(Number);
  const valid = scale > 0 && [scale, dx, dy].every(Number.isFinite) && fields.has("from");
  return valid ? { from: fields.get("from"), scale, dx, dy } : null;
}

export function readAddress() {
  const fields = new URLSearchParams(location.hash.slice(1));
  const at = Number(fields.get("at") || NaN);
  return {
    tab: fields.get("tab"),
    at: Number.isFinite(at) ? at : null,
    card: failuresIn(fields, "").find((each) => each.risk === undefined) ?? null,
    around: fields.has("around") ? fields.getAll("around").filter(Boolean) : null,
    view: viewIn(fields),
    failures: failuresIn(fields, "fail-"),
    check: fields.has("check"),
    allowExposed: fields.has("allow-exposed"),
  };
}

export function writeAddress({ tab, at, card, around, view, failures, check, allowExposed }) {
  const fields = [
    tab && ["tab", tab],
    at !== null && ["at", at],
    card && failureField(card, ""),
    ...failures.map((failure) => failureField(failure, "fail-")),
    failures.length && check && ["check", 1],
    failures.length && check && allowExposed && ["allow-exposed", 1],
    ...(around?.length === 0 ? [""] : (around ?? [])).map((name) => ["around", name]),
    view && ["from", view.from],
    view && ["view", [view.scale.toPrecision(3), view.dx.toFixed(1), view.dy.toFixed(1)].join("_")],
  ];
  const hash = String(new URLSearchParams(fields.filter(Boolean)));
  if (hash === location.hash.slice(1)) return;
  try {
    history.replaceState(null, "", hash ? `#${hash}` : location.href.split("#")[0]);
  } catch {
    // A browser may refuse many changes in a row. The next update makes up for it.
  }
}
