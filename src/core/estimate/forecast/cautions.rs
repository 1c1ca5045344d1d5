//! Warnings that any model's projection can earn.

use super::Forecast;
use crate::calendar::Age;
use crate::estimate::{OriginEstimate, Reserve};
use crate::note::{Code, Note};
use crate::triangle::Triangle;
use crate::words;

/// A year's development is material if it is more than this share of the ultimate, or more than
/// the next share of the reserve.
const MATERIAL_TO_ULTIMATE: f64 = 0.01;
const MATERIAL_TO_RESERVE: f64 = 0.05;
/// An age says nothing of the book if all its losses are under this share of an average origin's.
const CREDIBLE_VOLUME: f64 = 0.01;
/// A tail is too small to believe if it is under this share of the year before it.
const SMALLEST_TAIL: f64 = 0.2;

impl Forecast {
    pub(super) fn stale_origins(&self, triangle: &Triangle) -> Option<Note> {
        let stale: Vec<String> = (0..triangle.rows.len())
            .filter_map(|row| {
                let column = triangle.rows[row].last_observed()?;
                let now = triangle.rows[row].origin.age_at(triangle.valuation);
                let has_closed = column + 1 == triangle.ages.len()
                    && self.paths[row].iter().all(|point| point.increment == 0.0);
                (triangle.ages[column] < now.min(self.horizon) && !has_closed)
                    .then(|| triangle.cell_name(row, column))
            })
            .collect();
        (!stale.is_empty()).then(|| {
            let message = format!(
                "The latest cells of some origins are older than the valuation date ({}), so \
                 their reserves include what was paid in between.",
                words::list(stale)
            );
            Note::new(Code::StaleOrigins, message)
        })
    }

    /// Whether the projection stops while losses still move: at the horizon, or where the data
    /// runs out and too little is projected after it.
    pub(super) fn material_development(
        &self,
        triangle: &Triangle,
        reserve: Reserve,
    ) -> Option<Note> {
        let between = |from: Age, to: Age| {
            let observed =
                triangle.rows.iter().flat_map(|row| triangle.ages.iter().zip(&row.incremental));
            let observed = observed.filter_map(|(&age, cell)| Some((age, cell.value()?)));
            let projected = self.paths.iter().flatten().map(|point| (point.age, point.increment));
            observed
                .chain(projected)
                .filter(|&(age, _)| from < age && age <= to)
                .map(|(_, x)| x)
                .sum::<f64>()
        };
        let ultimate = reserve.paid_to_date.unwrap_or(0.0) + reserve.unpaid;
        let threshold =
            (MATERIAL_TO_ULTIMATE * ultimate.abs()).min(MATERIAL_TO_RESERVE * reserve.unpaid.abs());
        let material =
            |end: Age| Some(between(end + -12, end)).filter(|amount| amount.abs() > threshold);
        let at_horizon = material(self.horizon).filter(|_| !self.reaches_ultimate).map(|amount| {
            format!(
                "Losses still move by {} in the last year before the horizon of {} months. The \
                 reserve leaves out what follows; a tail or a later horizon would cover it.",
                words::grouped(amount, 0),
                self.horizon
            )
        });
        let past_data = || {
            let end = last_credible_age(triangle).min(self.horizon);
            let (amount, after) = (material(end)?, between(end, self.horizon));

            let is_cut_short = after.abs() < SMALLEST_TAIL * amount.abs()
                && amount.abs() > MATERIAL_TO_ULTIMATE * ultimate.abs();
            is_cut_short.then(|| {
                format!(
                    "Losses move by {} in the year to {end} months, where the data runs out, and \
                     only {} is projected after it. The tail may be too small for this segment.",
                    words::grouped(amount, 0),
                    words::grouped(after, 0),
                )
            })
        };
        at_horizon
            .or_else(past_data)
            .map(|message| Note::new(Code::DevelopmentPastHorizon, message))
    }
}

fn last_credible_age(triangle: &Triangle) -> Age {
    let latest = triangle.rows.iter().filter_map(|row| row.latest()).map(|(_, value)| value.abs());
    let least = CREDIBLE_VOLUME * latest.sum::<f64>() / triangle.rows.len() as f64;
    // An origin whose cumulative is unknown counts as credible if its increment is known.
    let volume = |column: usize| {
        let own = |row: &crate::triangle::Row| {
            row.cumulative[column].value().or(row.incremental[column].value().map(|_| least))
        };
        triangle.rows.iter().filter_map(own).map(f64::abs).sum::<f64>()
    };
    triangle.ages[(0..triangle.ages.len()).rfind(|&column| volume(column) >= least).unwrap_or(0)]
}

/// Warns where even earning, and not the data, is what makes a reserve negative.
pub fn overpaid_origins(triangle: &Triangle, origins: &[OriginEstimate]) -> Option<Note> {
    let overpaid = |r: Reserve| r.unpaid < -1e-9 * r.unearned.abs() && r.unpaid + r.unearned > 0.0;
    let rows: Vec<usize> =
        (0..origins.len()).filter(|&row| overpaid(origins[row].reserve)).collect();
    (!rows.is_empty()).then(|| {
        let message = format!(
            "The reserve for {} is negative once losses yet to occur are left out, so its losses \
             may not be spread evenly over the period. Finer origins avoid that assumption.",
            words::list(rows.into_iter().map(|row| triangle.label(row)))
        );
        Note::new(Code::UnevenEarning, message)
    })
}

pub fn negative_reserve(reserve: Reserve) -> Option<Note> {
    (reserve.unpaid < -MATERIAL_TO_ULTIMATE * reserve.paid_to_date.unwrap_or(0.0).abs()).then(
        || {
            let amount = words::grouped(-reserve.unpaid, 0);
            Note::new(
                Code::NegativeReserve,
                format!("The reserve is negative: it expects net recoveries of {amount}."),
            )
        },
    )
}
