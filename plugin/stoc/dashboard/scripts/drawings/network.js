// Dots and the lines between them, to zoom, to point at, and to walk with the arrow keys.

import { h } from "../dom.js";
import { withTooltips } from "../parts/tooltip.js";
import { layOut } from "./layout.js";
import { routeBetween } from "./routes.js";

const MARGIN = 22;
const MOST_STRETCH = 1.3;
const LEAST_RADIUS = 2.5;
const ZOOM_STEP = 1.5;
const DIRECTIONS = { ArrowLeft: [-1, 0], ArrowRight: [1, 0], ArrowUp: [0, -1], ArrowDown: [0, 1] };

export class Network {
  #options;
  #dots = [];
  #lines = [];
  #svg = d3.create("svg").attr("role", "group");
  #lineLayer = this.#svg.append("g").attr("class", "lines");
  #dotLayer = this.#svg.append("g");
  #labelLayer = this.#svg.append("g").attr("class", "labels").attr("aria-hidden", true);
  #zoom = d3.zoom().scaleExtent([1, 12]);
  #entry = null;

  /**
   * `forces` are as for `layOut`. `labelsOf` takes the dots, which then have their place on the
   * screen as `at`, and returns lines of `text` with `x`, `y` and maybe a `kind`. With `detours`,
   * lines go around other dots, and one that cannot is left out.
   */
  constructor({ name, forces, largestScale, labelsOf, legend, detours }) {
    this.#options = { forces, largestScale, labelsOf, detours };
    // A plain wheel, or one finger, is left to scroll the page.
    this.#zoom
      .filter((event) =>
        event.type === "wheel" ? event.ctrlKey || event.metaKey : event.touches?.length !== 1,
      )
      .wheelDelta((event) => -Math.max(-25, Math.min(25, event.deltaY)) / 100)
      .on("zoom", () => this.#draw());
    this.#svg.attr("aria-label", name).call(this.#zoom);
    this.#svg.on("keydown", (event) => this.#onKey(event));
    const button = (label, text, click) =>
      h("button", { type: "button", "aria-label": label, click }, text);
    const buttons = h(
      "div.zoom",
      button("Zoom in", "+", () => this.#zoomBy(ZOOM_STEP)),
      button("Zoom out", "−", () => this.#zoomBy(1 / ZOOM_STEP)),
    );
    this.element = h("div.network", this.#svg.node(), buttons, legend);
    new ResizeObserver(() => this.#place()).observe(this.element);
  }

  /** A dot also has a `kind`, `tips` and an `href`; a line a `kind` and a `width`. */
  show(dots, lines) {
    const { clientWidth, clientHeight } = this.#svg.node();
    const aspect = Math.max(0.7, Math.min(clientWidth / clientHeight || 1, 1.8));
    layOut(dots, lines, this.#dots, { ...this.#options.forces, aspect });
    this.#dots = dots;
    this.#lines = lines;
    this.#lineLayer
      .selectAll("g")
      .data(lines)
      .join("g")
      .attr("class", (line) => line.kind)
      .attr("stroke-width", (line) => line.width);
    const focused = this.#svg.node().contains(document.activeElement) && document.activeElement;
    this.#dotLayer
      .selectAll("a")
      .data(dots, (dot) => dot.id)
      .join((entering) => entering.append("a").call((link) => link.append("rect")))
      .attr("class", (dot) => `dot ${dot.kind}`)
      .attr("href", (dot) => dot.href)
      .attr("role", "link")
      .attr("aria-label", (dot) => dot.tips.filter(Boolean).join(", "))
      .call(withTooltips, (dot) => dot.tips)
      .on("pointerenter focus", (_, dot) => this.#highlight(dot))
      .on("pointerleave blur", () => this.#highlight(null));
    if (focused) focused.focus({ preventScroll: true }); // a change of order takes it away
    this.#enterAt(dots.find((dot) => dot.id === this.#entry) ?? dots[0]);
    this.#highlight(null);
    this.#place();
  }

  /** Fits all dots into the frame, as if there were no zoom. */
  #place() {
    const { clientWidth: width, clientHeight: height } = this.#svg.node();
    if (!width || !this.#dots.length) return;
    const across = fitting(this.#dots, "x", width);
    const down = fitting(this.#dots, "y", height);
    const scale = Math.min(across.scale, down.scale, this.#options.largestScale);
    // Room that is left in one direction goes to the gaps.
    const onScreen = ({ size, middle, scale: most }, value) =>
      size / 2 + Math.min(most, MOST_STRETCH * scale) * (value - middle);
    this.#zoom.translateExtent([
      [0, 0],
      [width, height],
    ]);
    for (const dot of this.#dots) {
      const r = Math.max(scale * dot.r, LEAST_RADIUS);
      dot.fitted = { x: onScreen(across, dot.x), y: onScreen(down, dot.y), r };
    }
    const discs = this.#options.detours ? this.#dots.map((dot) => dot.fitted) : [];
    for (const line of this.#lines) {
      line.route = routeBetween(line.source.fitted, line.target.fitted, discs, line.width) ?? [];
    }
    this.#draw();
  }

  /** Text and lines keep their size under a zoom. */
  #draw() {
    const { clientWidth: width, clientHeight: height } = this.#svg.node();
    if (!this.#dots[0]?.fitted) return;
    const zoom = d3.zoomTransform(this.#svg.node());
    const zoomed = ({ x, y, r }) => ({ x: zoom.applyX(x), y: zoom.applyY(y), r: zoom.k * r });
    for (const dot of this.#dots) dot.at = zoomed(dot.fitted);
    this.#lineLayer
      .selectAll("g")
      .selectAll("line")
      .data((line) => d3.pairs(line.route.map(zoomed)))
      .join("line")
      .attr("x1", ([from]) => from.x)
      .attr("y1", ([from]) => from.y)
      .attr("x2", ([, to]) => to.x)
      .attr("y2", ([, to]) => to.y);
    this.#dotLayer
      .selectAll("a")
      .select("rect")
      .attr("x", ({ at }) => at.x - at.r)
      .attr("y", ({ at }) => at.y - at.r)
      .attr("width", ({ at }) => 2 * at.r)
      .attr("height", ({ at }) => 2 * at.r)
      .attr("rx", ({ at, kind }) => (kind === "carrier" ? 2 : at.r));
    this.#labelLayer
      .selectAll("text")
      .data(this.#options.labelsOf(this.#dots, { width, height }))
      .join("text")
      .attr("class", (label) => label.kind)
      .attr("x", (label) => label.x)
      .attr("y", (label) => label.y)
      .text((label) => label.text);
  }

  #highlight(dot) {
    const own = this.#lines.filter(({ source, target }) => source === dot || target === dot);
    const near = new Set([dot, ...own.flatMap(({ source, target }) => [source, target])]);
    this.#svg.classed("pointing", dot !== null);
    this.#lineLayer.selectAll("g").classed("near", (line) => own.includes(line));
    this.#dotLayer.selectAll("a").classed("near", (each) => near.has(each));
  }

  /** The whole drawing is one stop for the tab key. Returns the dot's element. */
  #enterAt(dot) {
    this.#entry = dot.id;
    const links = this.#dotLayer.selectAll("a").attr("tabindex", (each) => (each === dot ? 0 : -1));
    return links.filter((each) => each === dot).node();
  }

  #onKey(event) {
    const from = d3.select(event.target).datum();
    if (!from || event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key in DIRECTIONS) {
      event.preventDefault();
      const next = nearestTowards(DIRECTIONS[event.key], from, this.#dots) ?? from;
      const [x, y] = d3.zoomTransform(this.#svg.node()).invert([next.at.x, next.at.y]);
      this.#svg.call(this.#zoom.translateTo, x, y);
      this.#enterAt(next).focus({ preventScroll: true });
    } else if ("+=-".includes(event.key)) {
      this.#zoomBy(event.key === "-" ? 1 / ZOOM_STEP : ZOOM_STEP, [from.at.x, from.at.y]);
    }
  }

  #zoomBy(factor, centre) {
    this.#svg.call(this.#zoom.scaleBy, factor, centre);
  }
}

function fitting(dots, axis, size) {
  const [low, high] = d3.extent(dots.flatMap((dot) => [dot[axis] - dot.r, dot[axis] + dot.r]));
  return { size, middle: (low + high) / 2, scale: (size - 2 * MARGIN) / (high - low) };
}

function nearestTowards([east, south], from, dots) {
  const ahead = (dot) => (dot.x - from.x) * east + (dot.y - from.y) * south;
  const aside = (dot) => Math.abs((dot.x - from.x) * south + (dot.y - from.y) * east);
  return d3.least(
    dots.filter((dot) => ahead(dot) > 0),
    (dot) => ahead(dot) + 2 * aside(dot),
  );
}
