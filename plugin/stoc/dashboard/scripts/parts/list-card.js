// A card with one list, which says if it is cut, and then goes on.

import { fill, h } from "../dom.js";
import { Feed } from "../feed.js";
import { Card, empty, failing } from "./card.js";
import { extentOf, More } from "./more.js";

export class ListCard extends Card {
  #nothing;
  #more;
  #list = h("ul.rows");
  #none;
  #contents;

  /**
   * `onMore` is to load the list up to `limit`. While it is empty, the card shows the text
   * `nothing`, or is hidden if there is no such text. `head` stands above the list.
   */
  constructor({ title, kind, step, nothing, head }, onMore) {
    super(title, kind);
    this.#nothing = nothing;
    this.#more = new More(title, step, onMore);
    this.#none = empty(nothing);
    this.#contents = h("div.listing", head, this.#list, this.#none, this.#more.element);
    this.element.hidden = !nothing;
  }

  get limit() {
    return this.#more.limit;
  }

  /** `total` counts the rows that there are. If that is not known, a full list may go on. */
  list({ rows, total, about }) {
    const shown = rows.slice(0, this.limit);
    const hasMore = total === undefined ? rows.length >= this.limit : shown.length < total;
    const remark = [hasMore && total && extentOf(shown.length, total), about].filter(Boolean);
    this.element.hidden = !this.#nothing && !shown.length;
    this.hold(this.#contents, shown.length > 0 && remark.join(". "));
    this.#none.hidden = shown.length > 0;
    fill(this.#list, shown);
    this.#more.settle(this.#list.children, hasMore);
  }
}

/** One that asks for its own rows. `load` takes a limit, and resolves to what `list` takes. */
export function fedListCard({ load, ...options }) {
  const card = new ListCard(options, () => feed.reload());
  const show = (found) => card.list(found);
  const feed = new Feed({ load: () => load(card.limit), show, fail: failing(card) });
  return { feed, element: card.element };
}
