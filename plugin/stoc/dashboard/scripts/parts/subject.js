// The frame of a view about one community or node, which may change or end while it is shown.

import { fill, h } from "../dom.js";
import { hueOf } from "./links.js";
import { homeLink } from "./trail.js";

export class Subject {
  #trail = h("nav.note", { "aria-label": "Breadcrumb" });
  #title = h("h1", { tabindex: -1 });
  #facts = h("p.facts");
  #news = h("div.news", { role: "status" });
  #cards = h("div.grid");
  element = h(
    "div",
    h("header.subject", this.#trail, this.#title, this.#facts),
    this.#news,
    this.#cards,
  );

  constructor(title, cards) {
    this.hold(cards);
    this.show({ title });
  }

  hold(cards) {
    this.#cards.replaceChildren(...cards.flat(Infinity).filter(Boolean));
  }

  /** `news` is a sentence about what has happened. */
  show({ title, communityId = null, trail = [], facts = [], news }) {
    const spans = (items) => items.filter(Boolean).map((item) => h("span", null, item));
    fill(this.#trail, spans([homeLink(), ...trail]));
    fill(this.#title, title);
    fill(this.#facts, spans(facts));
    fill(this.#news, news && h("p.banner", null, news));
    document.title = `${this.#title.textContent} · stoc`;
    this.element.className = hueOf(communityId);
    this.#cards.classList.remove("missing");
  }

  /** Hides the cards, but for those of the class `lasting`. */
  showMissing(title, news) {
    this.show({ title, news });
    this.#cards.classList.add("missing");
  }
}
