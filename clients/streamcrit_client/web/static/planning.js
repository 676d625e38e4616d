// The worst double failures and the links to build. These are costly, so a click asks for them.
import { buttonFor, byId, element, fill, remark, warning } from "./elements.js";
import { showList } from "./lists.js";
import { failureName, failureOf, failureText, labelOf } from "./names.js";
import { counted, percent, weighed, whole } from "./wording.js";

const PAIRS_SHOWN = 6;
const COMMANDS = { contingencies: "contingencies --depth 2", reinforce: "reinforce --k 5" };

const lossText = (objective, amount) =>
  objective === "service" ? weighed(amount) : counted(amount, "pair");

function showDoubleFailures({ objective, count, rows }, actions) {
  const line = ({ failures, loss, extra }) => {
    const alone = loss > extra ? `, of which ${whole(extra)} only if both fail` : "";
    return buttonFor(
      failures.map(failureOf),
      "cause",
      (both) => actions.tryOut(...both),
      element("b", "", failures.map(failureText).join(" and ")),
      remark(`${lossText(objective, loss)} lost${alone}`),
    );
  };
  const unit = objective === "service" ? "weight" : "pairs";
  const columns = [
    ["first", (row) => failureText(row.failures[0])],
    ["second", (row) => failureText(row.failures[1])],
    [`${unit} lost`, (row) => row.loss],
    ["only if both fail", (row) => row.extra],
  ];
  const command = `${COMMANDS.contingencies} --objective ${objective} --top all`;
  const table = { title: "Worst double failures", rows, columns, count, command };
  const empty = remark("No two failures lose more together than apart.");
  showList("contingencies", table, { first: PAIRS_SHOWN, line, empty });
}

function showNewLinks({ objective, exposure_before: before, links, unplaced }, actions) {
  const line = (row, index) =>
    buttonFor(
      failureOf(row),
      "row",
      actions.locate,
      element("b", "new", `+${index + 1}`),
      element("span", "name subject", failureName(row)),
      element("span", "soft", row.km === undefined ? "" : `${d3.format(",.3~r")(row.km)} km`),
      element("span", "", `${percent(row.exposure_after / before)} left`),
    );
  const columns = [
    ["from", (row) => labelOf(row.u)],
    ["to", (row) => labelOf(row.v)],
    ["km", (row) => row.km],
    ["exposure after", (row) => row.exposure_after],
  ];
  const empty = remark(before ? "No link that may be picked would lower it." : "");
  const table = { title: "Links to build", rows: links, columns };
  showList("reinforce", table, { first: links.length, line, empty });
  const left = unplaced ? ` Left out for want of a position: ${counted(unplaced, "node")}.` : "";
  byId("reinforce").prepend(remark(`Exposure now: ${lossText(objective, before)}.${left}`));
}

function refusal(topic, error) {
  if (!error.tooLarge) return [warning(error.message)];
  const command = element("code", "", `streamcrit ${COMMANDS[topic]}`);
  return [
    warning("The network is too large to answer this here."),
    element("p", "advice", `${error.message.trim()}. A command can take longer: `, command),
  ];
}

export class Planning {
  // For each topic, the drawing that it was last asked about.
  #askedOf = {};
  #drawing = null;
  #at = null;

  // `onLinks` is told which new links to draw.
  constructor(backend, actions, onLinks) {
    Object.assign(this, { backend, actions, onLinks });
    for (const topic in COMMANDS) {
      byId(`ask-${topic}`).addEventListener("click", () => this.#ask(topic));
    }
    byId("hide-links").addEventListener("click", () => this.#forget("reinforce"));
  }

  // The network that is shown, and its time if that is past.
  follow(drawing, at) {
    if (at !== this.#at) for (const topic in COMMANDS) this.#forget(topic);
    [this.#drawing, this.#at] = [drawing, at];
    byId("reach").hidden = !(this.backend.live && drawing.nodes.some((row) => row.pos));
    for (const topic in COMMANDS) {
      byId(`stale-${topic}`).hidden = (this.#askedOf[topic] ?? drawing) === drawing;
    }
  }

  #forget(topic) {
    delete this.#askedOf[topic];
    fill(topic);
    byId(`stale-${topic}`).hidden = true;
    if (topic === "reinforce") this.#draw([]);
  }

  #draw(links) {
    byId("hide-links").hidden = !links.length;
    this.onLinks(links);
  }

  async #ask(topic) {
    const [control, drawing, at] = [byId(`ask-${topic}`), this.#drawing, this.#at];
    const km = byId("km").value;
    const reach = topic === "reinforce" && km ? { max_km: Number(km) } : {};
    this.#forget(topic);
    fill(topic, remark("Working it out…"));
    control.disabled = true;
    const answer = await this.backend.ask(topic, { at, ...reach }).catch((error) => error);
    control.disabled = false;
    if (at !== this.#at) return;
    if (answer instanceof Error) return fill(topic, ...refusal(topic, answer));
    this.#askedOf[topic] = drawing;
    this.follow(this.#drawing, at);
    if (topic === "contingencies") showDoubleFailures(answer, this.actions);
    else {
      showNewLinks(answer, this.actions);
      this.#draw(answer.links);
    }
  }
}
