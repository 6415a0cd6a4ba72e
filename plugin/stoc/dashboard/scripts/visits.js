// What the reader did at each entry of the browser's history, so that Back finds it as it was.

import { addressOf, currentPlace, isOverview } from "./place.js";

const STORED = "stoc.visits";
const MOST_KEPT = 100;

/** By id. A visit has a `place`, a `memory`, and as `origin` the overview's visit that led to it. */
const visits = new Map(JSON.parse(sessionStorage.getItem(STORED)));
let currentId = null;

const current = () => visits.get(currentId);

export const recall = (name) => current().memory[name];

export function remember(name, value) {
  current().memory[name] = value;
}

/** The overview at which the reader began, if they came from one. */
export const startingPlace = () => visits.get(current().origin)?.place;

/** To be called at the start, and whenever the address has changed. */
export function arrive() {
  const id = history.state?.visit ?? Math.random().toString(36);
  const visit = visits.get(id) ?? newVisit(id, currentPlace());
  history.replaceState({ visit: id }, "");
  visits.delete(id); // the latest come last
  visits.set(id, visit);
  currentId = id;
}

/** For after a reload, or a visit to another site. */
export function storeVisits() {
  sessionStorage.setItem(STORED, JSON.stringify([...visits].slice(-MOST_KEPT)));
}

function newVisit(id, place) {
  const originId = current()?.origin;
  const origin = visits.get(originId);
  if (!isOverview(place)) {
    return { place, memory: {}, origin: origin?.place.labeling === place.labeling && originId };
  }
  const isReturn = origin && addressOf(origin.place) === addressOf(place);
  return { place, memory: isReturn ? { ...origin.memory } : {}, origin: id };
}
