// Leads a line around the discs that it has nothing to do with.

/** In pixels: the room that a line leaves beside a disc, from the wanted to the least. */
const CLEARANCES = [6, 2, 0];
/** How far a corner of the way around a disc may stand out. */
const BULGE = 0.6;
const MOST_DETOURS = 12;

/**
 * The corners of a short way between two of the discs, or null if they are walled off.
 * A disc has `x`, `y` and `r`.
 */
export function routeBetween(from, to, discs, width) {
  const others = discs.filter((disc) => disc !== from && disc !== to);
  for (const clearance of CLEARANCES) {
    const obstacles = others.map(({ x, y, r }) => ({ x, y, r: r + width / 2 + clearance }));
    const route = routeAround(from, to, obstacles);
    if (route) return route;
  }
  return null;
}

/** Few obstacles matter to one line, so each counts only once a way has run into it. */
function routeAround(from, to, obstacles) {
  const isFree = (point) => obstacles.every((each) => distance(point, each) >= each.r);
  const met = [];
  const corners = [];
  let route = [from, to];
  for (let detours = 0; route && detours < MOST_DETOURS; detours++) {
    const legs = d3.pairs(route);
    const hit = obstacles.filter((each) => legs.some(([a, b]) => crosses(a, b, each)));
    if (!hit.length) return route;
    met.push(...hit);
    corners.push(...hit.flatMap(cornersAround).filter(isFree));
    route = shortestWay(from, to, corners, met);
  }
  return null;
}

/** Of a regular polygon whose sides pass just outside. */
function cornersAround({ x, y, r }) {
  const count = Math.ceil(Math.PI / Math.acos(r / (r + BULGE))) + 1;
  return d3.range(count).map((at) => {
    const [east, south] = d3.pointRadial((2 * Math.PI * at) / count, r + BULGE);
    return { x: x + east, y: y + south };
  });
}

/** A* over the corners that can see each other. */
function shortestWay(from, to, corners, obstacles) {
  const stepAt = (point, length) => ({ point, length, left: distance(point, to), previous: null });
  const open = new Set([stepAt(from, 0), ...[...corners, to].map((at) => stepAt(at, Infinity))]);
  for (;;) {
    const step = d3.least(open, (each) => each.length + each.left);
    if (step.length === Infinity) return null;
    if (step.point === to) return pointsUpTo(step);
    open.delete(step);
    for (const next of open) {
      const length = step.length + distance(step.point, next.point);
      if (
        length < next.length &&
        !obstacles.some((each) => crosses(step.point, next.point, each))
      ) {
        Object.assign(next, { length, previous: step });
      }
    }
  }
}

const pointsUpTo = (step) => (step ? [...pointsUpTo(step.previous), step.point] : []);

const distance = (a, b) => Math.sqrt((a.x - b.x) ** 2 + (a.y - b.y) ** 2);

function crosses(a, b, disc) {
  const east = b.x - a.x;
  const south = b.y - a.y;
  const along = ((disc.x - a.x) * east + (disc.y - a.y) * south) / (east ** 2 + south ** 2 || 1);
  const share = Math.max(0, Math.min(along, 1));
  return (a.x + share * east - disc.x) ** 2 + (a.y + share * south - disc.y) ** 2 < disc.r ** 2;
}
