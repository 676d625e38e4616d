// Where the data comes from: the server, or the report's own text. Both have the same members.

const POLL_MS = 1000;
const STATE_TIMEOUT_MS = 8000;
const TIMEOUT_MS = 60000;

async function fetchJson(path, timeout, options) {
  const response = await fetch(path, { signal: AbortSignal.timeout(timeout), ...options });
  if (!response.ok) throw new Error(await response.text());
  return response.json();
}

export class LiveBackend {
  live = true;
  #versions = {};
  #data = { state: { source: "", status: null, changes: [], history: [] } };
  #heard = null;

  // Calls `show` with {state, drawing, analysis}. An unchanged document is the same object.
  async follow(show) {
    for (;;) {
      await this.#poll().catch(() => {
        const age = this.#heard && (Date.now() - this.#heard) / 1000;
        this.#data.state = { ...this.#data.state, lost: true, age };
      });
      show({ ...this.#data });
      await new Promise((resolve) => setTimeout(resolve, POLL_MS));
    }
  }

  impact(nodes) {
    const headers = { "Content-Type": "application/json" };
    const body = JSON.stringify({ nodes });
    return fetchJson("api/impact", TIMEOUT_MS, { method: "POST", headers, body });
  }

  async #poll() {
    const state = await fetchJson("api/state", STATE_TIMEOUT_MS);
    for (const name of ["drawing", "analysis"]) {
      if (state[name].version === this.#versions[name]) continue;
      this.#data[name] = await fetchJson(`api/${name}`, TIMEOUT_MS);
      this.#versions[name] = state[name].version;
    }
    this.#data.state = state;
    this.#heard = state.status && Date.now() - state.age * 1000;
  }
}

// The components that `names` form, each a list of names.
function componentsOf(names, links) {
  const neighbours = new Map(names.map((name) => [name, []]));
  for (const { u, v, up } of links) {
    if (!up || !neighbours.has(u) || !neighbours.has(v)) continue;
    neighbours.get(u).push(v);
    neighbours.get(v).push(u);
  }
  const components = [];
  const waiting = new Set(names);
  for (const first of waiting) {
    waiting.delete(first);
    const members = [first];
    for (const name of members) {
      for (const next of neighbours.get(name)) if (waiting.delete(next)) members.push(next);
    }
    components.push(members);
  }
  return components;
}

export class ReportBackend {
  live = false;

  constructor(data) {
    this.data = data;
  }

  follow(show) {
    show(this.data);
  }

  // The op `impact`, without a daemon. Nodes are in name order, so of equal parts the first stays.
  async impact(failed) {
    const { nodes, links, truncated } = this.data.drawing;
    if (truncated) throw new Error("This report holds a part of the graph. Use streamcrit impact.");
    const homes = new Map(nodes.filter((row) => row.up).map((row) => [row.node, row.component]));
    const left = componentsOf([...homes.keys()].filter((name) => !failed.includes(name)), links);
    const cutOff = d3
      .groups(left, (members) => homes.get(members[0]))
      .flatMap(([, parts]) => d3.sort(parts, (part) => -part.length).slice(1).flat());
    return {
      pairs_before: this.data.state.status.pairs,
      pairs_after: d3.sum(left, ({ length }) => (length * (length - 1)) / 2),
      cut_off: cutOff.sort(),
      cut_off_count: cutOff.length,
    };
  }
}
