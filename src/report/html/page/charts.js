// Axes and marks, in SVG.

/** @typedef {[number, number]} Pair */
/**
 * @typedef {object} Axis
 * @property {(?number)[]} values What the axis must cover.
 * @property {string} [label]
 * @property {(value: number) => string} [format]
 * @property {number[]} [ticks] In place of round numbers.
 * @property {boolean} [isWhole] Whether ticks must be whole numbers.
 */

/** @type {(tag: string, attributes?: object, ...children: Content[]) => SVGElement} */
function svg(tag, attributes = {}, ...children) {
  return fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
}

/** @type {(name: string, width: number, height: number, ...children: Content[]) => SVGElement} */
function canvas(name, width, height, ...children) {
  const viewBox = `0 0 ${width} ${height}`;
  return svg("svg", { viewBox, role: "img", "aria-label": name, class: "chart" }, children);
}

/** @type {(x: number, y: number, text: string, anchor?: string, kind?: string) => SVGElement} */
function caption(x, y, text, anchor = "middle", kind = "") {
  return svg("text", { x, y, "text-anchor": anchor, class: kind }, text);
}

/** @type {(x1: number, y1: number, x2: number, y2: number, kind: string) => SVGElement} */
function rule(x1, y1, x2, y2, kind) {
  return svg("line", { x1, y1, x2, y2, class: kind });
}

/** @type {(xs: Pair, ys: Pair, kind: string) => SVGElement} At least a hairline each way. */
function box(xs, ys, kind) {
  const [width, height] = [xs, ys].map(([a, b]) => Math.max(1, Math.abs(b - a)));
  return svg("rect", { x: Math.min(...xs), y: Math.min(...ys), width, height, class: kind });
}

/** @type {(values: (?number)[]) => Pair} The least and the most, with a margin. */
function extent(values) {
  const known = ascending(values.filter(Number.isFinite));
  const [low, high] = [known[0] ?? 0, known.at(-1) ?? 0];
  const isFlat = high - low <= 1e-9 * Math.abs(high);
  const margin = isFlat ? Math.abs(high) * 0.1 || 1 : (high - low) * 0.04;
  return [low - margin, high + margin];
}

/** @type {(domain: Pair, most: number, isWhole?: boolean) => number[]} */
function roundTicks([low, high], most, isWhole) {
  const rough = Math.max((high - low) / most, isWhole ? 1 : 0);
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough);
  const first = Math.ceil(low / step);
  const length = Math.floor(high / step) - first + 1;
  // One tick gives no scale, and five steps always leave two.
  if (length < 2 && most < 5) return roundTicks([low, high], 5, isWhole);
  return Array.from({ length }, (_, i) => (first + i) * step);
}

/** @type {(domain: Pair, range: Pair) => (value: number) => number} Far values stay drawable. */
function scale([low, high], [from, to]) {
  return (value) => from + (to - from) * Math.max(-99, Math.min(99, (value - low) / (high - low)));
}

/** @type {(ages: number[]) => Axis} Ticks at whole years, where the ages are long enough. */
function ageAxis(ages) {
  const [low, high] = extent(ages);
  const years = roundTicks([low / 12, high / 12], 10, true);
  const ticks = years.length > 2 ? years.map((year) => 12 * year) : undefined;
  return { values: ages, label: "Age in months", ticks, isWhole: true, format: String };
}

/** @type {(years: number[], label: string) => Axis} */
function yearAxis(years, label) {
  const values = [...years, Math.floor(ascending(years)[0])];
  return { values, label, isWhole: true, format: String };
}

/** A chart with two axes. Marks are given in the data's units, and clipped to the frame. */
class Plot {
  /** @param {string} name @param {Axis} across @param {Axis} up */
  constructor(name, across, up) {
    const [xs, ys] = [extent(across.values), extent(up.values)];
    const labelled = (axis, domain, most) => {
      const ticks = axis.ticks ?? roundTicks(domain, most, axis.isWhole);
      return ticks.map((tick) => [tick, (axis.format ?? brief)(tick)]);
    };
    const longest = (labels) => Math.max(4, ...labels.map(([, text]) => text.length));
    const rows = labelled(up, ys, 7);
    const columns = labelled(across, xs, Math.min(9, 42 / longest(labelled(across, xs, 9))));
    const [width, height, left, top] = [540, 280, 14 + 8 * longest(rows), 24];
    const [right, bottom] = [width - 4 * longest(columns), height - 40];
    this.x = scale(xs, [left, right]);
    this.y = scale(ys, [bottom, top]);
    this.xs = xs;
    this.ys = ys;
    const frame = { x: left, y: top, width: right - left, height: bottom - top };
    this.marks = svg("svg", { ...frame, viewBox: Object.values(frame).join(" ") });
    this.node = canvas(
      name,
      width,
      height,
      rows.map(([tick, text]) => [
        rule(left, this.y(tick), right, this.y(tick), "grid"),
        caption(left - 6, this.y(tick) + 4, text, "end"),
      ]),
      columns.map(([tick, text]) => [
        rule(this.x(tick), bottom, this.x(tick), bottom + 4, "axis"),
        caption(this.x(tick), bottom + 17, text),
      ]),
      rule(left, bottom, right, bottom, "axis"),
      caption((left + right) / 2, height - 4, across.label),
      caption(0, 12, up.label, "start"),
      this.marks,
    );
  }

  /** @param {Pair[]} points @returns {string} */
  coordinates(points) {
    const known = points.filter((point) => point.every(Number.isFinite));
    return known.map(([x, y]) => `${this.x(x).toFixed(1)},${this.y(y).toFixed(1)}`).join(" ");
  }

  /** @param {Pair[]} points @param {string} kind */
  line(points, kind) {
    this.marks.append(svg("polyline", { points: this.coordinates(points), class: kind }));
  }

  /** @param {number} y */
  level(y) {
    this.line(
      this.xs.map((x) => [x, y]),
      "axis",
    );
  }

  /** @param {[number, ?number, ?number][]} spans Each x with its two ends. @param {string} kind */
  band(spans, kind) {
    const lower = spans.map(([x, low]) => [x, low]);
    const upper = spans.map(([x, , high]) => [x, high]).reverse();
    const points = this.coordinates([...lower, ...upper]);
    this.marks.append(svg("polygon", { points, class: kind }));
  }

  /** @param {[number, ?number, string?][]} points Each with its tooltip. @param {string} kind */
  dots(points, kind) {
    const r = points.length > 300 ? 1.6 : 3;
    for (const [x, y, tip] of points.filter((point) => Number.isFinite(point[1]))) {
      const title = tip && svg("title", {}, tip);
      this.marks.append(svg("circle", { cx: this.x(x), cy: this.y(y), r, class: kind }, title));
    }
  }
}

/** @type {(...keys: ([string, string]|false)[]) => HTMLElement} Each key is a class and a label. */
function legend(...keys) {
  const key = ([kind, label]) => html("span", {}, html("i", { class: kind }), label);
  return html("p", { class: "legend" }, keys.filter(Boolean).map(key));
}
