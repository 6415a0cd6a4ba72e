// A node's own circle, under a slider for tau.

import { asking } from "../api.js";
import { fill, h } from "../dom.js";
import { Rings } from "../drawings/rings.js";
import { Feed } from "../feed.js";
import { counted, decimal, whole } from "../format.js";
import { note } from "../place.js";
import { Card, empty, failing } from "./card.js";
import { nearbyOf, nearbyRows } from "./lists.js";
import { More } from "./more.js";

const NEAREST = 200;
/** A whole circle can span the graph, and changes would wait for it. */
const STOP_AT = 5000;
const HOW_IT_COUNTS =
  "It counts only nodes that are reached through near ones. Others may be as near: see Similar nodes.";

export function circleCard(place) {
  const card = new Card("Its circle", "stage");
  const rings = new Rings();
  const range = { type: "range", min: 0, max: 1, step: 0.01, "aria-label": "tau" };
  const slider = h("input", { ...range, input: slide, change: () => choose(slider.valueAsNumber) });
  const reading = h("span.figure");
  const reset = h("button", { type: "button", click: () => choose(null) }, "As tuned");
  const list = h("ul.rows");
  const alone = empty("No linked node is this near. Raise tau to widen the circle.");
  const more = new More("circle", NEAREST, () => feed.reload());
  const contents = h(
    "div.circle",
    h("div.slider", h("span", "tau"), slider, reading, reset),
    rings.element,
    h("div.scrolling", list, alone, more.element),
    h("p.note", HOW_IT_COUNTS),
  );
  /** Null for the tuned one. */
  let tau = place.tau;

  function slide() {
    tau = slider.valueAsNumber;
    showTau(tau);
    feed.reload();
  }

  function choose(chosen) {
    if (chosen !== tau) {
      tau = chosen;
      feed.reload();
    }
    note({ node: place.node, tau });
  }

  function showTau(value) {
    slider.value = value;
    fill(reading, decimal(value));
    reset.ariaDisabled = String(tau === null);
    rings.showTau(value);
  }

  function show(circle) {
    const [centre, ...others] = nearbyOf(circle);
    card.hold(contents, remarkOn(circle));
    rings.show(centre, others);
    showTau(tau ?? circle.tau);
    fill(list, nearbyRows(others));
    alone.hidden = others.length > 0;
    more.settle(list.children, circle.nodes.length < circle.size);
  }

  const feed = new Feed({
    load: () =>
      asking(place)("around", {
        node: place.node,
        tau,
        limit: more.limit + 1,
        stopAt: STOP_AT,
        details: true,
      }),
    show,
    fail: failing(card),
  });
  return { feed, element: card.element };
}

function remarkOn({ size, tau, nodes }) {
  const within = `within ${decimal(tau)}`;
  if (size >= STOP_AT)
    return `${whole(STOP_AT)} or more ${within}; the nearest of those found first`;
  const count = `${counted(size - 1, "other node")} ${within}`;
  return size > nodes.length ? `${count}; the nearest ${whole(nodes.length - 1)} are shown` : count;
}
