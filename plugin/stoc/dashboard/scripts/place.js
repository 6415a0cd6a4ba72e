// Where the reader is. It lies in the address, so links can be shared and Back works.

/**
 * `community` and `node` are text or null, and `tau` is a number or null. `from` is the community
 * by which the reader came to a carrier, which tells the partition if it serves several.
 */
export function currentPlace() {
  const given = new URLSearchParams(location.hash.replace(/^#\/?\??/, ""));
  const [labeling, community, node, from] = ["labeling", "community", "node", "from"].map((name) =>
    given.get(name),
  );
  const tau = given.get("tau")?.trim() ? Number(given.get("tau")) : null;
  return { labeling, level: Number(given.get("level") ?? 0), community, node, from, tau };
}

export const isOverview = ({ community, node }) => community === null && node === null;

/** The address of a place, by default in the current labeling and level. */
export function addressOf(place = {}) {
  const { labeling, level } = currentPlace();
  const wanted = { labeling, level, ...place };
  const pairs = Object.entries({ ...wanted, level: wanted.level || null });
  const query = String(new URLSearchParams(pairs.filter(([, value]) => (value ?? null) !== null)));
  return query ? `#/?${query}` : "#/";
}

export const go = (place) => location.assign(addressOf(place));

/** Changes the address, but neither the view nor the history. */
export const note = (place) => history.replaceState(history.state, "", addressOf(place));

/** The status of the place's labeling, if there is such a labeling. */
export function labelingAt(place, { labelings }) {
  const name = place.labeling ?? Object.keys(labelings)[0];
  return Object.hasOwn(labelings, name) ? labelings[name] : null;
}
