//! Future log link ratios: their exact moments at fixed variances, and joint draws.
//!
//! The paper's intervals leave out either the parameters' error or the noise. Here each draw takes
//! one variance and one set of coefficients for each step, shared by all origins, and then noise.
//! In a correlated step, the coefficients' error is taken at the expected earlier ratios.

use rand::RngExt;
use rand_distr::ChiSquared;

use super::ParameterRisk;
use super::steps::{StepRegression, marginals};
use crate::estimate::Task;
use crate::estimate::log_growth::{Growth, LogPoint, bounded_exp, dot};
use crate::exhibits::Factor;
use crate::stats::{Stream, normal_quantile, quantiles, standard_normal};

/// One step's parameters, draw by draw.
struct Drawn {
    deviations: Vec<f64>,
    /// For each coefficient's independent error. Empty without parameter risk.
    errors: Vec<Vec<f64>>,
}

pub struct FutureRatios<'a> {
    task: &'a Task<'a>,
    steps: &'a [StepRegression],
    drawn: Vec<Drawn>,
    /// Whether the variances are known, so that every sum of logs is exactly normal.
    is_normal: bool,
    rng: Stream,
}

/// One step of one origin.
struct FutureRatio {
    mean: f64,
    /// On the errors of the step's coefficients, in units of the step's deviation.
    loadings: Vec<f64>,
    /// Draws of the log ratio less its mean.
    errors: Vec<f64>,
}

impl<'a> FutureRatios<'a> {
    pub fn new(task: &'a Task, steps: &'a [StepRegression], risk: ParameterRisk) -> Self {
        let (mut rng, draws) = (task.seed.rng(), task.ranges.draws);
        let is_normal = risk != ParameterRisk::All(true);
        let draw = |step: &StepRegression| {
            let deviations =
                match step.degrees.filter(|_| !is_normal).and_then(|df| ChiSquared::new(df).ok()) {
                    Some(chi) => (0..draws)
                        .map(|_| (step.residual_squares / rng.sample(chi).max(1e-300)).sqrt())
                        .collect(),
                    None => vec![step.variance.sqrt(); draws],
                };
            let count = if risk == ParameterRisk::All(false) { 0 } else { step.root.ncols() };
            Drawn {
                deviations,
                errors: (0..count)
                    .map(|_| (0..draws).map(|_| standard_normal(&mut rng)).collect())
                    .collect(),
            }
        };
        Self { task, steps, drawn: steps.iter().map(draw).collect(), is_normal, rng }
    }

    /// The steps from `first` on. `logs` are the ratios before it, if correlated steps are ahead.
    fn outlooks(&mut self, first: usize, mut logs: Vec<f64>) -> Vec<FutureRatio> {
        let mut outlooks: Vec<FutureRatio> = Vec::new();
        for (step, drawn) in self.steps.iter().zip(&self.drawn).skip(first) {
            let (mean, mut loadings) = step.predict(&logs);
            loadings.truncate(drawn.errors.len());
            let mut errors: Vec<f64> =
                drawn.deviations.iter().map(|_| standard_normal(&mut self.rng)).collect();
            for (&loading, shared) in loadings.iter().zip(&drawn.errors) {
                add(&mut errors, loading, shared);
            }
            errors
                .iter_mut()
                .zip(&drawn.deviations)
                .for_each(|(error, deviation)| *error *= deviation);
            for (&slope, earlier) in step.coefficients.iter().skip(1 + first).zip(&outlooks) {
                add(&mut errors, slope, &earlier.errors);
            }
            logs.push(mean);
            outlooks.push(FutureRatio { mean, loadings, errors });
        }
        outlooks
    }

    /// Adds to `effects`, which say how each shock from step `first` on moves a sum of log ratios,
    /// its effect on the ratio at `column`.
    fn carry(&self, first: usize, column: usize, effects: &mut [f64]) {
        let reach = if self.steps[column].coefficients.len() > 1 { first } else { column };
        let mut direct = vec![0.0; column + 1 - reach];
        direct[column - reach] = 1.0;
        for k in (reach..=column).rev() {
            let effect = direct[k - reach];
            effects[k - first] += effect;
            add(&mut direct, effect, self.steps[k].coefficients.get(1 + reach..).unwrap_or(&[]));
        }
    }

    fn variance(&self, first: usize, outlooks: &[FutureRatio], effects: &[f64]) -> f64 {
        let shocks = self.steps[first..].iter().zip(outlooks).zip(effects);
        shocks
            .map(|((step, own), effect)| {
                effect * effect * step.variance * (1.0 + dot(&own.loadings, &own.loadings))
            })
            .sum()
    }

    fn limits(&self, mean: f64, variance: f64, errors: &[f64]) -> [f64; 3] {
        let band = self.task.ranges.band();
        let [lower, _, upper] = match self.is_normal {
            true => band.map(|p| normal_quantile(p) * variance.sqrt()),
            false => quantiles(&mut errors.to_vec(), band),
        };
        // Every error is symmetric, so the median is known exactly.
        [mean + lower, mean, mean + upper]
    }

    /// An origin's growth from the column `first`, and draws of its log at the horizon.
    pub fn origin(&mut self, first: usize, latest: f64, seen: Vec<f64>) -> (Growth, Vec<f64>) {
        let outlooks = self.outlooks(first, seen);
        let (mut path, mut effects) = (Vec::new(), vec![0.0; outlooks.len()]);
        let (mut mean, mut errors) = (0.0, vec![0.0; self.task.ranges.draws]);
        for (column, outlook) in (first..).zip(&outlooks) {
            mean += outlook.mean;
            add(&mut errors, 1.0, &outlook.errors);
            self.carry(first, column, &mut effects);
            let variance = self.variance(first, &outlooks, &effects);
            path.push(LogPoint {
                age: self.task.triangle.age(column + 1),
                mean,
                variance,
                limits: self.limits(mean, variance, &errors),
            });
        }
        let mut loadings =
            vec![0.0; self.drawn.iter().take(first).map(|drawn| drawn.errors.len()).sum()];
        for ((step, outlook), effect) in self.steps.iter().skip(first).zip(&outlooks).zip(effects) {
            loadings.extend(
                outlook.loadings.iter().map(|loading| loading * effect * step.variance.sqrt()),
            );
        }
        errors.iter_mut().for_each(|error| *error += mean);
        (Growth { latest, path, loadings }, errors)
    }

    /// Sets each step's two factors to their medians and intervals for an origin of which nothing
    /// is known yet, as in Exhibit 7.
    pub fn factors(&mut self, mut factors: Vec<[Factor; 2]>) -> Vec<[Factor; 2]> {
        let (outlooks, (means, _)) = (self.outlooks(0, Vec::new()), marginals(self.steps));
        let (mut mean, mut errors, mut effects) =
            (0.0, vec![0.0; self.task.ranges.draws], vec![0.0; means.len()]);
        for (column, pair) in factors.iter_mut().enumerate().rev() {
            let mut own = vec![0.0; means.len()];
            self.carry(0, column, &mut own);
            add(&mut effects, 1.0, &own);
            add(&mut errors, 1.0, &outlooks[column].errors);
            mean += means[column];
            let limits = [
                self.limits(
                    means[column],
                    self.variance(0, &outlooks, &own),
                    &outlooks[column].errors,
                ),
                self.limits(mean, self.variance(0, &outlooks, &effects), &errors),
            ];
            for (factor, [lower, median, upper]) in
                pair.iter_mut().zip(limits.map(|logs| logs.map(bounded_exp)))
            {
                (factor.value, factor.interval) = (Some(median), Some([lower, upper]));
            }
        }
        factors
    }
}

fn add(sums: &mut [f64], times: f64, values: &[f64]) {
    sums.iter_mut().zip(values).for_each(|(sum, value)| *sum += times * value);
}
