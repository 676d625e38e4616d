// The slider over the history. It holds the moment that the page shows, when that is not the present.
import { byId, fill } from "./elements.js";
import { isDate, moment } from "./wording.js";

const STEPS = 1000;
const START_WIDTH = 6;
const localTime = d3.timeFormat("%Y-%m-%dT%H:%M:%S");

// A pale bar for as long as each lasted, and a dark one at its start, which no longer bar hides.
function incidentBars(rows, place) {
  const svg = d3.create("svg").attr("viewBox", `0 0 ${STEPS} 1`).attr("preserveAspectRatio", "none");
  const bar = (x, width) => svg.append("rect").attr("x", x).attr("width", width).attr("height", 1);
  for (const { start, end } of rows) {
    bar(place(start), place(end) - place(start)).attr("class", "lasted");
  }
  for (const { start } of rows) bar(Math.min(place(start), STEPS - START_WIDTH), START_WIDTH);
  return svg.node();
}

export class Timeline {
  // Null at the present. Otherwise the last answer: {at, status, drawing, service, analysis, ...}.
  past = null;
  // Why the time that was asked for cannot be shown.
  problem = null;
  #wanted = null;
  #fetching = false;
  #ranking = false;
  #span = [0, 0];

  constructor(backend, onChange) {
    Object.assign(this, { backend, onChange });
    byId("slider").addEventListener("input", ({ target: { valueAsNumber: step } }) => {
      this.goTo(step === STEPS ? null : d3.interpolate(...this.#span)(step / STEPS));
    });
    byId("when").addEventListener("change", ({ target: { value } }) => {
      if (value) this.goTo(new Date(value) / 1000);
    });
    byId("now").addEventListener("click", () => this.goTo(null));
  }

  // The time that was asked for, which may not have come yet. Null for the present.
  get wanted() {
    return this.#wanted;
  }

  goTo(at) {
    [this.#wanted, this.problem] = [at, null];
    if (at === null) this.past = null;
    this.onChange();
    if (!this.#fetching) this.#fetch();
  }

  show(status, incidents) {
    const [since, now] = [status?.history_since ?? Infinity, status?.at];
    byId("timeline").hidden = !(this.backend.live && since < now) && this.#wanted === null;
    if (byId("timeline").hidden) return;
    if (since < now) this.#span = [since, now];
    const place = d3.scaleLinear(this.#span, [0, STEPS]).clamp(true);
    const at = this.#wanted ?? now;
    byId("slider").value = this.#wanted === null ? STEPS : Math.min(place(at), STEPS - 1);
    byId("slider").ariaValueText = moment(at);
    byId("now").disabled = this.#wanted === null && !this.problem;
    const when = byId("when");
    when.hidden = !isDate(at);
    if (document.activeElement !== when && isDate(at)) when.value = localTime(new Date(at * 1000));
    fill("since", `History from ${moment(this.#span[0])}`);
    fill("marks", incidentBars(incidents?.rows ?? [], (time) => Math.round(place(time ?? now))));
  }

  // One question at a time: of the times that the slider passes meanwhile, only the last is asked.
  async #fetch() {
    this.#fetching = true;
    while (this.#wanted !== null && this.#wanted !== this.past?.at) {
      const at = this.#wanted;
      const view = await this.backend.ask("past", { at }).catch((error) => error);
      if (view instanceof Error) {
        if (at === this.#wanted) [this.#wanted, this.problem] = [this.past?.at ?? null, view.message];
      } else if (this.#wanted !== null) this.past = { ...view, at };
      this.onChange();
    }
    this.#fetching = false;
  }

  // The ranking of a past moment is slow, so it is asked for only while it is in sight.
  async rank() {
    const past = this.past;
    if (!past || past.ranked || this.#ranking || this.#fetching) return;
    past.ranked = this.#ranking = true;
    past.analysis = await this.backend.ask("past-analysis", { at: past.at }).catch((error) => {
      this.problem = error.message;
    });
    this.#ranking = false;
    this.onChange();
  }
}
