//! Prediction from a fitted linear model of log link ratios (sections 2.2 and 2.3).

use super::draws::SharedErrors;
use crate::calendar::Age;
use crate::development::selection::LinkRatios;
use crate::estimate::forecast::Forecast;
use crate::estimate::log_growth::{Growth, LogPoint, bounded_exp, dot};
use crate::estimate::{Estimate, ReserveBasis, Task, log_growth, residuals};
use crate::exhibits::{Exhibits, Factor, Parameter, Residual};
use crate::note::Note;
use crate::stats::{quantiles, student_quantile};

/// What the model says of one log link ratio. Variances are in units of sigma squared.
pub struct Prediction {
    pub mean: f64,
    /// The variance of its noise: the paper's w.
    pub weight: f64,
    /// How the error of `mean` loads on independent errors of the parameters, by their index.
    pub loadings: Vec<(usize, f64)>,
}

impl Prediction {
    fn parameter_variance(&self) -> f64 {
        self.loadings.iter().map(|(_, loading)| loading * loading).sum()
    }
}

pub struct Linear<'a> {
    task: &'a Task<'a>,
    /// The prediction for a row and the column at which its step starts.
    predict: &'a dyn Fn(usize, usize) -> Prediction,
    /// One more than the highest index of a loading.
    pub width: usize,
    /// Each observation with its prediction.
    pub observed: Vec<(Residual, Prediction)>,
    pub sigma: f64,
    pub degrees: f64,
}

/// The size of a fit.
pub struct Dimensions {
    /// The degrees of freedom that it took, which must leave at least one.
    pub parameters: usize,
    /// One more than the highest index of a loading.
    pub width: usize,
}

impl<'a> Linear<'a> {
    /// `predict` is asked for the fit to each of `ratios`. By Angus (1994), (2.10), σ² is the sum
    /// of residual² / w over the degrees of freedom.
    pub fn new(
        task: &'a Task,
        ratios: &LinkRatios,
        Dimensions { parameters, width }: Dimensions,
        predict: &'a dyn Fn(usize, usize) -> Prediction,
    ) -> Self {
        let mut observed = Vec::new();
        for (column, links) in ratios.used.iter().enumerate() {
            for link in links {
                let prediction = predict(link.row, column);
                let residual = Residual {
                    origin: task.triangle.rows[link.row].origin,
                    age: task.triangle.age(column + 1),
                    observed: link.ratio().ln(),
                    fitted: prediction.mean,
                    standardised: None,
                };
                observed.push((residual, prediction));
            }
        }
        let degrees = (observed.len() - parameters) as f64;
        let squares: f64 = observed
            .iter()
            .map(|(residual, prediction)| {
                (residual.observed - residual.fitted).powi(2) / prediction.weight
            })
            .sum();
        let sigma = (squares / degrees).sqrt();
        for (residual, prediction) in &mut observed {
            let left = prediction.weight - prediction.parameter_variance();
            let is_free = left > 1e-9 * prediction.weight && sigma > 0.0;
            residual.standardised =
                is_free.then(|| (residual.observed - residual.fitted) / (sigma * left.sqrt()));
        }
        Self { task, predict, width, observed, sigma, degrees }
    }

    /// The share of the log link ratios' weighted variance that the model explains.
    pub fn r_squared(&self) -> f64 {
        let centre = self.weighted_sum(|log| log) / self.weighted_sum(|_| 1.0);
        let total = self.weighted_sum(|log| (log - centre).powi(2));
        if total > 0.0 { 1.0 - self.sigma.powi(2) * self.degrees / total } else { 1.0 }
    }

    /// The sum of a term in each observed log link ratio, over its w.
    fn weighted_sum(&self, term: impl Fn(f64) -> f64) -> f64 {
        self.observed
            .iter()
            .map(|(residual, prediction)| term(residual.observed) / prediction.weight)
            .sum()
    }

    /// Sigma, the goodness of fit, the residuals and their tests.
    pub fn describe(&self, exhibits: &mut Exhibits) {
        let figures = [
            ("sigma", self.sigma),
            ("link_ratios", self.observed.len() as f64),
            ("degrees_of_freedom", self.degrees),
            ("r_squared", self.r_squared()),
        ];
        exhibits.parameters.extend(figures.map(|(name, value)| Parameter::new(name, value)));
        exhibits.residuals = self.observed.iter().map(|(residual, _)| *residual).collect();
        exhibits.diagnostics.extend(residuals::of_log_residuals(&exhibits.residuals));
    }

    /// A parameter with its t interval. `variance` is in units of sigma squared.
    pub fn parameter(&self, name: impl Into<String>, estimate: f64, variance: f64) -> Parameter {
        let half = student_quantile(self.task.ranges.band()[2], self.degrees)
            * self.sigma
            * variance.sqrt();
        Parameter {
            interval: Some([estimate - half, estimate + half]),
            ..Parameter::new(name, estimate)
        }
    }

    /// Projects each origin from its `latest` column and value to the `horizon`. `settle` turns
    /// the forecast into an estimate, to which this adds the spreads and the factors.
    ///
    /// An origin's log growth is a sum of future log link ratios, whose noise is independent and
    /// whose parameters are shared. By Angus (1994), (2.19) and (2.23), its limits are
    ///
    /// ```text
    /// Σ mean ± t σ √(Σ w + |Σ loadings|²)
    /// ```
    pub fn project(
        &self,
        latest: &[(usize, f64)],
        horizon: Age,
        is_bootstrap: bool,
        settle: impl FnOnce(Forecast) -> Result<Estimate, Note>,
    ) -> Result<Estimate, Note> {
        let triangle = self.task.triangle;
        let ranges = self.task.ranges;
        self.task.require_room(self.width + latest.len())?;
        let mut rng = self.task.seed.rng();
        let end = triangle.column_reaching(horizon);
        let shared = SharedErrors::draw(self, is_bootstrap, ranges.draws, &mut rng);
        let t = student_quantile(ranges.band()[2], self.degrees);
        let exact = |mean: f64, variance: f64| {
            [-t, 0.0, t].map(|t| mean + t * self.sigma * variance.sqrt())
        };

        let mut growths = Vec::new();
        let mut factors = Vec::new();
        let mut logs = Vec::new();
        for (row, &(first, latest)) in latest.iter().enumerate() {
            let factor = |kind, from: usize, to: usize, [lower, median, upper]: [f64; 3]| Factor {
                origin: Some(triangle.rows[row].origin),
                interval: Some([lower, upper].map(bounded_exp)),
                ..Factor::new(kind, triangle.age(from), triangle.age(to), bounded_exp(median))
            };
            let mut mean = 0.0;
            let mut weight = 0.0;
            let mut loadings = vec![0.0; self.width];
            let mut path = Vec::new();
            let mut errors = vec![0.0; ranges.draws];
            for column in first..end {
                let prediction = (self.predict)(row, column);
                mean += prediction.mean;
                weight += prediction.weight;
                prediction.loadings.iter().for_each(|&(at, loading)| loadings[at] += loading);
                let variance = weight + dot(&loadings, &loadings); // (2.19)
                let mut own_limits =
                    exact(prediction.mean, prediction.weight + prediction.parameter_variance());
                let mut limits = exact(mean, variance);
                if is_bootstrap {
                    let mut own = shared.of_prediction(
                        prediction.weight,
                        prediction.loadings.iter().copied(),
                        &mut rng,
                    );
                    errors.iter_mut().zip(&own).for_each(|(sum, error)| *sum += error);
                    own_limits =
                        quantiles(&mut own, ranges.band()).map(|error| prediction.mean + error);
                    limits =
                        quantiles(&mut errors.clone(), ranges.band()).map(|error| mean + error);
                }
                factors.push(factor("age_to_age", column, column + 1, own_limits)); // (2.23d)
                factors.push(factor("cumulative", first, column + 1, limits)); // (2.23b)
                let age = triangle.age(column + 1);
                let variance = self.sigma.powi(2) * variance;
                path.push(LogPoint { age, mean, variance, limits });
            }
            if !is_bootstrap && first < end {
                errors =
                    shared.of_prediction(weight, loadings.iter().copied().enumerate(), &mut rng);
            }
            logs.push((mean, errors));
            loadings.iter_mut().for_each(|loading| *loading *= self.sigma);
            growths.push(Growth { latest, path, loadings });
        }

        let mut estimate = settle(log_growth::forecast(&growths, horizon, false))?;
        estimate.basis = ReserveBasis::MeanAtFixedVariance;
        estimate.has_mean = false;
        estimate.exhibits.factors.extend(factors);
        estimate.simulate(ranges.draws, |row, draws| {
            let (mean, errors) = std::mem::take(&mut logs[row]);
            for (draw, error) in draws.iter_mut().zip(errors) {
                *draw = growths[row].development(mean + error);
            }
        });
        let remedy = "There are too few link ratios, or too few that are alike, for this model.";
        log_growth::finish(self.task, &growths, estimate, remedy)
    }
}
