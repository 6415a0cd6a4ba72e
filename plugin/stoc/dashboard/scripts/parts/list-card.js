// A card with one list, which asks for its own rows and can go on.

import { fill, h } from "../dom.js";
import { Feed } from "../feed.js";
import { Card, empty, failing } from "./card.js";
import { More } from "./more.js";

/**
 * `load` takes a limit, and resolves to the `rows` as elements, `hasMore` and a `remark`.
 * An empty list shows the text `nothing`. Without that, the card is hidden.
 */
export function listCard({ title, kind, step, load, nothing, head }) {
  const card = new Card(title, kind);
  const more = new More(title, step, () => feed.reload());
  const list = h("ul.rows");
  const none = empty(nothing);
  const contents = h("div.filling", head, list, none, more.element);
  card.element.hidden = !nothing;

  function show({ rows, hasMore, remark }) {
    card.element.hidden = !nothing && !rows.length;
    card.hold(contents, rows.length > 0 && remark);
    none.hidden = rows.length > 0;
    fill(list, rows);
    more.settle(list.children, hasMore);
  }

  const feed = new Feed({ load: () => load(more.limit), show, fail: failing(card) });
  return { feed, element: card.element };
}
