// While the page is paused, a question that was answered before gets the same answer again.

const PAUSED = "stoc.paused";
const MOST_HELD = 300;

/** By address, the latest last. */
const held = new Map();

export const isPaused = () => sessionStorage.getItem(PAUSED) !== null;

export function togglePause() {
  if (!isPaused()) return sessionStorage.setItem(PAUSED, "");
  sessionStorage.removeItem(PAUSED);
  held.clear();
}

/** `ask` returns the promise of an answer. */
export function heldOrAsked(address, ask) {
  if (isPaused() && held.has(address)) return held.get(address).answer;
  const answer = ask();
  held.delete(address);
  held.set(address, { answer, isOutdated: false });
  if (held.size > MOST_HELD) held.delete(held.keys().next().value);
  answer.catch((error) => error.isLasting || held.delete(address));
  return answer;
}

/** For when the graph has changed. The open view may still show these answers, so they stay. */
export function outdateAnswers() {
  for (const each of held.values()) each.isOutdated = true;
}

/** For when another view opens. */
export function dropOutdatedAnswers() {
  if (isPaused()) return;
  for (const [address, { isOutdated }] of held) if (isOutdated) held.delete(address);
}
