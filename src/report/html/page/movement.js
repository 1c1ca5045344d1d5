// How the reserve moved, and what was paid against what was expected.

const STEPS = [
  ["opening_reserve", "Opening reserve"],
  ["payments", "Payments"],
  ["experience", "Experience"],
  ["new_origins", "New losses"],
  ["changed_assumptions", "Changed assumptions"],
  ["closing_reserve", "Closing reserve"],
];

/** @type {(place: Place) => boolean} */
function hasMovement(place) {
  return modelRows(place, "movement").length > 0;
}

/** @type {(place: Place) => HTMLElement} The headline's analysis of change, as a waterfall. */
function movementCard(place) {
  const [moved, since] = [modelRows(place, "movement")[0], RUN.previous_valuation_date];
  const title = since ? `Movement since ${dateText(since)}` : "Movement";
  if (!moved) {
    const reason = since
      ? `The two runs have no pair of reserves from ${HEADLINE} to compare here.`
      : "This run has no earlier valuation to compare with.";
    return card("movement", title, note(reason));
  }
  let level = 0;
  const bars = STEPS.map(([column, label]) => {
    const [value, isBalance] = [moved[column], column.endsWith("_reserve")];
    const from = isBalance ? null : level;
    level = (from ?? 0) + value;
    return { label, value, from, to: level };
  });
  // The balances are marks and not bars, so the axis need not start at zero.
  const [width, height] = [260, 34];
  const x = scale(extent(bars.map((bar) => bar.to)), [6, width - 6]);
  const rows = bars.map(({ label, value, from, to }) => {
    const isBalance = from === null;
    const mark = isBalance
      ? svg("circle", { cx: x(to), cy: height / 2, r: 5, class: "ink" })
      : box([x(from), x(to)], [8, height - 8], value > 0 ? "second" : "main");
    const joins = [
      label !== STEPS[0][1] && rule(x(from ?? to), 0, x(from ?? to), height / 2, "axis"),
      label !== STEPS.at(-1)[1] && rule(x(to), height / 2, x(to), height, "axis"),
    ];
    const picture = html("td", { class: "steps" }, canvas(label, width, height, joins, mark));
    return tableRow(
      [label, picture, (isBalance ? amount : change)(value)],
      isBalance ? "lead" : "",
    );
  });
  return card(
    "movement",
    title,
    table(["", "", HEADLINE], rows),
    note(
      "Experience is the change in the cost of earlier losses; a rise is adverse. New losses are those that have occurred since.",
    ),
  );
}

/** @type {(segments: Place[]) => Content} The headline's actual against expected, by origin. */
function experienceCards(segments) {
  const all = segments.flatMap((segment) =>
    modelRows(segment, "experience").map((row) => ({ ...row, segment })),
  );
  const periods = groupBy(all, (row) => `${row.period} ${row.from_date} ${row.to_date}`);
  const cards = [...periods.values()].map((rows) => {
    const line = (name, of, kind) => {
      const [actual, expected] = [sum(of, "actual"), sum(of, "expected")];
      const figures = [amount(actual), amount(expected), change(actual - expected)];
      return tableRow([name, ...figures, share(actual, expected)], kind);
    };
    const origins = groupBy(rows, (row) => row.origin);
    const lines = [...origins.keys()].sort().map((origin) => line(origin, origins.get(origin)));
    const { period, from_date: from, to_date: to } = rows[0];
    const covered = new Set(rows.map((row) => row.segment)).size;
    return card(
      `experience-${period}`,
      `Actual against expected, since ${period === "since_previous" ? "the previous" : "this"} valuation`,
      note(
        `Payments from ${dateText(from + 1)} to ${dateText(to)}, on earlier losses (${HEADLINE}). `,
        covered < segments.length &&
          `Only ${covered} of ${count(segments.length, "segment")} have this comparison.`,
      ),
      table(
        ["Origin", "Actual", "Expected", "Difference", "Ratio"],
        [...lines, line("Total", rows, "total")],
      ),
    );
  });
  return cards.length > 0 && sideBySide(cards);
}

/** @type {(place: Place, segments: Place[]) => Content} Expected payments, and the range of their total. */
function runOffCard(place, segments) {
  const total = totalOf(place);
  const rows = total ? segments.flatMap((segment) => modelRows(segment, "projections")) : [];
  if (!rows.length) return null;
  const periods = groupBy(rows, (row) => periodEnd(row.origin_start, row.age_months));
  let paid = 0;
  const path = [[yearOf(Date.parse(RUN.valuation_date) / DAY), 0]];
  for (const day of ascending(periods.keys())) {
    path.push([yearOf(day), (paid += sum(periods.get(day), "payment"))]);
  }
  const [span, core] = [intervalOf(place), spanOf(quantilesOf(place), 0.5)];
  const end = path.at(-1)[0];
  const half = (end - path[0][0]) / 60;
  const plot = new Plot("Run-off", yearAxis([path[0][0], end + half], "Year"), {
    values: [...path.map(([, value]) => value), span?.low.reserve, span?.high.reserve],
    label: "Cumulative payments after the valuation date",
  });
  for (const [of, kind] of [
    [span, "outer"],
    [core, "inner"],
  ]) {
    if (of)
      plot.band(
        [end - half, end + half].map((x) => [x, of.low.reserve, of.high.reserve]),
        kind,
      );
  }
  plot.line(path, "main");
  plot.dots(
    path.slice(1).map(([x, y]) => [x, y, brief(Number(y.toPrecision(3)))]),
    "main",
  );
  const cash = path.slice(1).map(([x, y], at) => [path[at][0], x, y - path[at][1]]);
  const bars = place === PORTFOLIO && cashFlowCard(cash);
  const curve = card(
    "run-off",
    `Run-off of the reserve (${HEADLINE})`,
    plot.node,
    legend(
      ["main", "Expected"],
      core && ["inner", `Total, ${spanName(core)}`],
      span && ["outer", `Total, ${spanName(span)}`],
    ),
  );
  return [curve, bars];
}

/** @type {(periods: [number, number, number][]) => HTMLElement} Each is a start, an end and a payment. */
function cashFlowCard(periods) {
  const plot = new Plot("Cash flow", yearAxis([periods[0][0], periods.at(-1)[1]], "Year"), {
    values: [0, ...periods.map(([, , payment]) => payment)],
    label: "Expected payments in each period",
  });
  for (const [from, to, payment] of periods) {
    const gap = (to - from) / 10;
    plot.band(
      [from + gap, to - gap].map((x) => [x, 0, payment]),
      "main",
    );
  }
  return card("cash-flow", `Cash flow (${HEADLINE})`, plot.node);
}
