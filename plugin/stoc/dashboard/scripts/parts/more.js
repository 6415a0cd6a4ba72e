// The button by which a list that is cut goes on.

import { fill, h } from "../dom.js";
import { whole } from "../format.js";
import { recall, remember } from "../visits.js";

export class More {
  #name;
  #step;
  #shown = 0;
  /** While more are on their way: how many there were before. */
  #shownBefore = null;
  #button = h("button", { type: "button" });
  element = h("div.foot", { hidden: "" }, this.#button);

  /** `onMore` is to load the list up to `limit`. */
  constructor(name, step, onMore) {
    this.#name = `limit of ${name}`;
    this.#step = step;
    this.#button.addEventListener("click", () => {
      remember(this.#name, this.#shown + Math.max(step, this.#shown >> 1));
      this.#shownBefore = this.#shown;
      fill(this.#button, "Loading…");
      onMore();
    });
  }

  get limit() {
    return recall(this.#name) ?? this.#step;
  }

  /** Takes the list's rows once they are shown. The focus goes on to the first new one. */
  settle(rows, hasMore) {
    const firstNew = this.#shownBefore !== null && rows[this.#shownBefore];
    if (document.activeElement === this.#button && (firstNew || !hasMore)) {
      focusIn(firstNew || [...rows].at(-1));
    }
    if (firstNew || !hasMore) this.#shownBefore = null;
    this.#shown = rows.length;
    fill(this.#button, "Show more");
    this.element.hidden = !hasMore;
  }
}

function focusIn(row) {
  const link = row?.querySelector("a");
  if (row && !link) row.tabIndex = -1;
  (link ?? row)?.focus({ preventScroll: true });
}

/** "20 of 69", or "All 69". */
export const extentOf = (shown, total) =>
  shown < total ? `${whole(shown)} of ${whole(total)}` : `All ${whole(total)}`;
