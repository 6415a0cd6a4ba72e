// Keeps a part of the page current, with one request at a time.

/** After an answer that no reader asked for, a feed rests so many times as long as that took. */
const REST = 9;
const LONGEST_REST_MS = 60_000;

export class Feed {
  #load;
  #show;
  #fail;
  #isLoading = false;
  #isOutdated = false;
  #isStopped = false;
  #isDue = false;
  #restedAt = 0;

  /** `show` gets what `load` resolves to, and `fail` what it throws. */
  constructor({ load, show, fail }) {
    this.#load = load;
    this.#show = show;
    this.#fail = fail;
  }

  /** For when the reader asks for something else. */
  async reload() {
    this.#isOutdated = true;
    if (this.#isLoading) return;
    this.#isLoading = true;
    try {
      while (this.#isOutdated && !this.#isStopped) await this.#loadOnce();
    } finally {
      this.#isLoading = false;
    }
  }

  /** Called at intervals. */
  async follow(hasChanged) {
    this.#isDue ||= hasChanged;
    const began = performance.now();
    if (!this.#isDue || this.#isLoading || began < this.#restedAt) return;
    await this.reload();
    this.#restedAt =
      performance.now() + Math.min(REST * (performance.now() - began), LONGEST_REST_MS);
  }

  stop() {
    this.#isStopped = true;
  }

  async #loadOnce() {
    this.#isOutdated = this.#isDue = false;
    const [outcome] = await Promise.allSettled([this.#load()]);
    if (this.#isStopped) return;
    if (outcome.status === "fulfilled") {
      this.#show(outcome.value);
    } else {
      this.#isDue ||= !outcome.reason.isLasting;
      this.#fail(outcome.reason);
    }
  }
}
