// The data of the live page, from its server. report.js has the same members.

const POLL_MS = 1000;
const STATE_TIMEOUT_MS = 8000;
const TIMEOUT_MS = 90000;
const DOCUMENTS = ["sources", "service", "drawing", "analysis", "incidents", "maintenance"];
// The statuses of a question that is over a limit, or took too long.
const TOO_LARGE = [413, 504];

async function fetchJson(path, timeout, options) {
  const response = await fetch(path, { signal: AbortSignal.timeout(timeout), ...options });
  if (response.ok) return response.json();
  const tooLarge = TOO_LARGE.includes(response.status);
  throw Object.assign(new Error(await response.text()), { tooLarge });
}

export class LiveBackend {
  live = true;
  #versions = {};
  #data = { state: { source: "", status: null, changes: [], history: [] } };
  #heard = null;

  // Calls `show` with the state and the documents. An unchanged document is the same object.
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

  ask(topic, fields) {
    const headers = { "Content-Type": "application/json" };
    const body = JSON.stringify(fields);
    return fetchJson(`api/${topic}`, TIMEOUT_MS, { method: "POST", headers, body });
  }

  async #poll() {
    const state = await fetchJson("api/state", STATE_TIMEOUT_MS);
    for (const name of DOCUMENTS) {
      if (state[name].version === this.#versions[name]) continue;
      this.#data[name] = await fetchJson(`api/${name}`, TIMEOUT_MS);
      this.#versions[name] = state[name].version;
    }
    this.#data.state = state;
    this.#heard = state.status && Date.now() - state.age * 1000;
  }
}
