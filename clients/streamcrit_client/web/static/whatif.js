// The nodes the user has chosen to fail, and what would follow. Only the newest answer is shown.
import { chip } from "./panels.js";
import { byId, counted, element, fill, percent, remark, whole } from "./elements.js";

const LISTED = 30;

function outcome({ pairs_before, pairs_after, cut_off, cut_off_count }, labelOf) {
  const lost = pairs_before - pairs_after;
  const share = pairs_before ? ` (${percent(lost / pairs_before)})` : "";
  const names = cut_off.slice(0, LISTED).map(labelOf);
  const more = cut_off_count > names.length ? ` and ${whole(cut_off_count - names.length)} more` : "";
  const verdict = cut_off_count ? counted(cut_off_count, "node") : "No other node";
  return [
    element("p", "", element("b", "", `${verdict} cut off`)),
    element("p", "", `${counted(lost, "connected pair")} lost${share}`),
    remark(names.join(", ") + more),
  ];
}

export class WhatIf {
  chosen = new Set();
  #asked = 0;

  // `impact` resolves to the answer for some names, and `onMarks` is told what to mark.
  constructor(impact, labelOf, onMarks) {
    Object.assign(this, { impact, labelOf, onMarks });
    byId("clear").addEventListener("click", () => this.#choose([]));
    addEventListener("keydown", ({ key }) => key === "Escape" && this.#choose([]));
  }

  toggle(name) {
    const others = [...this.chosen].filter((each) => each !== name);
    this.#choose(this.chosen.has(name) ? others : [...others, name]);
  }

  async update() {
    const asked = ++this.#asked;
    if (!this.chosen.size) return;
    const answer = await this.impact([...this.chosen]).catch((error) => error);
    if (asked !== this.#asked) return;
    if (answer instanceof Error) fill("outcome", element("p", "trouble", answer.message));
    else fill("outcome", ...outcome(answer, this.labelOf));
    this.onMarks(this.chosen, new Set(answer.cut_off));
  }

  #choose(names) {
    this.chosen = new Set(names);
    byId("whatif").hidden = !names.length;
    const drop = (name) => this.toggle(name);
    fill("chosen", ...names.map((name) => chip(name, this.labelOf(name), "×", drop)));
    fill("outcome", remark("Working it out…"));
    this.onMarks(this.chosen, new Set());
    this.update();
  }
}
