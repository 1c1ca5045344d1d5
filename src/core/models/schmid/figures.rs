//! The data behind the paper's figures, as parameters and residuals.

use rand::RngExt;
use rand_distr::StudentT;
use rayon::prelude::*;

use super::chains::Sampling;
use super::future::{Sample, amount};
use super::layout::{CellLayout, Cohort};
use super::predict::{Calendars, SimulatedCohort};
use super::sampler::Observation;
use crate::calendar::{Age, Origin};
use crate::estimate::Task;
use crate::exhibits::{Parameter, Residual};
use crate::stats::{ess_and_rhat, quantiles};

/// Residuals and replicated data come from this many samples, evenly spaced.
const CHECKED: usize = 400;

/// A function of a sample and its number.
type SampleFn<'a> = dyn Fn(usize, &Sample) -> f64 + Sync + 'a;

struct Estimand<'a> {
    name: &'static str,
    origin: Option<Origin>,
    age: Option<Age>,
    value: Box<SampleFn<'a>>,
}

#[derive(Default)]
struct Estimands<'a>(Vec<Estimand<'a>>);

impl<'a> Estimands<'a> {
    fn add(
        &mut self,
        name: &'static str,
        (origin, age): (Option<Origin>, Option<Age>),
        value: impl Fn(usize, &Sample) -> f64 + Sync + 'a,
    ) {
        self.0.push(Estimand { name, origin, age, value: Box::new(value) });
    }
}

const WHOLE: (Option<Origin>, Option<Age>) = (None, None);

/// A log rate on the raw scale, to which the paper turns each draw (section 2.1).
fn raw(log: f64) -> f64 {
    amount(log) - 1.0
}

pub struct Figures<'a> {
    pub task: &'a Task<'a>,
    pub layout: &'a CellLayout<'a>,
    pub run: &'a Sampling,
    pub calendars: &'a Calendars,
    pub outcomes: &'a [SimulatedCohort],
}

impl<'a> Figures<'a> {
    /// Each estimate is a posterior median.
    pub fn parameters(&self) -> Vec<Parameter> {
        let mut all = Estimands::default();
        self.overall(&mut all);
        self.by_age(&mut all);
        self.by_origin(&mut all);
        self.by_diagonal(&mut all);
        let mut parameters: Vec<Parameter> = all.0.par_iter().map(|q| self.summarise(q)).collect();
        parameters.push(Parameter::new("iterations", self.run.iterations as f64));
        parameters.extend(self.change_probabilities());
        parameters.extend(self.sorted_logs());
        parameters
    }

    fn summarise(&self, estimand: &Estimand) -> Parameter {
        let samples = self.run.samples.iter().enumerate();
        let mut values: Vec<f64> =
            samples.map(|(at, sample)| (estimand.value)(at, sample)).collect();
        let chains: Vec<Vec<f64>> =
            values.chunks(values.len() / self.run.chains).map(<[f64]>::to_vec).collect();
        let [lower, median, upper] = quantiles(&mut values, self.task.ranges.band());
        Parameter {
            origin: estimand.origin,
            age: estimand.age,
            interval: Some([lower, upper]),
            convergence: Some(ess_and_rhat(&chains)),
            ..Parameter::new(estimand.name, median)
        }
    }

    fn overall(&self, all: &mut Estimands<'a>) {
        let outcomes = self.outcomes;
        let processes = &self.calendars.processes;
        all.add("future_payments", WHOLE, move |at, _| outcomes.iter().map(|o| o.totals[at]).sum());
        all.add("central_future_payments", WHOLE, |_, s| s.central);
        all.add("late_decay", WHOLE, |_, s| raw(s.late_decay));
        all.add("degrees_of_freedom", WHOLE, |_, s| s.draw.degrees);
        all.add("calendar_scale", WHOLE, |_, s| s.draw.calendar_scale);
        all.add("mean_exposure_growth", WHOLE, |_, s| raw(s.draw.mean_growth));
        all.add("knot_count", WHOLE, |_, s| s.draw.knots[0] as f64);
        if self.layout.posterior.change.is_some() {
            all.add("knot_count_after_break", WHOLE, |_, s| s.draw.knots[1] as f64);
            let first = self.layout.origin(0);
            let calendar = self.layout.triangle.calendar;
            all.add("change_point", WHOLE, move |_, s| {
                let start = calendar.shift(first, s.draw.change as i32).start();
                f64::from(start.year()) + f64::from(start.number() - 1) / 12.0
            });
        }
        if self.layout.payments.is_some() {
            all.add("gompertz_level", WHOLE, |_, s| s.curve.map_or(0.0, |c| amount(c.log_level)));
            all.add("gompertz_rate", WHOLE, |_, s| s.curve.map_or(0.0, |c| c.rate));
        }
        if !processes.is_empty() {
            all.add("index_persistence", WHOLE, move |at, _| processes[at].persistence);
            all.add("index_intercept", WHOLE, move |at, _| processes[at].intercept);
            all.add("index_scale", WHOLE, move |at, _| processes[at].scale);
        }
    }

    /// Figures 5 to 7, 12, 18 to 21 and 26.
    fn by_age(&self, all: &mut Estimands<'a>) {
        let layout = self.layout;
        let names = [["consumption", "decay"], ["consumption_after_break", "decay_after_break"]];
        for column in 0..self.run.samples[0].draw.paths[0].len() {
            let place = (None, Some(layout.triangle.age(column)));
            for (path, [level, decay]) in (0..layout.posterior.splines.len()).zip(names) {
                all.add(level, place, move |_, s| s.draw.paths[path][column]);
                if column > 0 {
                    all.add(decay, place, move |_, s| {
                        raw(s.draw.paths[path][column] - s.draw.paths[path][column - 1])
                    });
                }
            }
            all.add("scale", place, move |_, s| s.draw.scale(column));
            all.add("payment_probability", place, move |_, s| {
                layout.probability(s.curve, column, 0)
            });
        }
    }

    /// Figures 8, 9, 22 and 23.
    fn by_origin(&self, all: &mut Estimands<'a>) {
        for &Cohort { row, .. } in &self.layout.cohorts[1..] {
            let place = (Some(self.layout.origin(row)), None);
            all.add("exposure_growth", place, move |_, s| {
                raw(s.draw.exposure[row] - s.draw.exposure[row - 1])
            });
            all.add("exposure_growth_scale", place, move |_, s| {
                s.draw.growth_scale(row).min(f64::MAX)
            });
        }
    }

    /// Figures 10 and 24. A diagonal is named by its cell in the newest origin that has one.
    fn by_diagonal(&self, all: &mut Estimands<'a>) {
        let Calendars { levels, expert, processes } = self.calendars;
        for later in 1..levels.len() {
            let diagonal = self.layout.fitted.start() + later;
            let cohorts = &self.layout.cohorts;
            let cohort = &cohorts[cohorts.partition_point(|cohort| cohort.start <= diagonal) - 1];
            let age = self.layout.triangle.age(diagonal - cohort.start);
            let place = (Some(self.layout.origin(cohort.row)), Some(age));
            let rise = |levels: &'a [Vec<f64>]| {
                move |at: usize, _: &Sample| raw(levels[later][at] - levels[later - 1][at])
            };
            all.add("calendar_effect", place, rise(levels));
            if !processes.is_empty() {
                all.add("index_inflation", place, rise(expert));
            }
        }
    }

    fn change_probabilities(&self) -> impl Iterator<Item = Parameter> {
        let samples = &self.run.samples;
        let is_candidate = |cohort: &&Cohort| {
            self.layout.posterior.change.as_ref().is_some_and(|rows| rows.contains(&cohort.row))
        };
        self.layout.cohorts.iter().filter(is_candidate).map(move |cohort| {
            let count = samples.iter().filter(|sample| sample.draw.change == cohort.row).count();
            let share = Parameter::new("change_probability", count as f64 / samples.len() as f64);
            Parameter { origin: Some(self.layout.origin(cohort.row)), ..share }
        })
    }

    fn checked(&self) -> impl ExactSizeIterator<Item = &'a Sample> + use<'a> {
        self.run.samples.iter().step_by(self.run.samples.len().div_ceil(CHECKED))
    }

    fn cohort(&self, cell: &Observation) -> &Cohort {
        let cohorts = &self.layout.cohorts;
        &cohorts[cohorts.partition_point(|cohort| cohort.row < cell.row)]
    }

    fn increment(&self, cell: &Observation) -> f64 {
        let row = &self.layout.triangle.rows[self.cohort(cell).at];
        row.incremental[cell.column].value().expect("an observation is a known cell")
    }

    /// The expert's inflation that was taken off an observation's log.
    fn inflation(&self, cell: &Observation) -> f64 {
        self.layout.inflation.levels[self.cohort(cell).start + cell.column]
    }

    /// Figures 13 and 27: the log increments in order, beside data replicated from each sample
    /// and put in order too. Each rank is named by the observed cell that holds it.
    fn sorted_logs(&self) -> Vec<Parameter> {
        let cells = &self.layout.posterior.observations;
        let inflation: Vec<f64> = cells.iter().map(|cell| self.inflation(cell)).collect();
        let rng = &mut self.task.seed.child("replicates").rng();
        let mut ranks = vec![vec![]; cells.len()];
        for Sample { draw, .. } in self.checked() {
            let noise = StudentT::new(draw.degrees).expect("they are at least 2");
            let replicate = |(cell, inflation): (&Observation, &f64)| {
                draw.centre(cell) + inflation + draw.scale(cell.column) * rng.sample(noise)
            };
            let mut logs: Vec<f64> = cells.iter().zip(&inflation).map(replicate).collect();
            logs.sort_unstable_by(f64::total_cmp);
            ranks.iter_mut().zip(logs).for_each(|(rank, log)| rank.push(log));
        }
        let mut observed: Vec<(f64, &Observation)> =
            cells.iter().map(|cell| (self.increment(cell).ln(), cell)).collect();
        observed.sort_by(|a, b| a.0.total_cmp(&b.0));
        let pair = |((log, cell), mut rank): ((f64, &Observation), Vec<f64>)| {
            let [lower, median, upper] = quantiles(&mut rank, self.task.ranges.band());
            let named = |name: &str, value: f64| Parameter {
                origin: Some(self.layout.origin(cell.row)),
                ..Parameter::new(name, value).at(self.layout.triangle.age(cell.column))
            };
            let interval = Some([lower, upper]);
            [
                named("sorted_observed", log),
                Parameter { interval, ..named("sorted_predicted", median) },
            ]
        };
        observed.into_iter().zip(ranks).flat_map(pair).collect()
    }

    /// The mean over the samples of each standardised residual (equation 7).
    pub fn residuals(&self) -> Vec<Residual> {
        let cells = &self.layout.posterior.observations;
        let count = self.checked().len() as f64;
        let mut sums = vec![[0.0; 2]; cells.len()];
        for Sample { draw, .. } in self.checked() {
            let widening = (draw.degrees / (draw.degrees - 2.0)).sqrt();
            for (cell, [centres, residuals]) in cells.iter().zip(&mut sums) {
                let centre = draw.centre(cell);
                *centres += centre;
                *residuals += (cell.log - centre) / (draw.scale(cell.column) * widening);
            }
        }
        let residual = |(cell, [centres, residuals]): (&Observation, [f64; 2])| Residual {
            origin: self.layout.origin(cell.row),
            age: self.layout.triangle.age(cell.column),
            observed: self.increment(cell),
            fitted: amount(centres / count + self.inflation(cell)),
            standardised: Some(residuals / count),
        };
        let mut residuals: Vec<Residual> = cells.iter().zip(sums).map(residual).collect();
        residuals.sort_by_key(|residual| (residual.origin, residual.age));
        residuals
    }
}
