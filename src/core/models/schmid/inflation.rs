//! The expert's rate of inflation, on which calendar effects are centred (Schmid 2012, section
//! 2.2).
//!
//! The yearly log rates x of an index follow equation 2d. Take the n gaps x(t) - a x(t-1), with
//! mean g and sum of squared deviations S. With a flat prior on b, the posterior factors:
//!
//! ```text
//! x(t)     ~ N(a x(t-1) + b, 1 / τ)
//! b | a, τ ~ N(g, 1 / (n τ))
//! τ | a    ~ Gamma(shape VAGUE + (n - 1) / 2, rate VAGUE + S / 2)
//! p(a)     ∝ that rate to the power of minus that shape, for a from 0 to 1
//! ```

use std::collections::BTreeMap;

use rand::RngExt;
use rand::distr::weighted::WeightedIndex;

use super::sampler::GammaPrecision;
use super::settings::{FEWEST_INDEX_YEARS, Indexed};
use crate::calendar::{Month, ValuationDate};
use crate::note::{Code, Note};
use crate::setting::NumberOr;
use crate::stats::{Stream, mean, standard_normal};

/// The shape and the rate of the prior of the shocks' precision (2h).
const VAGUE: f64 = 0.001;
/// The persistence is drawn from this many equal cells of its range, 0 to 1.
const GRID: usize = 2_000;

/// One value of the parameters of the Ornstein-Uhlenbeck process in yearly steps (2d).
#[derive(Clone, Copy, Debug)]
pub struct Process {
    /// The paper's a, b, and the standard deviation of the shocks.
    pub persistence: f64,
    pub intercept: f64,
    pub scale: f64,
}

/// The posterior of the process, from which draws are independent. The prior of the intercept, with
/// a standard deviation of 1,000 (2g), is taken as flat.
pub struct Index {
    /// The year of the first log rate, and the rates up to the last whole year.
    first_year: i32,
    rates: Vec<f64>,
    /// The posterior of the persistence, with the other two parameters integrated out.
    cells: WeightedIndex<f64>,
    mean_persistence: f64,
}

impl Index {
    fn fit(first_year: i32, rates: Vec<f64>) -> Self {
        let middle = |cell: usize| (cell as f64 + 0.5) / GRID as f64;
        let log_density = |cell| {
            let (_, GammaPrecision { shape, rate }) = given_persistence(&rates, middle(cell));
            -shape * rate.ln()
        };
        let logs: Vec<f64> = (0..GRID).map(log_density).collect();
        let peak = logs.iter().copied().fold(f64::NEG_INFINITY, f64::max);
        let weights: Vec<f64> = logs.iter().map(|log| (log - peak).exp()).collect();
        let moment: f64 = weights.iter().enumerate().map(|(cell, w)| w * middle(cell)).sum();
        Self {
            first_year,
            rates,
            mean_persistence: moment / weights.iter().sum::<f64>(),
            cells: WeightedIndex::new(weights).expect("the peak has a weight of 1"),
        }
    }

    pub fn draw(&self, rng: &mut Stream) -> Process {
        let persistence = (rng.sample(&self.cells) as f64 + rng.random::<f64>()) / GRID as f64;
        let (centre, precision) = given_persistence(&self.rates, persistence);
        let scale = precision.draw(rng).sqrt().recip();
        let error = scale / ((self.rates.len() - 1) as f64).sqrt();
        Process { persistence, intercept: centre + error * standard_normal(rng), scale }
    }

    /// The known rates, then the process's up to `last_year`.
    fn rates_to(
        &self,
        last_year: i32,
        process: Process,
        mut shock: impl FnMut() -> f64,
    ) -> Vec<f64> {
        let mut rates = self.rates.clone();
        while self.first_year + (rates.len() as i32) <= last_year {
            let expected = process.persistence * rates[rates.len() - 1] + process.intercept;
            rates.push(expected + process.scale * shock());
        }
        rates
    }
}

/// The intercept's mean, and the distribution of the shocks' precision.
fn given_persistence(rates: &[f64], persistence: f64) -> (f64, GammaPrecision) {
    let gaps: Vec<f64> = rates.windows(2).map(|pair| pair[1] - persistence * pair[0]).collect();
    let centre = mean(&gaps);
    let squares: f64 = gaps.iter().map(|gap| (gap - centre).powi(2)).sum();
    let shape = VAGUE + (gaps.len() - 1) as f64 / 2.0;
    let rate = VAGUE + squares / 2.0;
    (centre, GammaPrecision { shape, rate })
}

/// The diagonals of a triangle and of its projection.
#[derive(Clone, Copy)]
pub struct Diagonals {
    /// The month that ends the first.
    pub first: Month,
    pub step: i32,
    pub count: usize,
}

impl Diagonals {
    fn end(&self, diagonal: usize) -> Month {
        self.first + diagonal as i32 * self.step
    }

    /// Adds up yearly log rates, each spread evenly over its months. Years before the first have
    /// none: they are before the data, where the intercept takes up any level.
    fn accumulate(&self, first_year: i32, rates: &[f64]) -> Vec<f64> {
        let rate = |year: i32| usize::try_from(year - first_year).map_or(0.0, |at| rates[at]);
        let mut levels = vec![0.0];
        for diagonal in 1..self.count {
            let end = self.end(diagonal);
            let late = end.number().min(self.step);
            let rise = f64::from(late) * rate(end.year())
                + f64::from(self.step - late) * rate(end.year() - 1);
            levels.push(levels[diagonal - 1] + rise / 12.0);
        }
        levels
    }
}

pub struct Inflation {
    diagonals: Diagonals,
    /// The log of the price level on each diagonal. Where an index has ended, it follows the
    /// process without shocks.
    pub levels: Vec<f64>,
    pub index: Option<Index>,
    pub warning: Option<Note>,
}

impl Inflation {
    /// `first_used` is the first diagonal that is fitted or projected.
    pub fn new(
        setting: Option<&NumberOr<f64, Indexed>>,
        diagonals: Diagonals,
        first_used: usize,
        valuation: ValuationDate,
    ) -> Result<Self, Note> {
        let rate = match setting {
            Some(NumberOr::Other(block)) => {
                return Self::indexed(&block.index.0, diagonals, first_used, valuation);
            }
            Some(NumberOr::Number(rate)) => rate.ln_1p() * f64::from(diagonals.step) / 12.0,
            None => 0.0,
        };
        let levels = (0..diagonals.count).map(|diagonal| rate * diagonal as f64).collect();
        Ok(Self { diagonals, levels, index: None, warning: None })
    }

    /// Years that had not ended by the valuation date are set aside, as later payments are.
    fn indexed(
        levels: &BTreeMap<i32, f64>,
        diagonals: Diagonals,
        first_used: usize,
        valuation: ValuationDate,
    ) -> Result<Self, Note> {
        let last_whole = (valuation.month() + 1).year() - 1;
        let (years, logs): (Vec<i32>, Vec<f64>) =
            levels.range(..=last_whole).map(|(&year, level)| (year, level.ln())).unzip();
        let needed = (diagonals.end(first_used) + 1).year() - 1;
        if years.len() < FEWEST_INDEX_YEARS || years[0] > needed {
            let message = format!(
                "The price index must start by {needed}, and have {FEWEST_INDEX_YEARS} years that \
                 ended by the valuation date."
            );
            return Err(Note::new(Code::IndexTooShort, message));
        }
        let rates = logs.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let index = Index::fit(years[1], rates);
        let persistence = index.mean_persistence;
        let (intercept, _) = given_persistence(&index.rates, persistence);
        let last_year = diagonals.end(diagonals.count).year();
        let rates =
            index.rates_to(last_year, Process { persistence, intercept, scale: 0.0 }, || 0.0);
        let ends = years[years.len() - 1];
        let warning = (ends < last_whole).then(|| {
            let message = format!(
                "The price index ends in {ends}, so inflation from then to the valuation date is \
                 its forecast. Add the years up to {last_whole}."
            );
            Note::new(Code::IndexOutOfDate, message)
        });
        let levels = diagonals.accumulate(index.first_year, &rates);
        Ok(Self { diagonals, levels, index: Some(index), warning })
    }

    /// The log price levels in one future, with the process behind them if there is an index.
    pub fn simulate(&self, rng: &mut Stream) -> (Vec<f64>, Option<Process>) {
        let Some(index) = &self.index else { return (self.levels.clone(), None) };
        let process = index.draw(rng);
        let last = self.diagonals.end(self.diagonals.count);
        let rates = index.rates_to(last.year(), process, || standard_normal(rng));
        (self.diagonals.accumulate(index.first_year, &rates), Some(process))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::{assert_close, assert_within};
    use crate::stats::{Line, Seed};

    #[test]
    fn a_long_index_gives_the_least_squares_process_and_its_errors() {
        let (mut rng, mut rates) = (Seed::new(1).rng(), vec![0.05]);
        for year in 0..400 {
            rates.push(0.7 * rates[year] + 0.015 + 0.05 * standard_normal(&mut rng));
        }
        let (before, after) = (&rates[..400], &rates[1..]);
        let line = Line::fit(before, after).unwrap();
        let squares: f64 = before.iter().zip(after).map(|(x, y)| (y - line.at(*x)).powi(2)).sum();
        let spread: f64 = before.iter().map(|x| (x - mean(before)).powi(2)).sum();

        let index = Index::fit(1600, rates.clone());
        let draws: Vec<Process> = (0..4_000).map(|_| index.draw(&mut rng)).collect();
        let average =
            |of: &dyn Fn(&Process) -> f64| mean(&draws.iter().map(of).collect::<Vec<_>>());
        assert_within(average(&|p| p.persistence), line.slope, 0.002);
        assert_within(average(&|p| p.intercept), line.intercept, 0.0002);
        assert_close(average(&|p| p.scale), (squares / 398.0).sqrt(), 0.01);
        assert_close(
            average(&|p| (p.persistence - line.slope).powi(2)),
            squares / 398.0 / spread,
            0.1,
        );
    }

    #[test]
    fn a_year_to_september_takes_a_quarter_of_the_year_before() {
        let diagonals = Diagonals { first: Month::new(2000, 9), step: 12, count: 3 };
        let levels = diagonals.accumulate(2000, &[0.04, 0.08, 0.0]);
        assert_within(levels[1], 0.07, 1e-15);
        assert_within(levels[2], 0.09, 1e-15);
    }
}
