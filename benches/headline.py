"""The headline's error beside Mack's, month by month, on books whose future is known.

Each book of books.py is valued without premium at 13 month ends and three grains, with reported
losses and from payments alone. Mack is always on paid losses. An error is the reserve less the true
unpaid amount, as a share of that amount.
"""

import argparse
import itertools
import os
import tempfile
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import books
import numpy as np
import pyarrow.dataset as ds
from books import Book, Floats, Kind, Tail
from measure import build, run

KINDS = [
    books.STEADY,
    books.GROWING,
    books.THIN,
    books.YOUNG,
    books.FASTER,
    books.STRONGER,
    books.SEGMENTED,
]
TAILS = [books.SHORT, books.LONG]
GRAINS = ["year/year", "year/quarter", "quarter/quarter"]
DATES = [str(date) for date in books.month_end(books.VALUATION_MONTHS)]

# The targets. A ratio is of the blend's error to Mack's.
MOST_RATIO_WITH_REPORTED = 0.4
MOST_RATIO_FROM_PAYMENTS = 0.7
MOST_BIAS = 0.05
MOST_STEP = 0.12
MOST_YOUNG_ERROR = 0.3

PIPELINE = """\
version: 1
name: benchmark
valuation_date: {date}
source:
  kind: payments
  path: payments.parquet
  columns:
    line: line
    origin_date: accident_date
    transaction_date: payment_date
    paid: paid
    {reported}
segment_by: [segment]
calendar: {{origin: {origin}, development: {development}}}
models: {models}
ranges: {{draws: 500, probabilities: [0.05, 0.95]}}
output: {{path: out, report: false}}
"""

LEGEND = """\
- Blend, Mack: the root mean square error over all books and months. Ratio: the first to the second.
- Floor: the error, and its ratio to Mack's, of a reserve that knows how the claims are drawn. From
  payments alone, that is the expected unpaid amount. With reported losses, it is the exact cost of
  the reported claims plus the expected cost of the rest, which no method can beat.
- Bias: the error of all the books together, in the month where that is largest.
- Step: the change in one book's error from one month to the next, in points. The floor's largest
  is in brackets.
- Inside: the share of true amounts that are in the blend's 90% range. In brackets is half the
  range's median width, as a share of the true amount.
"""


@dataclass(frozen=True)
class Setup:
    """One way to value the books."""

    has_reported: bool
    grain: str

    @property
    def data(self) -> str:
        return "reported" if self.has_reported else "payments"

    def __str__(self) -> str:
        return f"{self.data}, {self.grain}"


@dataclass
class Valuation:
    """One run's amounts by line. A line is absent where the model gave no result."""

    blend: dict[str, float]
    mack: dict[str, float]
    lower: dict[str, float]
    upper: dict[str, float]


@dataclass
class Runner:
    runoff: Path
    folder: Path
    models: str

    def value(self, setup: Setup, date: str) -> Valuation:
        origin, development = setup.grain.split("/")
        pipeline = self.folder / f"{setup.data}-{origin}-{development}-{date}.yaml"
        pipeline.write_text(
            PIPELINE.format(
                date=date,
                reported="reported: reported" if setup.has_reported else "",
                origin=origin,
                development=development,
                models=self.models,
            )
        )
        # A fresh output, so that no run has an earlier one to compare itself with.
        with tempfile.TemporaryDirectory() as output:
            # Exit code 1 is a run with a missing result, which `print_gaps` reports.
            run([self.runoff, "run", pipeline, "--output", output, "--threads", 1], accept=(0, 1))
            reserves = Path(output, "reserves")
            ranges = Path(output, "ranges")
            return Valuation(
                blend=read_lines(reserves, "blend"),
                mack=read_lines(reserves, "mack"),
                lower=read_lines(ranges, "blend", probability=0.05),
                upper=read_lines(ranges, "blend", probability=0.95),
            )

    def value_every_month(self, setup: Setup) -> list[Valuation]:
        with ThreadPoolExecutor(os.cpu_count()) as pool:
            return list(pool.map(self.value, itertools.repeat(setup), DATES))


def read_lines(table: Path, model: str, probability: float | None = None) -> dict[str, float]:
    wanted = (ds.field("level") == "line") & (ds.field("model") == model)
    if probability is not None:
        wanted &= ds.field("probability") == probability
    rows = ds.dataset(table).to_table(["line", "reserve"], filter=wanted).to_pylist()
    return {row["line"]: row["reserve"] for row in rows}


@dataclass
class Score:
    """Some books under one setup. Each array is by book and month, with NaN for no result."""

    kind: Kind
    # The tail's name, or `both`.
    tail: str
    setup: Setup
    lines: list[str]
    unpaid: Floats
    floor: Floats
    blend: Floats
    mack: Floats
    lower: Floats
    upper: Floats

    def errors(self, reserves: Floats) -> Floats:
        """NaN where nothing is unpaid, as can happen in a thin book."""
        return reserves / np.where(self.unpaid > 0.01, self.unpaid, np.nan) - 1

    def rms_error(self, reserves: Floats) -> float:
        return float(np.sqrt(np.nanmean(self.errors(reserves) ** 2)))

    def ratio_to_mack(self, reserves: Floats) -> float:
        return self.rms_error(reserves) / self.rms_error(self.mack)

    def worst_bias(self) -> tuple[float, str]:
        """The bias that is furthest from zero, and its date."""
        excess = np.nansum(self.blend - self.unpaid, axis=0)
        biases = excess / self.unpaid.sum(axis=0)
        month = int(np.argmax(np.abs(biases)))
        return float(biases[month]), DATES[month]

    def steps(self, reserves: Floats) -> Floats:
        """By book and month. The first month has none."""
        return np.abs(np.diff(self.errors(reserves), axis=1, prepend=np.nan))

    def share_inside(self) -> float:
        return float(np.mean((self.lower <= self.unpaid) & (self.unpaid <= self.upper)))

    def half_width(self) -> float:
        return float(np.nanmedian(self.errors(self.upper) - self.errors(self.lower))) / 2

    def largest(self, sizes: Floats) -> tuple[float, str]:
        """The largest of an array by book and month, and where it is."""
        book, month = np.unravel_index(np.nanargmax(sizes), sizes.shape)
        return float(sizes[book, month]), f"`{self.lines[book]}` at {DATES[month]}"


Expectations = dict[tuple[Kind, Tail], books.Truth]


def floor_reserve(book: Book, setup: Setup, expectations: Expectations) -> Floats:
    """The reserve whose error is process noise alone: see `LEGEND`."""
    expected = expectations[book.kind, book.tail]
    if setup.has_reported:
        return book.truth.unpaid - book.truth.unreported + expected.unreported
    return expected.unpaid


def score_books(
    group: Sequence[Book], setup: Setup, months: Sequence[Valuation], expectations: Expectations
) -> Score:
    def by_book(amounts: Sequence[dict[str, float]]) -> Floats:
        return np.array([[month.get(book.line, np.nan) for month in amounts] for book in group])

    tails = {book.tail.name for book in group}
    return Score(
        kind=group[0].kind,
        tail=tails.pop() if len(tails) == 1 else "both",
        setup=setup,
        lines=[book.line for book in group],
        unpaid=np.array([book.truth.unpaid for book in group]),
        floor=np.array([floor_reserve(book, setup, expectations) for book in group]),
        blend=by_book([month.blend for month in months]),
        mack=by_book([month.mack for month in months]),
        lower=by_book([month.lower for month in months]),
        upper=by_book([month.upper for month in months]),
    )


def score_kind(runner: Runner, kind: Kind, seeds: int, setups: Sequence[Setup]) -> list[Score]:
    """Values all the books of a kind together. Steady ones are also scored with tails pooled."""
    groups = [[books.draw_book(kind, tail, seed) for seed in range(seeds)] for tail in TAILS]
    every_book = list(itertools.chain(*groups))
    if kind == books.STEADY:
        groups.append(every_book)
    books.write_payments(runner.folder / "payments.parquet", every_book)
    valuations = {setup: runner.value_every_month(setup) for setup in setups}
    expectations = {(kind, tail): books.expected_truth(kind, tail) for tail in TAILS}
    return [
        score_books(group, setup, valuations[setup], expectations)
        for group in groups
        for setup in setups
    ]


def table_row(score: Score) -> dict[str, str]:
    bias, date = score.worst_bias()
    steps = 100 * score.steps(score.blend)
    floor_steps = 100 * score.steps(score.floor)
    return {
        "Tail": score.tail,
        "Data": score.setup.data,
        "Grain": score.setup.grain,
        "Blend": f"{score.rms_error(score.blend):.1%}",
        "Mack": f"{score.rms_error(score.mack):.1%}",
        "Ratio": f"{score.ratio_to_mack(score.blend):.2f}",
        "Floor": f"{score.rms_error(score.floor):.1%} ({score.ratio_to_mack(score.floor):.2f})",
        "Bias": f"{bias:+.1%} ({date[:7]})",
        "Largest step": f"{np.nanmax(steps):.1f} ({np.nanmax(floor_steps):.1f})",
        "95% step": f"{np.nanquantile(steps, 0.95):.1f}",
        "Inside": f"{score.share_inside():.0%} (±{score.half_width():.0%})",
    }


def print_markdown(rows: Sequence[dict[str, str]]) -> None:
    print(f"| {' | '.join(rows[0])} |")
    print("|---" * len(rows[0]) + "|")
    for row in rows:
        print(f"| {' | '.join(row.values())} |")
    print(flush=True)


def print_gaps(scores: Sequence[Score]) -> None:
    """Names the valuations without a reserve, since the errors leave them out."""
    for score in scores:
        for model, reserves in {"blend": score.blend, "mack": score.mack}.items():
            is_missing = np.isnan(reserves)
            if is_missing.any() and score.tail != "both":
                _, first = score.largest(is_missing.astype(np.float64))
                count = is_missing.sum()
                print(f"No `{model}` in {count} valuations ({score.setup}), such as {first}.\n")


# A figure that a target limits, and where it was found.
Figure = tuple[float, str]


def pooled_ratio(score: Score) -> Figure:
    return score.ratio_to_mack(score.blend), f"floor {score.ratio_to_mack(score.floor):.2f}"


def largest_bias(score: Score) -> Figure:
    bias, date = score.worst_bias()
    return abs(bias), f"{score.tail} tail at {date}"


def largest_step(score: Score) -> Figure:
    return score.largest(score.steps(score.blend))


def largest_error(score: Score) -> Figure:
    return score.largest(np.abs(score.errors(score.blend)))


@dataclass
class Target:
    """A limit that a figure must be under in each of some scores."""

    title: str
    limit: float
    figure: Callable[[Score], Figure]
    scores: list[Score]

    def row(self) -> dict[str, str]:
        worst = max(self.scores, key=self.figure)
        size, place = self.figure(worst)
        misses = sum(self.figure(score)[0] >= self.limit for score in self.scores)
        is_complete = not any(np.isnan(score.blend).any() for score in self.scores)
        verdict = f"no, in {misses} of {len(self.scores)} rows" if misses else "yes"
        return {
            "Target": self.title,
            "Limit": f"{self.limit:.2f}",
            "Worst": f"{size:.3f}",
            "Met": verdict if is_complete else "no, a reserve is missing",
            "Where": f"{worst.setup.grain}, {place}",
        }


def targets(scores: Sequence[Score], has_reported: bool) -> list[Target]:
    """The targets for one kind of data. Bias and steps are judged on steady books, by tail."""
    scores = [score for score in scores if score.setup.has_reported == has_reported]
    steady = [score for score in scores if score.kind == books.STEADY]
    pooled = [score for score in steady if score.tail == "both"]
    by_tail = [score for score in steady if score.tail != "both"]
    young = [score for score in scores if score.kind == books.YOUNG and has_reported]

    data = "with reported losses" if has_reported else "from payments alone"
    most_ratio = MOST_RATIO_WITH_REPORTED if has_reported else MOST_RATIO_FROM_PAYMENTS
    listed = [
        Target(f"Steady, {data}: error over Mack's", most_ratio, pooled_ratio, pooled),
        Target(f"Steady, {data}: a month's bias", MOST_BIAS, largest_bias, by_tail),
        Target(f"Steady, {data}: a monthly step", MOST_STEP, largest_step, by_tail),
        Target(f"Young, {data}: any error", MOST_YOUNG_ERROR, largest_error, young),
    ]
    return [target for target in listed if target.scores]


def parse_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runoff", type=Path, help="the binary; by default, a release build")
    parser.add_argument("--only", choices=[kind.name for kind in KINDS])
    parser.add_argument("--grain", choices=GRAINS)
    parser.add_argument(
        "--seeds", type=int, default=6, help="books of each kind and tail; steady has four times it"
    )
    parser.add_argument("--models", default="[mack, blend]", help="a list that has these two")
    parser.add_argument(
        "--keep", type=Path, help="a folder in which to leave the payments and the pipelines"
    )
    return parser.parse_args()


def main() -> None:
    arguments = parse_arguments()
    runoff = arguments.runoff.resolve() if arguments.runoff else build()
    kinds = [kind for kind in KINDS if arguments.only in (None, kind.name)]
    grains = [grain for grain in GRAINS if arguments.grain in (None, grain)]
    setups = [Setup(has_reported, grain) for has_reported in (True, False) for grain in grains]

    print(LEGEND)
    every_score: list[Score] = []
    with tempfile.TemporaryDirectory() as scratch:
        for kind in kinds:
            folder = Path(arguments.keep or scratch, kind.name.replace(" ", "_"))
            folder.mkdir(parents=True, exist_ok=True)
            # Most targets are on steady books, and it takes many to tell a bias from noise.
            seeds = arguments.seeds * (4 if kind == books.STEADY else 1)
            scores = score_kind(Runner(runoff, folder, arguments.models), kind, seeds, setups)
            print(f"## {kind.name.capitalize()}: {seeds} books of each tail\n")
            print_markdown([table_row(score) for score in scores])
            print_gaps(scores)
            every_score += scores

    judged = targets(every_score, has_reported=True) + targets(every_score, has_reported=False)
    if judged:
        print("## Targets\n")
        print_markdown([target.row() for target in judged])


if __name__ == "__main__":
    main()
