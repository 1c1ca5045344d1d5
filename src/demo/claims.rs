//! Simulated claims, one transaction at a time.

use rand::RngExt;
use rand_distr::{Exp1, Pareto};
use runoff_core::stats::{Stream, standard_normal};

const DAYS_A_YEAR: f64 = 365.25;
/// Yearly growth in the number of claims, and in their size.
const GROWTH: f64 = 0.02;
const INFLATION: f64 = 0.03;
/// The largest loss that a policy covers.
const POLICY_LIMIT: f64 = 2e6;

pub struct Line {
    pub name: &'static str,
    /// Its share of the claims.
    share: f64,
    median_size: f64,
    /// The standard deviation of the log of the size.
    spread: f64,
    /// The chance that a claim is a large loss.
    large: f64,
    /// Mean days from accident to report, and between payments.
    report_days: f64,
    payment_days: f64,
    most_payments: u32,
    /// The chance of salvage or subrogation.
    recovery: f64,
}

#[rustfmt::skip]
pub const LINES: [Line; 4] = [
    Line { name: "motor_damage", share: 0.5, median_size: 2_200.0, spread: 0.8, large: 0.0, report_days: 6.0, payment_days: 35.0, most_payments: 2, recovery: 0.25 },
    Line { name: "property", share: 0.25, median_size: 4_000.0, spread: 1.1, large: 0.004, report_days: 15.0, payment_days: 80.0, most_payments: 3, recovery: 0.05 },
    Line { name: "liability", share: 0.13, median_size: 12_000.0, spread: 1.2, large: 0.01, report_days: 150.0, payment_days: 380.0, most_payments: 4, recovery: 0.02 },
    Line { name: "workers_compensation", share: 0.12, median_size: 15_000.0, spread: 1.0, large: 0.004, report_days: 25.0, payment_days: 330.0, most_payments: 12, recovery: 0.03 },
];

pub struct Transaction {
    pub day: i32,
    /// Both in cents.
    pub paid: i64,
    pub reported: i64,
}

pub struct Claim {
    pub line: usize,
    pub region: usize,
    pub accident_day: i32,
    /// In the order of time, to the claim's very end.
    pub transactions: Vec<Transaction>,
}

/// How much loss a day brings, relative to day zero.
pub fn exposure(days: i32) -> f64 {
    ((GROWTH + INFLATION) * f64::from(days) / DAYS_A_YEAR).exp()
}

impl Claim {
    /// An accident in one of the `days` days that end with `last_day`.
    pub fn draw(rng: &mut Stream, regions: usize, last_day: i32, days: i32) -> Self {
        let mut pick: f64 = rng.random();
        let is_picked = |line: &Line| {
            pick -= line.share;
            pick < 0.0
        };
        let line = LINES.iter().position(is_picked).unwrap_or(0);
        let oldest = (-GROWTH * f64::from(days) / DAYS_A_YEAR).exp();
        let years_ago = -rng.random_range(oldest..1.0).ln() / GROWTH;
        let accident_day = last_day - ((years_ago * DAYS_A_YEAR) as i32).min(days - 1);
        let transactions =
            LINES[line].transactions(rng, accident_day, (-INFLATION * years_ago).exp());
        Self { line, region: rng.random_range(0..regions), accident_day, transactions }
    }
}

impl Line {
    /// A case reserve at report, payments that each revise it, and perhaps a recovery.
    fn transactions(
        &self,
        rng: &mut Stream,
        accident_day: i32,
        price_level: f64,
    ) -> Vec<Transaction> {
        let size = if rng.random_bool(self.large) {
            rng.sample(Pareto::new(25.0 * self.median_size, 1.8).expect("both are positive"))
        } else {
            self.median_size * (self.spread * standard_normal(rng)).exp()
        };
        let size = 100.0 * size.min(POLICY_LIMIT) * price_level;
        let wait = |rng: &mut Stream, mean: f64| (mean * rng.sample::<f64, _>(Exp1)) as i32;
        // Handlers reserve a little too low, and are often wrong either way.
        let estimate = |rng: &mut Stream, unpaid: f64| {
            (unpaid * (0.3 * standard_normal(rng) - 0.2).exp()) as i64
        };

        let mut day = accident_day + wait(rng, self.report_days);
        let mut unpaid = size;
        let mut case_reserve = estimate(rng, size);
        let mut transactions = vec![Transaction { day, paid: 0, reported: case_reserve }];
        for left in (0..rng.random_range(1..=self.most_payments)).rev() {
            day += wait(rng, self.payment_days);
            let share =
                if left == 0 { 1.0 } else { rng.random_range(0.4..1.6) / f64::from(left + 1) };
            let paid = (unpaid * share) as i64;
            unpaid *= 1.0 - share;
            let revised = estimate(rng, unpaid);
            transactions.push(Transaction { day, paid, reported: paid + revised - case_reserve });
            case_reserve = revised;
        }
        if rng.random_bool(self.recovery) {
            let recovered = -(size * rng.random_range(0.1..0.7)) as i64;
            transactions.push(Transaction {
                day: day + wait(rng, 120.0),
                paid: recovered,
                reported: recovered,
            });
        }
        transactions
    }
}
