// Asks the service. The token lasts as long as the tab, and travels only in a header.

import { heldOrAsked } from "./pause.js";

const TOKEN = "stoc.token";
const PATIENCE_MS = 60_000;

export class ApiError extends Error {
  /** The status is 0 if there was no answer. */
  constructor(status, message) {
    super(message);
    this.status = status;
  }

  /** Whether asking again is of no use until the graph changes. */
  get isLasting() {
    return [400, 404].includes(this.status);
  }
}

export const hasToken = () => sessionStorage.getItem(TOKEN) !== null;
export const keepToken = (token) => sessionStorage.setItem(TOKEN, token);
export const forgetToken = () => sessionStorage.removeItem(TOKEN);

/** A parameter that is null is left out, and one that is an array is repeated. */
export async function get(route, parameters = {}, patience = PATIENCE_MS) {
  const pairs = Object.entries(parameters).flatMap(([name, values]) =>
    [values ?? []].flat().map((value) => [name, value]),
  );
  let response;
  try {
    // Relative, so that it works under a proxy's prefix.
    response = await fetch(`v1/${route}?${new URLSearchParams(pairs)}`, {
      headers: hasToken() ? { Authorization: `Bearer ${sessionStorage.getItem(TOKEN)}` } : {},
      cache: "no-store",
      signal: AbortSignal.timeout(patience),
    });
  } catch {
    throw new ApiError(0, "The service does not answer. Check that it is running.");
  }
  const body = await response.json().catch(() => null);
  if (response.ok && body) return body;
  const unexplained = `The answer was not the service's (status ${response.status}).`;
  throw new ApiError(response.status, body?.error ?? unexplained);
}

/** Asks about the labeling and level of a place. */
export const asking = (place) => (route, more) => {
  const parameters = { labeling: place.labeling, level: place.level, ...more };
  return heldOrAsked(JSON.stringify([route, parameters]), () => get(route, parameters));
};

/** For `catch`: what does not exist is null. */
export function nullIfMissing(error) {
  if (error.status === 404) return null;
  throw error;
}
