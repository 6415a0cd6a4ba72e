// A community's members, a page at a time.

import { fill, h } from "../dom.js";
import { whole } from "../format.js";
import { recall, remember } from "../visits.js";
import { Card } from "./card.js";
import { nodeLink } from "./links.js";

const PAGE = 60;
const OFFSET = "offset of members";

export class MemberPages {
  card = new Card("All members");
  #offset = recall(OFFSET) ?? 0;
  #size = 0;
  #list = h("ul.keys");
  #back;
  #on;
  #contents;

  /** `onTurn` is to call `load`. */
  constructor(onTurn) {
    const button = (text, step) =>
      h("button", { type: "button", click: () => this.#turn(step) && onTurn() }, text);
    this.#back = button("Previous", -PAGE);
    this.#on = button("Next", PAGE);
    this.#contents = h("div", this.#list, h("div.foot", this.#back, this.#on));
  }

  /** `describe` asks for the community. If the page has emptied, this gives the last one. */
  async load(describe) {
    const offset = this.#offset;
    const described = await describe({ limit: PAGE, offset, details: true });
    if (offset === 0 || offset < described.size) return { ...described, offset };
    this.#offset = PAGE * Math.floor((described.size - 1) / PAGE);
    return this.load(describe);
  }

  show({ members, captions, size, offset }) {
    this.#size = size;
    remember(OFFSET, this.#offset);
    const range = `${whole(offset + 1)} to ${whole(offset + members.length)} of ${whole(size)}`;
    this.card.hold(this.#contents, `${range}, by key`);
    fill(
      this.#list,
      members.map((node, at) => h("li", nodeLink({ node, caption: captions[at] }))),
    );
    this.#back.ariaDisabled = String(offset === 0);
    this.#on.ariaDisabled = String(offset + PAGE >= size);
    this.#back.parentNode.hidden = size <= PAGE;
  }

  #turn(step) {
    const offset = this.#offset + step;
    if (offset < 0 || (step > 0 && offset >= this.#size)) return false;
    this.#offset = offset;
    return true;
  }
}
