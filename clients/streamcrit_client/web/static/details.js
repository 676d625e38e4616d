// The card of one node or link: its state and why, who says so, and what hangs on it.
import { button, buttonFor, byId, doubtsOf, element, fill, nameTag, remark, warning } from "./elements.js";
import { opener, tableOfNodes } from "./lists.js";
import { isInWindow, windowLine } from "./maintenance.js";
import { endsOf, failureId, failureName, failureOf, failureText, labelOf, needText, rowNamed, someNames, symptomText } from "./names.js";
import { incidentLine } from "./record.js";
import { linksWithIdle } from "./scene.js";
import { stateText } from "./service.js";
import { counted, moment, weighed, whole } from "./wording.js";

const CARD_ROWS = 12;
const CARD_LINKS = 100;
const CARD_INCIDENTS = 5;
const EVIDENCE = {
  neighbor: "neighbour",
  bgp: "BGP session",
  topology: "routing database",
  answer: "probe",
};

const distinct = (texts) => [...new Set(texts.filter(Boolean))];
const paragraph = (text) => element("p", "", text);

// A heading with its lines, or nothing if there are none.
function topic(title, ...lines) {
  return lines.some(Boolean) ? element("div", "topic", element("h3", "", title), ...lines.filter(Boolean)) : "";
}

function firstOf(rows, line, most = CARD_ROWS) {
  const more = rows.length - most;
  return [...rows.slice(0, most).map(line), more > 0 && remark(`and ${whole(more)} more`)];
}

// The latest answer to a question that is asked again when one of its `signs` changes.
class Followed {
  answer = null;
  #question = null;
  #signs = [];
  #waiting = false;

  constructor(backend, topicAsked, onAnswer) {
    Object.assign(this, { backend, topicAsked, onAnswer });
  }

  async update(fields, signs) {
    const question = JSON.stringify(fields);
    if (question !== this.#question) [this.#question, this.#signs, this.answer] = [question, [], null];
    if (this.#waiting || signs.every((sign, index) => sign === this.#signs[index])) return;
    [this.#signs, this.#waiting] = [signs, true];
    const answer = await this.backend.ask(this.topicAsked, fields).catch((error) => error);
    this.#waiting = false;
    if (question === this.#question) this.answer = answer;
    this.onAnswer();
  }

  lines(linesOf) {
    if (!this.answer) return [remark("Working it out…")];
    return this.answer instanceof Error ? [warning(this.answer.message)] : linesOf(this.answer);
  }
}

// Each state is a word, and the class that colours it.
function linkState(link, isUp) {
  if (link.idle) return ["Idle", "soft"];
  if (!link.up) return ["Down", "trouble"];
  if (!endsOf(link).every(isUp)) return ["End down", "trouble"];
  return link.doubt ? ["In doubt", "trouble"] : ["Up", "soft"];
}

const symptomOf = (node, service) => service?.unexplained?.rows.find((each) => each.node === node);

function nodeState({ up, served }, symptom) {
  if (!up) return ["Down", "trouble"];
  if (served === false) return ["No service", "trouble"];
  return symptom ? ["Unexplained", "trouble"] : [served ? "Served" : "Up", "soft"];
}

function outageLines(outage, subject, { timeless }, actions) {
  if (!outage) return [];
  const size = `${outage.planned ? "a planned" : "an"} outage of ${counted(outage.size, "node")}`;
  const others = outage.causes.filter((cause) => failureId(cause) !== failureId(subject));
  const role = others.length < outage.causes.length ? "It is a cause of" : "It is in";
  const suspect = outage.causes.find((each) => failureId(each) === failureId(subject))?.or_node;
  const cause = (each) => buttonFor(failureOf(each), "cause", actions.inspect, `Cause: ${stateText(each)}`);
  return [
    paragraph(`${role} ${size}${timeless ? "" : `, since ${moment(outage.since)}`}.`),
    suspect !== undefined && paragraph(`Node ${labelOf(suspect)} has not been heard since, and may have failed instead.`),
    ...firstOf(others, cause, 3),
    !outage.causes.length && paragraph("No known link leads from it to a root."),
  ];
}

// Feeds that say the same share a line. What is not up comes first.
function testimony(says, { quiet }) {
  const line = ([, same]) => {
    const [{ evidence, state, since }] = same;
    const name = ({ source }) => source + (quiet.includes(source) ? " (quiet)" : "");
    const observers = distinct(same.map((said) => said.observer)).map(labelOf);
    const where = observers.length ? ` at ${observers.join(", ")}` : "";
    const how = `${EVIDENCE[evidence] ?? evidence}${where}${since ? `, since ${moment(since)}` : ""}`;
    const verdict = element("b", state === "up" ? "" : "trouble", state === "lost" ? "out of sight" : state);
    const names = element("span", "name subject", distinct(same.map(name)).join(", "), element("small", "", how));
    return element("div", "row said", names, verdict);
  };
  const ordered = d3.sort(says, (said) => said.state === "up");
  return firstOf(d3.groups(ordered, (said) => `${said.evidence} ${said.state}`), line);
}

// The ports and addresses at the end `node` of a link.
function endText(link, says, node) {
  const end = link.u === node ? "u" : "v";
  const named = (field) => distinct([link, ...says].map((row) => row[`${end}_${field}`]));
  return [...named("port"), ...named("address")].join(", ");
}

function dependants(answer) {
  const { cut_off: names, cut_off_count: count } = answer.service ?? answer;
  const loss = answer.service ? ` In all, ${weighed(answer.service.weight_lost)} would lose service.` : "";
  const none = answer.doubts ? "No other node is known to need it." : "No other node needs it.";
  const table = tableOfNodes("Would be cut off", names, count, "impact");
  return [
    paragraph(count ? `Its loss would cut off ${counted(count, "node")}.${loss}` : none),
    count && remark(someNames(names, count, CARD_ROWS)),
    count > CARD_ROWS && opener("dependants", table, "Open or save"),
    doubtsOf(answer),
  ];
}

function incidentsOf(subject, { incidents }, actions) {
  if (!incidents?.rows) return [];
  const hit = (row) => failureId(row.cause) === failureId(subject) || row.nodes.includes(subject.node);
  const rows = incidents.rows.filter(hit);
  const cut = subject.node !== undefined && incidents.rows.some((row) => !hit(row) && row.size > row.nodes.length);
  const partial = cut || incidents.count > incidents.rows.length;
  return [
    ...firstOf(rows, (row) => incidentLine(row, actions.goTo), CARD_INCIDENTS),
    partial ? remark("There may be others. For all, run: streamcrit incidents --top all") : !rows.length && remark("None."),
  ];
}

export class Details {
  // The failure whose card is open, or null.
  subject = null;

  constructor(backend, actions, onChange) {
    Object.assign(this, { actions, onChange });
    this.claims = new Followed(backend, "claims", onChange);
    this.impact = new Followed(backend, "impact", onChange);
    byId("close-details").addEventListener("click", () => this.open(null));
  }

  open(subject) {
    this.subject = subject;
    this.onChange();
    byId("facts").scrollTop = 0;
  }

  // `view` has the drawing to look things up in. It is null while the map is being made.
  show(view) {
    byId("details").hidden = !this.subject;
    if (!this.subject) return;
    const isNode = this.subject.node !== undefined;
    const links = view ? linksWithIdle(view.drawing) : [];
    const row = isNode
      ? view && rowNamed(view.drawing, this.subject.node)
      : links.find((link) => failureId(link) === failureId(this.subject));
    if (row) this.subject = failureOf(row);
    const title = nameTag(failureName(isNode ? this.subject : { ...this.subject, key: "" }));
    if (!row) {
      const absent = view?.drawing.truncated ? "It is not in the part that is drawn." : "It is not in the network.";
      fill("subject", title);
      fill("offers");
      return fill("facts", view ? warning(view.problem ?? absent) : remark("Looking for it…"));
    }
    const { at, drawing, service, sources } = view;
    const signs = at === null ? [drawing, service] : [at];
    this.claims.update({ nodes: endsOf(row).slice(0, 1), at }, at === null ? [...signs, sources] : signs);
    const failed = { nodes: isNode ? [row.node] : [], links: isNode ? [] : [this.subject], risks: [] };
    if (row.up) this.impact.update({ ...failed, at }, signs);
    const down = new Set(drawing.nodes.filter((each) => !each.up).map((each) => each.node));
    const context = { ...view, links, isUp: (name) => !down.has(name) };
    const { state, why, own, saying, attached = "" } = isNode ? this.#ofNode(row, context) : this.#ofLink(row, context);
    const outage = service?.outages?.rows.find(
      ({ nodes, causes }) => nodes.includes(row.node) || causes.some((each) => failureId(each) === failureId(row)),
    );
    const windows = view.maintenance?.windows?.filter((each) => isInWindow(row, each)) ?? [];
    fill("subject", title, element("span", `state ${state[1]}`, state[0]));
    fill("offers", ...this.#offers(row, view));
    fill(
      "facts",
      topic("Why", ...why, ...outageLines(outage, row, view, this.actions)),
      topic("What the feeds say", ...this.claims.lines((answer) => (answer.claims ? saying(answer) : [remark("This daemon is too old to tell.")]))),
      ...own,
      topic("What depends on it", ...(row.up ? this.impact.lines(dependants) : [])),
      attached,
      topic("Maintenance", ...firstOf(windows, (each) => windowLine(each, view.now, this.actions))),
      topic("Recent incidents", ...incidentsOf(row, view, this.actions)),
    );
  }

  #offers(row, { large, chosen }) {
    const { actions } = this;
    const tryOut = button("try", () => actions.fail(this.subject), chosen(row) ? "Take out of the what-if" : "What if it fails?");
    return [row.up || chosen(row) ? tryOut : "", large ? button("", () => actions.surround(this.subject), "Neighbourhood") : ""];
  }

  #saysOf(row) {
    return this.claims.answer?.claims?.find((each) => failureId(each) === failureId(row)) ?? { says: [] };
  }

  #ofNode(row, { service, links, isUp, drawing }) {
    const { node, label, root, weight = 1, aliases = [], risks } = row;
    const symptom = symptomOf(node, service);
    const own = links.filter((link) => endsOf(link).includes(node));
    const { says, presumed_dead: died } = this.#saysOf(row);
    const linkLine = (link) => {
      const [state, tone] = linkState(link, isUp);
      const near = element("small", "", endText(link, this.#saysOf(link).says, node) || link.key);
      const far = element("span", "name subject", `to ${labelOf(link.u === node ? link.v : link.u)}`, near);
      return buttonFor(failureOf(link), "row said", this.actions.inspect, far, element("span", tone, state));
    };
    const saying = (answer) => {
      const speakers = distinct(own.flatMap((link) => this.#saysOf(link).says.map((said) => said.source)));
      const ofLinks = speakers.length ? `Its links are reported by ${someNames(speakers, speakers.length, 6)}.` : "";
      return [...testimony(says, answer), remark(ofLinks || (says.length ? "" : "No feed speaks of it."))];
    };
    const about = [
      service?.outages && paragraph(`${root ? "A root" : "A node"} of ${weighed(weight)}`),
      label && label !== node && paragraph(`Name: ${node}`),
      aliases.length && paragraph(`Also known as ${aliases.join(", ")}`),
      risks && paragraph(`Shared risks: ${risks.join(", ")}`),
    ];
    const working = own.filter((link) => link.up && endsOf(link).every(isUp)).length;
    return {
      state: nodeState(row, symptom),
      saying,
      why: [
        died !== undefined && paragraph(`Presumed dead: its links failed together at ${moment(died)}, and it has not been heard since.`),
        symptom && paragraph(`It has a path to a root, but ${symptomText(symptom)}.${symptom.planned ? " That is planned." : ""}`),
      ],
      own: [
        topic("About", ...about),
        topic("What it depends on", ...(row.served && !root ? this.#needs(node, service?.exposed) : [])),
      ],
      attached: topic(
        `Links: ${working} of ${own.length} working${drawing.truncated ? ", in the part that is drawn" : ""}`,
        ...firstOf(d3.sort(own, (link) => link.up && !link.doubt), linkLine, CARD_LINKS),
      ),
    };
  }

  #needs(node, exposed) {
    if (!exposed) return [];
    const row = exposed.rows.find((each) => each.node === node);
    if (!row && exposed.count > exposed.rows.length) return [remark("Not known here. Run: streamcrit exposed --top all")];
    if (!row) return [paragraph(`No single failure ${exposed.doubts ? "is known to" : "would"} cut it off.`)];
    const failure = failureOf(row.depends_on);
    const act = failure.risk === undefined ? this.actions.inspect : this.actions.tryOut;
    const shared = row.risk && failure.risk === undefined && paragraph(`It also needs risk ${row.risk}`);
    return [buttonFor(failure, "cause", act, `It ${needText(row)}`), shared];
  }

  #ofLink(link, { isUp, drawing, service }) {
    const { says } = this.#saysOf(link);
    const end = (node) => {
      const name = element("span", "name subject", failureText({ node }), element("small", "", endText(link, says, node)));
      const row = rowNamed(drawing, node);
      const [state, tone] = row ? nodeState(row, symptomOf(node, service)) : ["", ""];
      return buttonFor({ node }, "row said", this.actions.inspect, name, element("span", tone, state));
    };
    return {
      state: linkState(link, isUp),
      saying: (answer) => (says.length ? testimony(says, answer) : [remark("No feed speaks of it.")]),
      why: [
        link.idle && paragraph(`It counts as no path, because ${link.idle}.`),
        link.doubt && paragraph(`It counts as working, but ${link.doubt}.`),
      ],
      own: [
        topic(
          "What it depends on",
          ...endsOf(link).map(end),
          link.risks && paragraph(`Shared risks: ${link.risks.join(", ")}`),
          link.key && remark(`Its key is ${link.key}`),
        ),
      ],
    };
  }
}
