//! Payment files for tests.

use std::sync::Arc;

use arrow_array::{ArrayRef, Date32Array, Float64Array, Int64Array, StringArray};
use jiff::ToSpan;
use jiff::civil::{Date, date};
use rand::{RngExt, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::Project;

/// A pipeline on `payments.parquet`. It ends within `source`, so a test can add keys there.
pub const PAYMENTS: &str = "\
version: 1
name: test
valuation_date: 2020-12-31
output: {path: out}
source:
  kind: payments
  path: payments.parquet
  columns: {line: line, origin_date: loss, transaction_date: paid_on, paid: amount, claim: claim}
";

#[derive(Clone, Debug)]
pub struct Payment {
    pub claim: i64,
    pub line: &'static str,
    pub state: &'static str,
    pub loss: Date,
    pub paid_on: Date,
    pub cents: i64,
}

pub fn payment(claim: i64, loss: &str, paid_on: &str, amount: i64) -> Payment {
    let (loss, paid_on) = (loss.parse().unwrap(), paid_on.parse().unwrap());
    Payment { claim, line: "motor", state: "north", loss, paid_on, cents: 100 * amount }
}

/// Accidents spread evenly from 2013 to 2020, each with three payments, some of them recoveries.
pub fn book(claims: i64) -> Vec<Payment> {
    let mut rng = Xoshiro256PlusPlus::seed_from_u64(11);
    let mut payments = Vec::new();
    for claim in 0..claims {
        let loss = date(2013, 1, 1) + rng.random_range(0..2922).days();
        let (line, state) =
            (["motor", "home"][rng.random_range(0..2)], ["north", "south"][rng.random_range(0..2)]);
        for _ in 0..3 {
            let delay = (-300.0 * rng.random::<f64>().ln()).min(2000.0) as i32;
            payments.push(Payment {
                claim,
                line,
                state,
                loss,
                paid_on: loss + delay.days(),
                cents: rng.random_range(-9_999..99_999),
            });
        }
    }
    payments
}

pub fn epoch_days(day: Date) -> i32 {
    (day - date(1970, 1, 1)).get_days()
}

pub fn columns(payments: &[Payment]) -> Vec<(&'static str, ArrayRef)> {
    let each = || payments.iter();
    vec![
        ("claim", Arc::new(Int64Array::from_iter_values(each().map(|p| p.claim)))),
        ("line", Arc::new(StringArray::from_iter_values(each().map(|p| p.line)))),
        ("state", Arc::new(StringArray::from_iter_values(each().map(|p| p.state)))),
        ("loss", Arc::new(Date32Array::from_iter_values(each().map(|p| epoch_days(p.loss))))),
        ("paid_on", Arc::new(Date32Array::from_iter_values(each().map(|p| epoch_days(p.paid_on))))),
        (
            "amount",
            Arc::new(Float64Array::from_iter_values(each().map(|p| p.cents as f64 / 100.0))),
        ),
    ]
}

/// The same with one column replaced or added.
pub fn columns_with(
    payments: &[Payment],
    name: &'static str,
    values: impl arrow_array::Array + 'static,
) -> Vec<(&'static str, ArrayRef)> {
    let mut columns = columns(payments);
    columns.retain(|(other, _)| *other != name);
    columns.push((name, Arc::new(values)));
    columns
}

pub fn project(payments: &[Payment]) -> Project {
    let project = Project::new();
    project.write_parquet("payments.parquet", columns(payments));
    project
}

pub fn total<'a>(payments: impl IntoIterator<Item = &'a Payment>) -> f64 {
    payments.into_iter().map(|p| p.cents).sum::<i64>() as f64 / 100.0
}
