// The tabs beside the map. Service comes first, where roots are known.
import { byId } from "./elements.js";

export class Tabs {
  // Null until the user picks one.
  chosen = null;
  #rooted = false;

  constructor(onChange) {
    this.onChange = onChange;
    for (const tab of byId("tabs").children) {
      tab.addEventListener("click", () => this.choose(tab.dataset.tab));
    }
  }

  get current() {
    const chosen = this.chosen ?? "service";
    return chosen === "service" && !this.#rooted ? "pairs" : chosen;
  }

  restore(name) {
    this.chosen = [...byId("tabs").children].some((tab) => tab.dataset.tab === name) ? name : null;
  }

  choose(name) {
    this.chosen = name;
    this.onChange();
    byId("tabs").scrollIntoView({ block: "nearest" });
  }

  show(rooted) {
    if (rooted !== this.#rooted) {
      // With roots, the room under the map goes to the incidents and to availability.
      byId(rooted ? "tab-pairs" : "past").append(byId("reachability"), byId("splits"));
      if (rooted) byId("symptoms").after(byId("maintenance"));
      else byId("tab-plan").prepend(byId("maintenance"));
    }
    this.#rooted = rooted;
    document.body.classList.toggle("rooted", rooted);
    for (const tab of byId("tabs").children) {
      const current = tab.dataset.tab === this.current;
      tab.ariaPressed = String(current);
      byId(`tab-${tab.dataset.tab}`).hidden = !current;
    }
  }
}
