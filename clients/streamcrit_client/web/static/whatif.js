// The failures that the user has chosen, and what would follow. Only the newest answer is shown.
import { byId, doubtsOf, element, fill, remark, warning } from "./elements.js";
import { opener, tableOfNodes } from "./lists.js";
import { failureId, someNames } from "./names.js";
import { chip } from "./pairs.js";
import { counted, percent, weighed } from "./wording.js";

const LISTED = 12;

function outcome({ pairs_before, pairs_after, service, doubts, ...largest }) {
  const { cut_off: names, cut_off_count: count } = service ?? largest;
  const lost = pairs_before - pairs_after;
  const share = pairs_before ? ` (${percent(lost / pairs_before)})` : "";
  const none = doubts ? "No other node known to be" : "No other node";
  const verdict = `${count ? counted(count, "node") : none} cut off`;
  const loss = service
    ? `Service lost: ${weighed(service.weight_lost)} in all`
    : `${counted(lost, "connected pair")} lost${share}`;
  const table = tableOfNodes("Would be cut off", names, count, "impact");
  return [
    element("p", "", element("b", "", service ? `${verdict} from the roots` : verdict)),
    element("p", "", loss),
    remark(someNames(names, count, LISTED)),
    count ? opener("outcome", table, "Open or save") : "",
  ];
}

function checked({ safe, cannot_tell: cannotTell, names, count }, doubts) {
  const passed = doubts ? "Check passed, with the doubts below" : "Check passed";
  const failed = cannotTell ? "Cannot tell: it is safe only if what is in doubt works" : "Check failed";
  const exposed = `${count ? counted(count, "node") : "No node"} would gain a single point of failure`;
  const table = tableOfNodes("Would gain a single point of failure", names, count, "impact --check");
  return [
    safe ? element("p", "", passed) : warning(failed),
    count || !doubts ? element("p", "", exposed) : "",
    remark(someNames(names, count, LISTED)),
    count ? opener("checked", table, "Open or save") : "",
  ];
}

export class WhatIf {
  #chosen = new Map();
  #at = null;
  #waiting = false;
  #outdated = false;

  // `onMarks` is told what to mark on the map.
  constructor(backend, onMarks) {
    Object.assign(this, { backend, onMarks });
    byId("clear").addEventListener("click", () => this.choose([]));
    byId("checks").hidden = !backend.live;
    byId("checks").addEventListener("change", () => {
      byId("allow-exposed").disabled = !byId("check").checked;
      this.choose([...this.#chosen.values()]);
    });
  }

  get state() {
    const [check, allowExposed] = ["check", "allow-exposed"].map((id) => byId(id).checked);
    return { failures: [...this.#chosen.values()], check, allowExposed };
  }

  restore({ failures, check, allowExposed }, at) {
    byId("check").checked = check;
    Object.assign(byId("allow-exposed"), { checked: allowExposed, disabled: !check });
    this.#at = at;
    this.choose(failures);
  }

  has(failure) {
    return this.#chosen.has(failureId(failure));
  }

  toggle(failure) {
    const others = [...this.#chosen.values()].filter((each) => failureId(each) !== failureId(failure));
    this.choose(this.has(failure) ? others : [...others, failure]);
  }

  choose(failures) {
    this.#chosen = new Map(failures.map((failure) => [failureId(failure), failure]));
    byId("whatif").hidden = !failures.length;
    fill("chosen", ...failures.map((failure) => chip(failure, "×", (each) => this.toggle(each))));
    fill("outcome", remark("Working it out…"));
    fill("checked");
    fill("outcome-doubts");
    this.onMarks({ chosen: new Set(this.#chosen.keys()), doomed: new Set() });
    this.update(this.#at);
  }

  // `at` is the time shown, or null. One question at a time, so a busy network piles up none.
  async update(at) {
    const chosen = this.#chosen;
    [this.#at, this.#outdated] = [at, this.#waiting];
    if (this.#waiting || !chosen.size) return;
    const failures = [...chosen.values()];
    const fields = {
      nodes: failures.flatMap(({ node }) => node ?? []),
      links: failures.filter(({ u }) => u !== undefined),
      risks: failures.flatMap(({ risk }) => risk ?? []),
    };
    if (byId("check").checked && document.body.classList.contains("rooted")) {
      Object.assign(fields, { check: true, allow_exposed: byId("allow-exposed").checked });
    }
    this.#waiting = true;
    const answer = await this.backend.ask("impact", { ...fields, at }).catch((error) => error);
    this.#waiting = false;
    if (chosen === this.#chosen && at === this.#at) {
      fill("outcome", ...(answer instanceof Error ? [warning(answer.message)] : outcome(answer)));
      fill("checked", ...(answer.check ? checked(answer.check, answer.doubts) : []));
      fill("outcome-doubts", doubtsOf(answer));
      this.onMarks({ doomed: new Set((answer.service ?? answer).cut_off) });
    }
    if (this.#outdated) this.update(this.#at);
  }
}
