// Words, figures and the elements that hold them. Text is only ever added as text nodes.

/** @typedef {Node|string|false|null|undefined|Content[]} Content */

const DASH = "–";
/** In a unit such as thousands of USD, "20m" on an axis would be read as 20 million USD. */
const IS_UNIT_SCALED = /thousand|illion|000|\b(k|m|mn|bn)\b|\b[kmt](usd|eur|gbp|chf)/i.test(
  RUN.unit ?? "",
);
const FORMATS = new Map();
/** The decimals of every amount in the open view. */
let decimals = 0;

/** @type {(value: ?number, digits: number) => string} */
function fixed(value, digits) {
  if (!Number.isFinite(value)) return DASH;
  if (Math.abs(value) >= 1e18) return value.toExponential(2);
  if (!FORMATS.has(digits)) {
    const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
    FORMATS.set(digits, new Intl.NumberFormat("en-US", options));
  }
  const text = FORMATS.get(digits).format(Math.abs(value));
  return value < 0 && /[1-9]/.test(text) ? `−${text}` : text;
}

/** @type {(value: ?number) => string} */
function amount(value) {
  return fixed(value, decimals);
}

/** @type {(value: ?number) => string} An amount with its sign. */
function change(value) {
  const text = amount(value);
  return value > 0 && /[1-9]/.test(text) ? `+${text}` : text;
}

/** @type {(value: number) => string} A short figure for an axis. */
function brief(value) {
  const size = Math.abs(value);
  if (size >= 1e15) return value.toExponential(1);
  if (IS_UNIT_SCALED && size >= 1e3) return fixed(value, 0);
  const units = [
    [1e12, "tn"],
    [1e9, "bn"],
    [1e6, "m"],
    [1e3, "k"],
  ];
  const [unit, suffix] = units.find(([least]) => size >= least) ?? [1, ""];
  return `${Number((value / unit).toPrecision(6))}${suffix}`.replace("-", "−");
}

/** @type {(probability: number) => string} A setting, with all its digits. */
function percent(probability) {
  return `${Number((probability * 100).toPrecision(10))}%`;
}

/** @type {(part: ?number, whole: ?number) => string} */
function share(part, whole) {
  return part === null || !(whole > 0) ? DASH : `${fixed((100 * part) / whole, 1)}%`;
}

/** @type {(n: number, noun: string) => string} */
function count(n, noun) {
  return `${fixed(n, 0)} ${noun}${n === 1 ? "" : "s"}`;
}

/** @type {(code: string) => string} A code such as `zero_latest`, as words. */
function words(code) {
  return code.charAt(0).toUpperCase() + code.slice(1).replaceAll("_", " ");
}

/** @type {(day: number|string) => string} From days since 1970, or from an ISO date. */
function dateText(day) {
  const date = new Date(typeof day === "number" ? day * DAY : day);
  return date.toLocaleDateString("en-GB", { dateStyle: "long", timeZone: "UTC" });
}

/** @type {(node: Element, attributes: object, children: Content[]) => any} */
function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) node.setAttribute(name, value);
  for (const child of children.flat(Infinity)) if (child) node.append(child);
  return node;
}

/** @type {(tag: string, attributes?: object, ...children: Content[]) => HTMLElement} */
function html(tag, attributes = {}, ...children) {
  return fill(document.createElement(tag), attributes, children);
}

/** @type {(node: Element, ...children: Content[]) => void} */
function refill(node, ...children) {
  node.replaceChildren();
  fill(node, {}, children);
}

/** @type {(...content: Content[]) => HTMLElement} */
function note(...content) {
  return html("p", { class: "note" }, content);
}

/** @type {(label: string, action: () => void) => HTMLElement} */
function button(label, action) {
  const node = html("button", { type: "button" }, label);
  node.addEventListener("click", action);
  return node;
}

/** @type {(place: Place) => string} */
function nameOf(place) {
  return place.segment ?? place.line ?? "Portfolio";
}

/** @type {(place: Place, label?: string) => HTMLElement} */
function link(place, label = nameOf(place)) {
  const keys = Object.entries({ line: place.line, segment: place.segment });
  const query = new URLSearchParams(keys.filter(([, value]) => value !== null));
  return html("a", { href: `#${query}`, class: "name" }, label);
}

/** @type {(id: string, title: string, ...content: Content[]) => HTMLElement} */
function card(id, title, ...content) {
  return html("section", { id }, html("h2", {}, title), content);
}

/** @type {(...cards: Content[]) => HTMLElement} */
function sideBySide(...cards) {
  return html("div", { class: "pair" }, cards);
}

/**
 * A drop-down list, and under it what `draw` makes of the choice.
 * @type {(label: string, options: string[], draw: (choice: string) => Content, first?: string) => Content}
 */
function chooser(label, options, draw, first) {
  const choices = options.map((option) => html("option", {}, option));
  const list = html("select", options.length > 1 ? {} : { disabled: "" }, choices);
  const body = html("div", { class: "chosen" });
  const update = () => refill(body, draw(options[list.selectedIndex]));
  list.selectedIndex = Math.max(0, options.indexOf(first));
  list.addEventListener("change", update);
  update();
  return [html("label", {}, label, list), body];
}

/**
 * A choice among the models that have rows, which opens on the headline if it is one.
 * @type {(rows: Row[], draw: (rows: Row[], model: string) => Content, otherwise: string) => Content}
 */
function byModel(rows, draw, otherwise) {
  const groups = groupBy(rows, (row) => row.model);
  if (!groups.size) return note(otherwise);
  return chooser("Model", [...groups.keys()], (model) => draw(groups.get(model), model), HEADLINE);
}

/** @type {(cells: Content[], kind?: string) => HTMLElement} A cell may be a ready-made `td`. */
function tableRow(cells, kind = "") {
  const cell = (content) => (content?.tagName === "TD" ? content : html("td", {}, content));
  return html("tr", { class: kind }, cells.map(cell));
}

/** @type {(titles: Content[], rows: HTMLElement[], kind?: string) => HTMLElement} */
function table(titles, rows, kind = "") {
  const head = html(
    "thead",
    {},
    html(
      "tr",
      {},
      titles.map((title) => html("th", {}, title)),
    ),
  );
  const node = html("table", { class: kind }, head, html("tbody", {}, rows));
  return html("div", { class: "scroll" }, node);
}

/**
 * A table whose columns are in groups. Each group is a heading, and its columns' titles.
 * @type {(groups: [string, string[]][], rows: HTMLElement[]) => HTMLElement}
 */
function groupedTable(groups, rows) {
  const titles = groups.flatMap(([, own]) => own);
  const heading = ([name, own]) =>
    own.length > 0 && html("th", { colspan: own.length }, name && html("span", {}, name));
  const node = table(titles, rows, "grouped");
  node.querySelector("thead").prepend(html("tr", { class: "groups" }, groups.map(heading)));
  return node;
}

/**
 * The first rows of a table that may have thousands, with a search and a way to see them all.
 * @template T
 * @param {object} list
 * @param {string} list.noun
 * @param {string[]} list.titles
 * @param {T[]} list.items The largest first.
 * @param {(item: T) => string} list.label What the search looks in.
 * @param {(item: T) => HTMLElement} list.row
 * @param {HTMLElement} [list.total] Hidden during a search.
 * @returns {Content}
 */
function longTable({ noun, titles, items, label, row, total }) {
  const FIRST_SHOWN = 25;
  const body = html("div", { class: "chosen" });
  const search = html("input", { type: "search" });
  const update = (most) => {
    const wanted = search.value.toLowerCase();
    const found = items.filter((item) => label(item).toLowerCase().includes(wanted));
    const hidden = found.length - most;
    const rest =
      hidden > 0 &&
      tableRow([remarkCell(`and ${count(hidden, `smaller ${noun}`)}`, titles.length)]);
    refill(
      body,
      table(titles, [...found.slice(0, most).map(row), rest, !wanted && total]),
      hidden > 0 && button(`Show all ${count(found.length, noun)}`, () => update(Infinity)),
    );
  };
  search.addEventListener("input", () => update(FIRST_SHOWN));
  update(FIRST_SHOWN);
  return [items.length > FIRST_SHOWN && html("label", {}, "Find", search), body];
}

/** @type {(text: Content, columns: number) => HTMLElement} A remark across several columns. */
function remarkCell(text, columns) {
  return html("td", { colspan: columns, class: "remark" }, text);
}

/** @type {(summary: Content, draw: () => Content) => HTMLElement} Drawn when it is first opened. */
function folded(summary, draw) {
  const node = html("details", {}, html("summary", {}, summary));
  node.addEventListener("toggle", () => fill(node, {}, [draw()]), { once: true });
  return node;
}
