// The table of communities. The service sorts them, since the page has only some.

import { fill, h } from "../dom.js";
import { percent, roughly, whole } from "../format.js";
import { addressOf } from "../place.js";
import { recall, remember } from "../visits.js";
import { swatch } from "./links.js";
import { More } from "./more.js";

export const PAGE = 100;
const COLUMNS = { communityId: "Id", name: "Name", size: "Size", cohesion: "Cohesion" };
const FALLING_FIRST = ["size", "cohesion"];
const ORDER = "order of communities";

export class CommunityTable {
  #order = recall(ORDER) ?? { sort: "size", descending: true };
  #place;
  #onChange;
  #more;
  #head = h("tr");
  #body = h("tbody");

  /** `place` is where the links lead. `onChange` is to load what `wanted` then says. */
  constructor(place, onChange) {
    this.#place = place;
    this.#onChange = onChange;
    this.#more = new More("communities", PAGE, onChange);
    const table = h("table.communities", h("thead", this.#head), this.#body);
    this.element = h("div.scrolling", table, this.#more.element);
    this.#drawHead();
  }

  /** Parameters of the route `map`. */
  get wanted() {
    return { ...this.#order, limit: this.#more.limit };
  }

  /** Takes the answer, and what was `wanted` when it was asked for. */
  show({ communities, communityCount }, { sort, descending }) {
    fill(
      this.#body,
      communities.map((community) => this.#row(community)),
    );
    this.#body.ariaBusy = String(
      sort !== this.#order.sort || descending !== this.#order.descending,
    );
    this.#more.settle(this.#body.children, communities.length < communityCount);
  }

  #sortBy(sort) {
    const isSame = sort === this.#order.sort;
    this.#order = {
      sort,
      descending: isSame ? !this.#order.descending : FALLING_FIRST.includes(sort),
    };
    remember(ORDER, this.#order);
    this.element.scrollTop = 0;
    this.#body.ariaBusy = "true";
    this.#drawHead();
    this.#onChange();
  }

  #drawHead() {
    const { sort, descending } = this.#order;
    const heading = ([field, title]) =>
      h(
        "th",
        { scope: "col", "aria-sort": field === sort && (descending ? "descending" : "ascending") },
        h("button", { type: "button", click: () => this.#sortBy(field) }, title),
      );
    fill(this.#head, Object.entries(COLUMNS).map(heading));
  }

  #row({ communityId, name, size, cohesion, estimated }) {
    const href = addressOf({ ...this.#place, community: communityId });
    return h(
      "tr",
      h("td.note", swatch(communityId), communityId),
      h("td", h("a.words", { href }, h("bdi", name))),
      h("td", whole(size)),
      h("td", roughly(percent(cohesion), estimated)),
    );
  }
}
