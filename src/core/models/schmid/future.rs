//! Each draw's consumption paths out to the horizon.

use super::layout::CellLayout;
use super::payment::Gompertz;
use super::sampler::Draw;
use super::settings::{PriorChoice, Schmid};

/// Logs are cut to this size before they become amounts, so that sums of amounts stay finite.
const LARGEST_LOG: f64 = 230.0;

pub fn amount(log: f64) -> f64 {
    log.min(LARGEST_LOG).exp()
}

/// A draw of the whole model.
pub struct Sample {
    /// With both paths carried on to the horizon, or to the end of the data if that is later.
    pub draw: Draw,
    pub curve: Option<Gompertz>,
    /// The log of the last slope that the data shows.
    pub late_decay: f64,
    /// The future payments if no noise were to come. No noise hides how well this mixes.
    pub central: f64,
}

pub struct FuturePaths<'a> {
    layout: &'a CellLayout<'a>,
    /// The last column in which the first path has a payment, and how many columns a path needs.
    last_fitted: usize,
    pub columns: usize,
    /// For each change point, the last column in which the second path has a payment.
    merges: Vec<usize>,
    /// The log decay into each column after the last payment, where it is given.
    given: Option<Vec<f64>>,
    may_rise: bool,
    /// The expected price level on each diagonal.
    prices: Vec<f64>,
}

impl<'a> FuturePaths<'a> {
    pub fn new(settings: &Schmid, layout: &'a CellLayout) -> Self {
        let triangle = layout.triangle;
        let rows = layout.posterior.rows;
        let columns = triangle.ages.len().max(layout.horizon + 1);
        let last_paid = |rows| layout.paid_columns(rows).last().copied().unwrap_or(0);
        let change = layout.posterior.change.as_ref();
        let given = settings.late_decay.map(|table| {
            let later = layout.last_paid + 1..columns;
            later.map(|to| table.between(triangle.age(to - 1), triangle.age(to))).collect()
        });
        Self {
            layout,
            last_fitted: last_paid(0..change.map_or(rows, |rows| *rows.start())),
            columns,
            merges: (0..change.map_or(0, |rows| rows.end() + 1))
                .map(|r| last_paid(r..rows))
                .collect(),
            given,
            // Departure: where payments had stopped, the paper would carry on a rising slope.
            may_rise: settings.priors == PriorChoice::Paper || layout.last_paid == layout.last_seen,
            prices: layout.inflation.levels.iter().map(|&level| amount(level)).collect(),
        }
    }

    /// Whether the last slope is carried past the data, and could rise there.
    pub fn extrapolates(&self) -> bool {
        self.given.is_none() && self.may_rise && self.layout.horizon > self.layout.last_seen
    }

    /// The last slope goes on past the data, unless rates are given. After a break, the new path
    /// takes the slopes of the old one from where its own data ends (section 3.2).
    pub fn complete(&self, mut draw: Draw, curve: Option<Gompertz>) -> Sample {
        let path = &mut draw.paths[0];
        let last_paid = self.layout.last_paid;
        let late_decay = path[self.last_fitted] - path[self.last_fitted - 1];
        let carried = if self.may_rise { late_decay } else { late_decay.min(0.0) };
        path.truncate(last_paid + 1);
        for later in 0..self.columns - path.len() {
            let slope = self.given.as_ref().map_or(carried, |given| given[later]);
            path.push(path[last_paid + later] + slope);
        }
        if let [before, after] = &mut draw.paths[..] {
            let merge = self.merges[draw.change];
            let gap = after[merge] - before[merge];
            after.truncate(merge + 1);
            after.extend(before[merge + 1..].iter().map(|level| level + gap));
        }
        let mut sample = Sample { draw, curve, late_decay, central: 0.0 };
        sample.central = self.central(&sample);
        sample
    }

    /// Without the shifts of the probability of payment, and at the last fitted calendar level.
    fn central(&self, sample: &Sample) -> f64 {
        let draw = &sample.draw;
        let chances: Vec<f64> = (0..self.columns)
            .map(|column| self.layout.probability(sample.curve, column, 0))
            .collect();
        let expected = |path: &Vec<f64>| -> Vec<f64> {
            path.iter().zip(&chances).map(|(&level, chance)| amount(level) * chance).collect()
        };
        let paths: Vec<Vec<f64>> = draw.paths.iter().map(expected).collect();
        let calendar = draw.calendar[draw.calendar.len() - 1];
        let projected = self.layout.cohorts.iter().filter(|cohort| !cohort.future.is_empty());
        projected
            .map(|cohort| {
                let path = &paths[draw.regime(cohort.row)][cohort.future.clone()];
                let prices = &self.prices[cohort.start + cohort.future.start..];
                let unit: f64 = path.iter().zip(prices).map(|(level, price)| level * price).sum();
                unit * amount(draw.exposure[cohort.row] + calendar)
            })
            .sum()
    }
}
