// All communities of a level.

import { h } from "../dom.js";
import { percent } from "../format.js";
import { atlas } from "../parts/atlas.js";
import { Card, empty } from "../parts/card.js";
import { eventsCard } from "../parts/events.js";
import { bar, figure, rows } from "../parts/lists.js";
import { sizeChart } from "../parts/sizes.js";
import { labelingAt } from "../place.js";

export function overview(place) {
  document.title = "Communities · stoc";
  const sizes = new Card("Members by community size");
  const attributes = new Card("Attributes");
  const communities = atlas({
    place,
    titles: ["Map", "Communities"],
    others: [sizes],
    onShow: ({ sizeBands }) => sizes.show(sizeBands.length ? sizeChart(sizeBands) : empty("None.")),
  });
  const events = eventsCard(place);
  const cards = [communities.elements, events.element, sizes.element, attributes.element];
  return {
    element: h("div", h("h1.unseen", { tabindex: -1 }, "All communities"), h("div.grid", cards)),
    feeds: [communities.feed, events.feed],
    update: (status) => showAttributes(attributes, labelingAt(place, status) ?? { attributes: {} }),
  };
}

function showAttributes(card, { attributes, learned }) {
  const weights = new Map(Object.entries(learned?.attributes ?? {}));
  const listed = Object.entries(attributes).map(([name, { kind, usable, unusable, missing }]) => {
    const coverage = usable / (usable + unusable + missing || 1);
    return { name, kind, share: weights.size ? (weights.get(name)?.weight ?? 0) : coverage };
  });
  if (!listed.length) return card.show(empty("None is in use, so only links count."));
  if (learned?.attributeWeight === 0) {
    return card.show(empty("They have no weight against the links, so only links count."));
  }
  const total = weights.size ? d3.sum(listed, (each) => each.share) || 1 : 1;
  card.show(
    rows(
      listed.sort((one, other) => other.share - one.share),
      ({ name, kind, share }) => [
        h("span.clipped", { title: name }, h("bdi", name), h("span.note", ` ${kind}`)),
        bar(share / total),
        figure(percent(share / total)),
      ],
    ),
    weights.size ? "Learned weights" : "Members that have a value",
  );
}
