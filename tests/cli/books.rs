//! Claims with case reserves, whose whole future is known.

use std::sync::Arc;

use arrow_array::{Date32Array, Float64Array, StringArray};
use jiff::civil::{Date, date};
use rand::{RngExt, SeedableRng};
use rand_distr::{Exp1, StandardNormal};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::payments::epoch_days;
use crate::support::Project;

/// A pipeline on `payments.parquet`, to which a test adds keys.
pub const WITH_CASE_RESERVES: &str = "\
version: 1
name: test
ranges: {draws: 100}
output: {path: out, report: false}
source:
  kind: payments
  path: payments.parquet
  columns: {line: line, origin_date: loss, transaction_date: day, paid: paid, reported: reported}
";

/// One line's claims. Each is reported after a delay, and then paid in three parts.
#[derive(Clone, Copy)]
pub struct Book {
    pub line: &'static str,
    pub first_year: i16,
    pub claims_a_year: i32,
    /// The mean wait before each payment. The wait for the report is a third of it.
    pub gap_days: f64,
}

/// Days are counted from 1970.
pub struct Transaction {
    line: &'static str,
    loss: i32,
    day: i32,
    paid: f64,
    reported: f64,
}

impl Book {
    /// Of the accidents up to the end of 2021.
    pub fn transactions(self, seed: u64) -> Vec<Transaction> {
        let mut rng = Xoshiro256PlusPlus::seed_from_u64(seed);
        let days = epoch_days(date(self.first_year, 1, 1))..epoch_days(date(2022, 1, 1));
        let mut all = Vec::new();
        for _ in 0..self.claims_a_year * i32::from(2022 - self.first_year) {
            let loss = rng.random_range(days.clone());
            let cost = 5_000.0 * (0.7 * rng.sample::<f64, _>(StandardNormal)).exp();
            let mut day = loss;
            let mut case = 0.0;
            for parts_left in [3.0, 2.0, 1.0, 0.0] {
                let is_report = parts_left == 3.0;
                let mean_wait = if is_report { self.gap_days / 3.0 } else { self.gap_days };
                day += (mean_wait * rng.sample::<f64, _>(Exp1)) as i32;
                let paid = if is_report { 0.0 } else { (cost / 3.0).round() };
                let revised = (cost * parts_left / 3.0 * rng.random_range(0.6..1.2)).round();
                all.push(Transaction {
                    line: self.line,
                    loss,
                    day,
                    paid,
                    reported: paid + revised - case,
                });
                case = revised;
            }
        }
        all
    }
}

pub fn project(transactions: &[Transaction]) -> Project {
    let each = || transactions.iter();
    let project = Project::new();
    project.write_parquet(
        "payments.parquet",
        vec![
            ("line", Arc::new(StringArray::from_iter_values(each().map(|own| own.line)))),
            ("loss", Arc::new(Date32Array::from_iter_values(each().map(|own| own.loss)))),
            ("day", Arc::new(Date32Array::from_iter_values(each().map(|own| own.day)))),
            ("paid", Arc::new(Float64Array::from_iter_values(each().map(|own| own.paid)))),
            ("reported", Arc::new(Float64Array::from_iter_values(each().map(|own| own.reported)))),
        ],
    );
    project
}

/// What was paid after `valuation` on a line's accidents up to it.
pub fn unpaid(transactions: &[Transaction], line: &str, valuation: Date) -> f64 {
    let valuation = epoch_days(valuation);
    let is_unpaid =
        |own: &&Transaction| own.line == line && own.loss <= valuation && own.day > valuation;
    transactions.iter().filter(is_unpaid).map(|own| own.paid).sum()
}
