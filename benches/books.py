"""Seeded books of claims whose whole future is known.

Each claim occurs, is reported, and is paid in instalments. Its case reserve is a noisy guess at
what is left to pay, made when it is reported and again at each instalment.

Time is in months, and month 0 is `FIRST_MONTH`.
"""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.int64]

FIRST_MONTH = np.datetime64("2015-01")
MONTHS = 11 * 12
# The books are valued at the end of each of these, from December 2024 to December 2025.
VALUATION_MONTHS = np.arange(MONTHS - 13, MONTHS)
# A change in claims handling starts a year before the first valuation.
CHANGE_MONTH = MONTHS - 24

# Until any change, a case reserve is on average this share of what is left to pay.
CASE_STRENGTH = 0.9
# The standard deviation of the logarithm of its error.
CASE_NOISE = 0.3
# Enough claims to give an expected amount to within about 1%.
REFERENCE_CLAIMS = 1_000_000


@dataclass(frozen=True)
class Tail:
    """A class of business. Delays are exponential, and costs are lognormal."""

    name: str
    claims_a_year: float
    mean_cost: float
    cost_log_deviation: float
    months_to_report: float
    months_between_payments: float
    most_payments: int


# A mid-sized insurer's motor damage and its liability, each of 24 million a year.
SHORT = Tail(
    name="short",
    claims_a_year=6_000,
    mean_cost=4_000,
    cost_log_deviation=0.9,
    months_to_report=0.3,
    months_between_payments=2.0,
    most_payments=2,
)
LONG = Tail(
    name="long",
    claims_a_year=800,
    mean_cost=30_000,
    cost_log_deviation=1.2,
    months_to_report=5.0,
    months_between_payments=10.0,
    most_payments=4,
)


@dataclass(frozen=True)
class Segment:
    share_of_claims: float
    # How fast its claims are paid, where 1 is the tail's own pace.
    pace: float


@dataclass(frozen=True)
class Kind:
    """How a book departs from a steady one."""

    name: str
    # Its claims a year at the first valuation, as a multiple of the tail's.
    size: float = 1.0
    yearly_growth: float = 0.0
    years_at_first_valuation: int = 10
    pace_after_change: float = 1.0
    case_strength_after_change: float = CASE_STRENGTH
    segments: tuple[Segment, ...] = (Segment(1.0, 1.0),)


STEADY = Kind("steady")
GROWING = Kind("growing", yearly_growth=0.15)
THIN = Kind("thin", size=0.05)
YOUNG = Kind("young", years_at_first_valuation=2)
FASTER = Kind("faster settlement", pace_after_change=1.3)
STRONGER = Kind("stronger case reserves", case_strength_after_change=1.2)
SEGMENTED = Kind("segmented", segments=(Segment(0.7, 1.0), Segment(0.25, 1.2), Segment(0.05, 0.8)))


@dataclass
class Claims:
    """One element for each claim."""

    segment: Integers
    occurred: Floats
    reported: Floats
    cost: Floats


@dataclass
class Transactions:
    """One element for each report of a claim, and for each payment."""

    claim: Integers
    time: Floats
    paid: Floats
    # The payment plus the change in the case reserve.
    reported: Floats


@dataclass
class Truth:
    """What is still to be paid at each valuation, on the claims that have occurred."""

    unpaid: Floats
    # The part of that on claims not yet reported.
    unreported: Floats


@dataclass
class Book:
    """One line of business."""

    kind: Kind
    tail: Tail
    seed: int
    payments: pa.Table
    truth: Truth

    @property
    def line(self) -> str:
        return f"{self.kind.name} {self.tail.name} {self.seed}"


def month_end(month: Integers) -> NDArray[np.datetime64]:
    next_month = FIRST_MONTH + (month + 1).astype("timedelta64[M]")
    return np.asarray(next_month - np.timedelta64(1, "D"))


def expected_counts(kind: Kind, tail: Tail) -> Floats:
    """The expected number of claims in each month."""
    years_from_first_valuation = (np.arange(MONTHS) - VALUATION_MONTHS[0]) / 12
    is_open = years_from_first_valuation > -kind.years_at_first_valuation
    growth = (1 + kind.yearly_growth) ** years_from_first_valuation
    return np.where(is_open, growth * kind.size * tail.claims_a_year / 12, 0.0)


def lognormal_of_mean_one(rng: np.random.Generator, log_deviation: float, count: int) -> Floats:
    return rng.lognormal(-(log_deviation**2) / 2, log_deviation, count)


def draw_claims(rng: np.random.Generator, kind: Kind, tail: Tail) -> Claims:
    month = np.repeat(np.arange(MONTHS), rng.poisson(expected_counts(kind, tail)))
    count = len(month)
    occurred = month + rng.random(count)
    shares = [segment.share_of_claims for segment in kind.segments]
    return Claims(
        segment=rng.choice(len(shares), count, p=shares),
        occurred=occurred,
        reported=occurred + rng.exponential(tail.months_to_report, count),
        cost=tail.mean_cost * lognormal_of_mean_one(rng, tail.cost_log_deviation, count),
    )


def after_wait(kind: Kind, start: Floats, wait: Floats) -> Floats:
    """When each wait ends. The part of it that falls after the change passes at the new pace."""
    before_change = np.clip(CHANGE_MONTH - start, 0, wait)
    return start + before_change + (wait - before_change) / kind.pace_after_change


def case_reserve(rng: np.random.Generator, kind: Kind, time: Floats, unpaid: Floats) -> Floats:
    strength = np.where(time < CHANGE_MONTH, CASE_STRENGTH, kind.case_strength_after_change)
    return unpaid * strength * lognormal_of_mean_one(rng, CASE_NOISE, len(unpaid))


def settle(rng: np.random.Generator, kind: Kind, tail: Tail, claims: Claims) -> Transactions:
    """Reports every claim, and pays it to the end."""
    count = len(claims.cost)
    pace = np.array([segment.pace for segment in kind.segments])[claims.segment]
    instalments = rng.integers(1, tail.most_payments + 1, count)

    claim = np.arange(count)
    time = claims.reported
    unpaid = claims.cost
    case = case_reserve(rng, kind, time, unpaid)
    rounds = [Transactions(claim, time, np.zeros(count), case)]
    for made in range(tail.most_payments):
        is_open = instalments[claim] > made
        claim = claim[is_open]
        left = instalments[claim] - made
        wait = rng.exponential(tail.months_between_payments / pace[claim])
        time = after_wait(kind, time[is_open], wait)

        share = np.where(left == 1, 1.0, rng.uniform(0.5, 1.5, len(claim)) / left)
        paid = share * unpaid[is_open]
        unpaid = unpaid[is_open] - paid
        released = case[is_open]
        case = case_reserve(rng, kind, time, unpaid)
        rounds.append(Transactions(claim, time, paid, paid + case - released))

    return Transactions(
        claim=np.concatenate([one.claim for one in rounds]),
        time=np.concatenate([one.time for one in rounds]),
        paid=np.concatenate([one.paid for one in rounds]),
        reported=np.concatenate([one.reported for one in rounds]),
    )


def truth_of(claims: Claims, transactions: Transactions) -> Truth:
    def by_each_valuation(time: Floats, amount: Floats) -> Floats:
        monthly = np.bincount(time.astype(np.int64), amount, minlength=MONTHS)
        return np.cumsum(monthly, dtype=np.float64)[VALUATION_MONTHS]

    occurred = by_each_valuation(claims.occurred, claims.cost)
    return Truth(
        unpaid=occurred - by_each_valuation(transactions.time, transactions.paid),
        unreported=occurred - by_each_valuation(claims.reported, claims.cost),
    )


def monthly_payments(claims: Claims, transactions: Transactions) -> pa.Table:
    """The transactions up to the last valuation, summed by month of accident and of payment.

    These give the same triangles as a row for each transaction, and are much quicker to read.
    """
    rows = pa.table(
        {
            "segment": claims.segment[transactions.claim],
            "accident_date": month_end(claims.occurred[transactions.claim].astype(np.int64)),
            "payment_date": month_end(transactions.time.astype(np.int64)),
            "paid": transactions.paid,
            "reported": transactions.reported,
        }
    )
    known = rows.filter(transactions.time < MONTHS)
    groups = known.group_by(["segment", "accident_date", "payment_date"], use_threads=False)
    sums = groups.aggregate([("paid", "sum"), ("reported", "sum")])
    return sums.rename_columns({"paid_sum": "paid", "reported_sum": "reported"})


def draw_book(kind: Kind, tail: Tail, seed: int) -> Book:
    """A book that depends on its arguments alone, so that it can be drawn again by itself."""
    rng = np.random.default_rng([seed, zlib.crc32(f"{kind.name} {tail.name}".encode())])
    claims = draw_claims(rng, kind, tail)
    transactions = settle(rng, kind, tail, claims)
    payments = monthly_payments(claims, transactions)
    return Book(kind, tail, seed, payments, truth_of(claims, transactions))


def expected_truth(kind: Kind, tail: Tail) -> Truth:
    """The mean of the truth over all seeds: one huge book of equal claims, scaled down."""
    scale = REFERENCE_CLAIMS / expected_counts(kind, tail).sum()
    huge = replace(tail, claims_a_year=scale * tail.claims_a_year, cost_log_deviation=0.0)
    rng = np.random.default_rng(0)
    claims = draw_claims(rng, kind, huge)
    truth = truth_of(claims, settle(rng, kind, huge, claims))
    return Truth(truth.unpaid / scale, truth.unreported / scale)


def write_payments(path: Path, books: Sequence[Book]) -> None:
    """Writes the books to one Parquet file, each as a line of its own."""
    lines = [
        book.payments.append_column("line", pa.repeat(book.line, len(book.payments)))
        for book in books
    ]
    pq.write_table(pa.concat_tables(lines), path)
