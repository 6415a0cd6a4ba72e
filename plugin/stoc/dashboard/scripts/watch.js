// Polls the service's status, and notices when it falls silent.

import { get } from "./api.js";

const POLL_MS = 1000;
const SILENCE_MS = 2000;
const PATIENCE_MS = 15_000;

export class Watch {
  /** The latest that came. */
  status = null;
  /** Of the latest request. */
  failure = null;
  #askedAt = null;
  #latestTurn = 0;
  #onNews;

  /** `onNews` is told whether a status has just come. */
  constructor(onNews) {
    this.#onNews = onNews;
    setInterval(() => this.isSilent && this.status && onNews(false), SILENCE_MS / 8);
  }

  /** Whether the answer is overdue. A frozen service neither answers nor hangs up. */
  get isSilent() {
    return this.#askedAt !== null && performance.now() - this.#askedAt > SILENCE_MS;
  }

  /** A call replaces the one before, whose answer may be to an earlier token. */
  async poll() {
    const turn = ++this.#latestTurn;
    const isLooking = !document.hidden;
    if (isLooking) {
      this.#askedAt = performance.now();
      const [outcome] = await Promise.allSettled([get("status", {}, PATIENCE_MS)]);
      if (turn !== this.#latestTurn) return;
      this.#askedAt = null;
      this.status = outcome.value ?? this.status;
      this.failure = outcome.reason ?? null;
    }
    setTimeout(() => turn === this.#latestTurn && this.poll(), POLL_MS);
    if (isLooking) this.#onNews(!this.failure);
  }
}
