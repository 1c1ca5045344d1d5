//! The variance of the blend's reserve, to ultimate and over one year.
//!
//! The parts see the same losses, so their variances are averaged by their weights, as if they erred
//! together. Within a part, origins share the error of each step's ratio:
//!
//! ```text
//! variance = sum(process) + sum over steps of (sum over origins of loading)^2 x Var(ratio)
//! ```
//!
//! Over one year (Merz and Wüthrich 2008), the coming year's steps count in full. A later step counts
//! as far as the year's new data will move its ratio:
//!
//! ```text
//! moves    = credibility x new volume / (recency x volume + new volume)
//! one year = (soon + moves x later)^2 Var(ratio) + (sqrt(soon's process) + moves x later x sqrt(news))^2
//! ```
//!
//! where `soon` and `later` are sums of loadings, and `news` is the variance of the new data's ratio.

use super::parts::Part;
use super::weigh::Weighed;
use crate::development::credibility::{Axis, SegmentFit, ratio_or_zero};
use crate::estimate::Spread;
use crate::stats::{Distribution, Johnson};

/// Multiplies the process and parameter standard deviations, as real steps are not independent.
const WIDENING: f64 = 1.25;
/// The model error as a share of the reserve: where parts check each other, and for one alone.
const MODEL_ERROR: f64 = 0.09;
const LONE_MODEL_ERROR: f64 = 0.25;
/// The range's shape: the weight of its tails, its greatest skew, and the ratio of standard error
/// to reserve at which it has half of that skew.
const STRETCH: f64 = 0.55;
const SKEW: f64 = 0.9;
const HALF_SKEW_AT: f64 = 0.2;

#[derive(Clone, Copy, Default)]
pub struct Variance {
    pub process: f64,
    /// From the segment's ratios: its own part, and the part that it shares with its line.
    pub parameter: f64,
    pub line: f64,
    pub model: f64,
    /// The part of the first three that emerges within a year.
    emerging: f64,
}

/// What one origin's reserve came to once the actuary's factors were applied.
#[derive(Clone, Copy)]
pub struct Outlay {
    /// The payments up to the axis's end.
    pub within_data: f64,
    /// The standard deviation of what follows the data.
    pub beyond_error: f64,
}

impl Variance {
    fn statistical(&self) -> f64 {
        self.process + self.parameter + self.line
    }

    fn scaled(self, by: f64) -> Self {
        Self {
            process: by * self.process,
            parameter: by * self.parameter,
            line: by * self.line,
            emerging: by * self.emerging,
            model: self.model,
        }
    }

    pub fn spread(&self, reserve: f64) -> Spread {
        self.about(reserve, self.statistical() + self.model)
    }

    /// The model error emerges at the same pace as the rest.
    pub fn one_year_spread(&self, reserve: f64) -> Spread {
        let statistical = self.statistical();
        let pace = if statistical > 0.0 { (self.emerging / statistical).min(1.0) } else { 1.0 };
        self.about(reserve, pace * (statistical + self.model))
    }

    fn about(&self, reserve: f64, variance: f64) -> Spread {
        let deviation = variance.sqrt();
        let distribution = if variance > 0.0 {
            let skew = SKEW * variance / (variance + (HALF_SKEW_AT * reserve).powi(2));
            Distribution::Johnson(Johnson::with_moments(reserve, deviation, skew, STRETCH))
        } else {
            Distribution::Normal { mean: reserve, deviation }
        };
        let from_line = ratio_or_zero(self.line, self.statistical() + self.model);
        Spread { distribution, std_error: Some(deviation), from_line }
    }
}

pub struct Variances {
    pub origins: Vec<Variance>,
    pub total: Variance,
}

impl Variances {
    pub fn of(axis: &Axis, fit: &SegmentFit, origins: &[Weighed], outlays: &[Outlay]) -> Self {
        let mut all =
            Self { origins: vec![Variance::default(); origins.len()], total: Variance::default() };
        for part in Part::ALL {
            for step in 0..axis.steps {
                all.add_step(axis, fit, origins, part, step);
            }
        }
        all.add_model_error(origins, outlays);

        // The actuary's factors keep the uncertainty of what they replace, and add to it if they
        // add to the reserve.
        let growth =
            |given: f64, replaced: f64| ratio_or_zero(given, replaced).clamp(1.0, 2.0).powi(2);
        for ((own, origin), outlay) in all.origins.iter_mut().zip(origins).zip(outlays) {
            *own = own.scaled(growth(outlay.within_data.abs(), origin.payments.abs()));
        }
        let given = outlays.iter().map(|outlay| outlay.within_data.abs()).sum();
        let replaced = origins.iter().map(|origin| origin.payments.abs()).sum();
        all.total = all.total.scaled(growth(given, replaced));
        all
    }

    fn add_step(
        &mut self,
        axis: &Axis,
        fit: &SegmentFit,
        origins: &[Weighed],
        part: Part,
        step: usize,
    ) {
        let passing = |(row, origin): (usize, &Weighed)| {
            let (own, weight) = origin.parts.iter().find(|(own, _)| own.part == part)?;
            let own_step = own.moves[step.checked_sub(origin.column)?];
            Some(Passing {
                row,
                process: WIDENING.powi(2) * weight * own.occurred.share * own_step.process,
                loading: WIDENING * weight.sqrt() * own.occurred.share * own_step.loading,
                volume: own_step.volume,
                is_soon: axis.ages[step + 1] <= fit.history.cohorts[row].age + 12,
            })
        };
        let passing: Vec<Passing> = origins.iter().enumerate().filter_map(passing).collect();
        let (ratio, recency) = part.ratio(fit, step);
        let new_volume: f64 = passing.iter().filter(|own| own.is_soon).map(|own| own.volume).sum();
        let moves =
            ratio.credibility * ratio_or_zero(new_volume, recency * ratio.volume + new_volume);
        let news = ratio_or_zero(ratio.variance, new_volume);

        let add = |variance: &mut Variance, passing: &[Passing]| {
            let sum = |term: &dyn Fn(&Passing) -> f64| passing.iter().map(term).sum::<f64>();
            let loading = sum(&|own| own.loading);
            let soon = sum(&|own| if own.is_soon { own.loading } else { 0.0 });
            let soon_process = sum(&|own| if own.is_soon { own.process } else { 0.0 });
            let revision = moves * (loading - soon);
            variance.process += sum(&|own| own.process);
            variance.parameter += loading.powi(2) * ratio.own_error;
            variance.line += loading.powi(2) * ratio.line_error;
            variance.emerging += (soon + revision).powi(2) * ratio.error()
                + (soon_process.sqrt() + revision * news.sqrt()).powi(2);
        };
        for own in &passing {
            add(&mut self.origins[own.row], std::slice::from_ref(own));
        }
        add(&mut self.total, &passing);
    }

    /// Five errors, each common to all origins: each part's distance from the blend, a share of the
    /// reserve, and what follows the data.
    fn add_model_error(&mut self, origins: &[Weighed], outlays: &[Outlay]) {
        let mut totals = [0.0; Part::ALL.len() + 2];
        for ((own, origin), outlay) in self.origins.iter_mut().zip(origins).zip(outlays) {
            let distance = |part: Part| {
                let found = origin.parts.iter().find(|(own, _)| own.part == part);
                found
                    .map_or(0.0, |(own, weight)| weight.sqrt() * (own.payments() - origin.payments))
            };
            let share = LONE_MODEL_ERROR + origin.corroboration * (MODEL_ERROR - LONE_MODEL_ERROR);
            let reserve = origin.payments.max(outlay.within_data) + origin.open_case;
            let errors =
                Part::ALL.map(distance).into_iter().chain([share * reserve, outlay.beyond_error]);
            for (total, error) in totals.iter_mut().zip(errors) {
                own.model += error * error;
                *total += error;
            }
        }
        self.total.model = totals.iter().map(|error| error * error).sum();
    }
}

/// One origin at a step that lies ahead of it.
struct Passing {
    row: usize,
    process: f64,
    loading: f64,
    volume: f64,
    /// Whether it takes the step within a year.
    is_soon: bool,
}
