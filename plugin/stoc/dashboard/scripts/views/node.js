// One node, with the cards that fit its role. It may move, or go, while it is shown.

import { asking } from "../api.js";
import { h } from "../dom.js";
import { Feed } from "../feed.js";
import { counted, when } from "../format.js";
import { linksTo } from "../names.js";
import { Card, empty } from "../parts/card.js";
import { nodeName } from "../parts/links.js";
import { movesCard, movesOf } from "../parts/moves.js";
import { Subject } from "../parts/subject.js";
import { pathTo } from "../parts/trail.js";
import { recall, remember } from "../visits.js";
import { carrierCards } from "./carrier.js";
import { memberCards } from "./member.js";

const CARDS = { member: memberCards, carrier: carrierCards };
const NO_CARDS = { elements: [], feeds: [] };
/** The caption and the community that the reader last saw, and the move that they witnessed. */
const SEEN = "node as seen";

export function nodeView(place) {
  const ask = (route, more) => asking(place)(route, { node: place.node, ...more });
  const properties = new Card("Properties");
  const moves = movesCard(place);
  const subject = new Subject(nodeName(place), [properties.element, moves.element]);
  let role = null;
  let cards = NO_CARDS;

  async function load() {
    try {
      const profile = await ask("node", { anyRole: true });
      const membership = profile.role === "member" ? await ask("community") : null;
      const move = await moveOf(profile);
      const [trail, link] = await Promise.all([
        pathTo(place, profile.role === "carrier" ? place.from : profile.communityId),
        linksTo(place, [profile.communityId, move?.fromId]),
      ]);
      return { profile, size: membership?.size, move, trail, link };
    } catch (error) {
      if (error.status !== 404) throw error;
      return { absence: await absenceOf(place, error) };
    }
  }

  /** The one since the reader came, if any. */
  async function moveOf({ communityId }) {
    const seen = recall(SEEN);
    if (!seen || seen.communityId === communityId) return seen?.move;
    const [latest] = (await movesOf(place, 1)).moves;
    return { fromId: seen.communityId, toId: communityId, time: latest?.time };
  }

  function show({ absence, profile, size, move, trail, link }) {
    showRole(profile?.role);
    if (absence) {
      properties.show(null);
      return subject.showMissing(nodeName({ ...place, caption: recall(SEEN)?.caption }), absence);
    }
    const { caption, communityId, labels } = profile;
    remember(SEEN, { caption, communityId, move });
    subject.show({
      title: nodeName(profile),
      communityId,
      trail: [...trail, role === "carrier" ? "Carrier" : "Node"],
      facts: [
        labels.length > 0 && labels.map((label) => h("bdi.badge", label)),
        standingOf(profile, link),
        size && counted(size, "member"),
      ],
      news: move && moveInWords(move, link),
    });
    properties.show(propertyList(Object.entries(profile.properties)));
  }

  function showRole(next) {
    if (next === role) return;
    for (const each of cards.feeds) each.stop();
    role = next;
    cards = CARDS[role]?.(place) ?? NO_CARDS;
    subject.hold([cards.elements, properties.element, moves.element]);
    for (const each of cards.feeds) each.reload();
  }

  const feed = new Feed({ load, show, fail: (error) => properties.fail(error) });
  return {
    element: subject.element,
    get feeds() {
      return [feed, moves.feed, ...cards.feeds];
    },
  };
}

function standingOf({ role, communityId, reason }, link) {
  if (role === "carrier") return "It only carries links, so it has no community of its own";
  if (communityId !== null) return ["In ", link(communityId)];
  return reason ?? "Its group is too small for a label";
}

function moveInWords({ fromId, toId, time }, link) {
  const end = time ? ` ${when(time)}.` : ".";
  if (fromId === null) return ["It joined ", link(toId), end];
  if (toId === null) return ["It left ", link(fromId), end];
  return ["It moved from ", link(fromId), " to ", link(toId), end];
}

/** The service's own advice is only right for a key that nobody has had. */
async function absenceOf(place, error) {
  const { moves } = await movesOf(place, 1);
  const seen = recall(SEEN);
  if (!moves.length && !seen) return error.message;
  const departure = moves.find((move) => move.toId === null);
  const lastId = departure?.fromId ?? seen?.communityId ?? null;
  const link = await linksTo(place, [lastId]);
  return [
    "It was deleted, or lost the label or key by which it was selected.",
    lastId !== null && [" It left ", link(lastId), departure ? ` ${when(departure.time)}.` : "."],
  ];
}

const propertyList = (entries) =>
  entries.length
    ? h(
        "dl.properties",
        entries.map(([name, value]) => [h("dt.note", h("bdi", name)), h("dd", h("bdi", value))]),
      )
    : empty("The service holds none of this node.");
