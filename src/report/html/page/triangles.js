// Triangles and their link ratios.

/** @typedef {{cumulative: ?number, incremental: ?number}} Cell */
/** @typedef {{label: string, start: number, cells: Map<number, Cell>}} Origin */
/** @typedef {{ages: number[], origins: Origin[]}} Triangle */

/** @type {(origins: Origin[]) => Triangle} */
function triangleOf(origins) {
  const ages = ascending(new Set(origins.flatMap((origin) => [...origin.cells.keys()])));
  return { ages, origins: origins.sort((a, b) => a.start - b.start) };
}

/** @type {(a: ?number, b: ?number) => ?number} Unknown if either is. */
function plus(a, b) {
  return Number.isFinite(a) && Number.isFinite(b) ? a + b : null;
}

/** @type {(segment: Place) => Map<string, Triangle>} By measure. */
function trianglesOf(segment) {
  const origin = (rows) => {
    const cells = new Map(rows.map((row) => [row.age_months, row]));
    return { label: rows[0].origin, start: rows[0].origin_start, cells };
  };
  const measures = [...groupBy(rowsOf(segment, "triangles"), (row) => row.measure)];
  return new Map(
    measures.map(([measure, rows]) => [
      measure,
      triangleOf([...groupBy(rows, (row) => row.origin).values()].map(origin)),
    ]),
  );
}

/** @type {(parts: Triangle[]) => Triangle} A cell is known if it is in every part that has its origin. */
function added(parts) {
  const origins = groupBy(
    parts.flatMap((part) => part.origins),
    (origin) => origin.label,
  );
  const add = ([first, ...rest]) => {
    const cells = new Map(first.cells);
    for (const other of rest) {
      for (const [age, cell] of cells) {
        const cumulative = plus(cell.cumulative, other.cells.get(age)?.cumulative);
        cells.set(age, {
          cumulative,
          incremental: plus(cell.incremental, other.cells.get(age)?.incremental),
        });
      }
    }
    return { ...first, cells };
  };
  return triangleOf([...origins.values()].map(add));
}

/** @type {(triangle: Triangle) => Triangle} With the increments that follow from the cumulatives. */
function withIncrements({ ages, origins }) {
  const complete = (origin) => {
    const cells = new Map();
    ages.forEach((age, column) => {
      const cell = origin.cells.get(age);
      if (!cell) return;
      const before = column ? (origin.cells.get(ages[column - 1])?.cumulative ?? NaN) : 0;
      cells.set(age, { ...cell, incremental: cell.incremental ?? plus(cell.cumulative, -before) });
    });
    return { ...origin, cells };
  };
  return { ages, origins: origins.map(complete) };
}

/** @type {(segments: Place[]) => Map<string, Triangle>} The measures that every segment has. */
function totalTriangles(segments) {
  const all = segments.flatMap((segment) => [...trianglesOf(segment)]);
  const shared = [...groupBy(all, ([measure]) => measure)].filter(
    ([, of]) => of.length === segments.length,
  );
  return new Map(
    shared.map(([measure, of]) => [measure, added(of.map(([, part]) => withIncrements(part)))]),
  );
}

/** @type {(triangles: Map<string, Triangle>, measure: string, layer: ?string) => Triangle} */
function layerOf(triangles, measure, layer) {
  const suffixes = { excess: ["_excess"], gross: ["", "_excess"] }[layer] ?? [""];
  return added(suffixes.map((suffix) => triangles.get(measure + suffix)).filter(Boolean));
}

/** @type {(triangles: Map<string, Triangle>) => HTMLElement} */
function triangleCard(triangles) {
  const views = new Map();
  for (const [measure, triangle] of triangles) {
    const name = words(measure) + (triangles.has(`${measure}_excess`) ? " under the cap" : "");
    for (const basis of ["cumulative", "incremental"])
      views.set(`${name}, ${basis}`, [triangle, basis]);
  }
  const draw = (view) => {
    const [{ ages, origins }, basis] = views.get(view);
    const valuation = Date.parse(RUN.valuation_date) / DAY;
    const row = ({ label, start, cells }) => {
      const isPast = (age) => cells.has(age) || periodEnd(start, age) <= valuation;
      return tableRow([
        label,
        ...ages.map((age) => isPast(age) && amount(cells.get(age)?.[basis])),
      ]);
    };
    const known = origins.filter(({ cells }) =>
      [...cells.values()].some((cell) => cell[basis] !== null),
    );
    const hidden = origins.length - known.length;
    return [
      table(["Origin", ...ages.map(String)], known.map(row), "triangle"),
      note(
        "Ages are in months. A dash is an unknown amount. ",
        hidden && `Not shown: ${count(hidden, "origin")} with no known ${basis} amount.`,
      ),
    ];
  };
  return card("triangle", "Triangle", views.size > 0 && chooser("Losses", [...views.keys()], draw));
}

/** @type {(origin: Origin, from: number, to: number) => ?number} */
function linkRatio({ cells }, from, to) {
  const [before, after] = [cells.get(from)?.cumulative, cells.get(to)?.cumulative];
  return before && Number.isFinite(after) ? after / before : null;
}

/**
 * Link ratios, shaded by how far each lies from the median at its age.
 * @type {(triangle: Triangle, factors: Row[]) => Content}
 */
function heatMap({ ages, origins }, factors) {
  const steps = ages.slice(1).map((to, column) => {
    const from = ages[column];
    const ratios = ascending(
      origins.map((origin) => linkRatio(origin, from, to)).filter(Number.isFinite),
    );
    const median = (ratios[(ratios.length - 1) >> 1] + ratios[ratios.length >> 1]) / 2;
    const gaps = ascending(ratios.map((ratio) => Math.abs(ratio - median)));
    // The floor keeps differences that the printed digits do not show from being shaded.
    return { from, to, median, unit: Math.max(gaps[gaps.length >> 1], 0.001) };
  });
  if (!steps.length) return note("One age gives no link ratios.");
  const leftOut = new Map(
    factors
      .filter((row) => row.kind === "left_out")
      .map((row) => [`${row.origin} ${row.age_months}`, row]),
  );
  const why = (row) => words(row.reason ?? "") + (row.note ? `: ${row.note}` : "");
  const cell = (origin, { from, to, median, unit }) => {
    const [ratio, out] = [linkRatio(origin, from, to), leftOut.get(`${origin.label} ${from}`)];
    if (out) return html("td", { class: "left-out", title: why(out) }, fixed(ratio, 3));
    if (ratio === null) return origin.cells.has(to) && DASH;
    const depth = Math.min(3, Math.floor(Math.abs(ratio - median) / unit));
    return html("td", { class: `${ratio > median ? "high" : "low"}-${depth}` }, fixed(ratio, 3));
  };
  const rows = origins.map((origin) => [origin.label, ...steps.map((step) => cell(origin, step))]);
  const selection = [
    ["age_to_age", "Selected"],
    ["to_ultimate", "To horizon"],
  ].map(([kind, label]) => {
    const own = factors.filter((row) => row.kind === kind && row.origin === null);
    const at = ({ from, to }) =>
      own.find(
        (row) => row.age_months === from && (kind === "to_ultimate" || row.to_age_months === to),
      );
    return (
      own.length > 0 &&
      tableRow([label, ...steps.map((step) => fixed(at(step)?.factor, 3))], "total")
    );
  });
  const reasons = [...groupBy([...leftOut.values()], why)].map(
    ([reason, of]) => `${reason} (${of.length})`,
  );
  const filled = rows
    .filter((cells) => cells.some((each) => each.tagName))
    .map((cells) => tableRow(cells));
  return [
    table(
      ["Origin", ...steps.map(({ from, to }) => `${from}–${to}`)],
      [...filled, ...selection],
      "triangle",
    ),
    legend(
      ["low-3", "Below the median at that age"],
      ["high-3", "Above it"],
      leftOut.size > 0 && ["left-out", "Left out"],
    ),
    reasons.length > 0 && note(`Left out: ${reasons.join("; ")}.`),
  ];
}

/** @type {(triangles: Map<string, Triangle>) => HTMLElement} Without any model's selection. */
function plainRatiosCard(triangles) {
  const draw = (measure) => heatMap(triangles.get(measure), []);
  return card(
    "link-ratios",
    "Link ratios",
    triangles.size > 0 && chooser("Losses", [...triangles.keys()], draw),
  );
}
