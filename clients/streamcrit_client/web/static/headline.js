// The present outage, above all else on the page. One that is planned is told calmly.
import { buttonFor, byId, element, fill } from "./elements.js";
import { failureOf, someNames } from "./names.js";
import { causelessText, stateText } from "./service.js";
import { counted, duration, weighed } from "./wording.js";

const HEADLINE_NAMES = 4;

// The heaviest that nobody planned, or else the heaviest.
export function mainOutage(service) {
  const rows = service?.outages?.rows ?? [];
  return rows.find((row) => !row.planned) ?? rows[0];
}

export const originOf = ({ causes, nodes }) => failureOf(causes[0] ?? { node: nodes[0] });

// Returns the word for the tab's title. `now` is null where times are not known.
export function showHeadline(service, { now, isDown }, actions) {
  const outage = mainOutage(service);
  byId("headline").hidden = !outage;
  document.body.classList.toggle("in-outage", Boolean(outage && !outage.planned));
  if (!outage) return "";
  const { nodes, size, weight, since, causes, planned } = outage;
  const word = planned ? "Planned outage" : "Outage";
  const further = causes.length > 1 ? `, and ${counted(causes.length - 1, "more cause")}` : "";
  const cause = causes.length ? stateText(causes[0]) + further : causelessText(outage, isDown);
  const age = now === null ? "" : ` for ${duration(now - since)}`;
  const others = service.outages.count - 1;
  const who = `${counted(size, "node")} without service${age}, ${weighed(weight)}: ${someNames(nodes, size, HEADLINE_NAMES)}.`;
  fill("headline-text", element("b", "", `${word}: ${cause}`), element("p", "", who));
  fill(
    "headline-offers",
    buttonFor(originOf(outage), "", actions.showOutage, "Show"),
    others ? buttonFor("service", "", actions.showTab, counted(others, "more outage")) : "",
  );
  return word;
}
