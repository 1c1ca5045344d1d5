//! Prediction from a fitted linear model of log link ratios (sections 2.2 and 2.3).

use rand::RngExt;
use rand_distr::ChiSquared;

use crate::calendar::Age;
use crate::development::selection::LinkRatios;
use crate::estimate::forecast::Forecast;
use crate::estimate::log_growth::{Growth, LogPoint, bounded_exp, dot};
use crate::estimate::{Estimate, ReserveBasis, Task, log_growth, residuals};
use crate::exhibits::{Exhibits, Factor, Parameter, Residual};
use crate::note::Note;
use crate::stats::{Stream, mean, quantiles, standard_normal, student_quantile};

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
    /// The cell for a row and the column at which its step starts.
    cell: &'a dyn Fn(usize, usize) -> Prediction,
    /// One more than the highest index of a loading.
    width: usize,
    /// Each observation with its cell.
    observed: Vec<(Residual, Prediction)>,
    pub sigma: f64,
    pub degrees: f64,
}

/// Draws of the errors that all origins share.
struct Shared {
    /// For each draw, the true sigma.
    sigmas: Vec<f64>,
    /// For each parameter and draw, its error over the true sigma.
    errors: Vec<Vec<f64>>,
    /// With the bootstrap, the residuals to draw noise from.
    pool: Option<Vec<f64>>,
}

impl<'a> Linear<'a> {
    /// `cell` is asked for the fit to each of `ratios`, which took `parameters` of their degrees
    /// of freedom and left at least one.
    pub fn new(
        task: &'a Task,
        ratios: &LinkRatios,
        [parameters, width]: [usize; 2],
        cell: &'a dyn Fn(usize, usize) -> Prediction,
    ) -> Self {
        let mut observed = Vec::new();
        for (column, links) in ratios.used.iter().enumerate() {
            observed.extend(links.iter().map(|link| {
                let (origin, age) =
                    (task.triangle.rows[link.row].origin, task.triangle.age(column + 1));
                let cell = cell(link.row, column);
                (
                    Residual {
                        origin,
                        age,
                        observed: link.ratio().ln(),
                        fitted: cell.mean,
                        standardised: None,
                    },
                    cell,
                )
            }));
        }
        let degrees = (observed.len() - parameters) as f64;
        let squares: f64 =
            observed.iter().map(|(r, cell)| (r.observed - r.fitted).powi(2) / cell.weight).sum();
        let sigma = (squares / degrees).sqrt(); // (2.10)
        for (residual, cell) in &mut observed {
            let left = cell.weight - cell.parameter_variance();
            let is_free = left > 1e-9 * cell.weight && sigma > 0.0;
            residual.standardised =
                is_free.then(|| (residual.observed - residual.fitted) / (sigma * left.sqrt()));
        }
        Self { task, cell, width, observed, sigma, degrees }
    }

    /// Sigma, the goodness of fit, the residuals and their tests.
    pub fn describe(&self, exhibits: &mut Exhibits) {
        let sum = |term: &dyn Fn(&Residual) -> f64| {
            self.observed.iter().map(|(r, cell)| term(r) / cell.weight).sum::<f64>()
        };
        let centre = sum(&|r| r.observed) / sum(&|_| 1.0);
        let total = sum(&|r| (r.observed - centre).powi(2));
        let figures = [
            ("sigma", self.sigma),
            ("link_ratios", self.observed.len() as f64),
            ("degrees_of_freedom", self.degrees),
            (
                "r_squared",
                if total > 0.0 { 1.0 - self.sigma.powi(2) * self.degrees / total } else { 1.0 },
            ),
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
    pub fn project(
        &self,
        latest: &[(usize, f64)],
        horizon: Age,
        is_bootstrap: bool,
        settle: impl FnOnce(Forecast) -> Result<Estimate, Note>,
    ) -> Result<Estimate, Note> {
        let (triangle, ranges) = (self.task.triangle, self.task.ranges);
        self.task.require_room(self.width + latest.len())?;
        let (mut rng, end) = (self.task.seed.rng(), triangle.column_reaching(horizon));
        let shared = self.shared(is_bootstrap, &mut rng);
        let t = student_quantile(ranges.band()[2], self.degrees);
        let exact = |mean: f64, variance: f64| {
            [-t, 0.0, t].map(|t| mean + t * self.sigma * variance.sqrt())
        };

        let (mut growths, mut factors, mut logs) = (Vec::new(), Vec::new(), Vec::new());
        for (row, &(first, latest)) in latest.iter().enumerate() {
            let factor = |kind, from: usize, to: usize, [lower, median, upper]: [f64; 3]| Factor {
                origin: Some(triangle.rows[row].origin),
                interval: Some([lower, upper].map(bounded_exp)),
                ..Factor::new(kind, triangle.age(from), triangle.age(to), bounded_exp(median))
            };
            let (mut mean, mut weight, mut loadings) = (0.0, 0.0, vec![0.0; self.width]);
            let (mut path, mut errors) = (Vec::new(), vec![0.0; ranges.draws]);
            for column in first..end {
                let cell = (self.cell)(row, column);
                (mean, weight) = (mean + cell.mean, weight + cell.weight);
                cell.loadings.iter().for_each(|&(at, loading)| loadings[at] += loading);
                let variance = weight + dot(&loadings, &loadings); // (2.19)
                let mut limits = [
                    exact(cell.mean, cell.weight + cell.parameter_variance()),
                    exact(mean, variance),
                ];
                if is_bootstrap {
                    let mut own =
                        shared.errors(cell.weight, cell.loadings.iter().copied(), &mut rng);
                    errors.iter_mut().zip(&own).for_each(|(sum, error)| *sum += error);
                    limits[0] = quantiles(&mut own, ranges.band()).map(|error| cell.mean + error);
                    limits[1] =
                        quantiles(&mut errors.clone(), ranges.band()).map(|error| mean + error);
                }
                factors.push(factor("age_to_age", column, column + 1, limits[0])); // (2.23d)
                factors.push(factor("cumulative", first, column + 1, limits[1])); // (2.23b)
                let (age, variance) = (triangle.age(column + 1), self.sigma.powi(2) * variance);
                path.push(LogPoint { age, mean, variance, limits: limits[1] });
            }
            if !is_bootstrap && first < end {
                errors = shared.errors(weight, loadings.iter().copied().enumerate(), &mut rng);
            }
            logs.push((mean, errors));
            loadings.iter_mut().for_each(|loading| *loading *= self.sigma);
            growths.push(Growth { latest, path, loadings });
        }

        let mut estimate = settle(log_growth::forecast(&growths, horizon, false))?;
        (estimate.basis, estimate.has_mean) = (ReserveBasis::MeanAtFixedVariance, false);
        estimate.exhibits.factors.extend(factors);
        estimate.simulate(ranges.draws, |row, draws| {
            let (mean, errors) = std::mem::take(&mut logs[row]);
            draws
                .iter_mut()
                .zip(errors)
                .for_each(|(draw, error)| *draw = growths[row].development(mean + error));
        });
        let remedy = "There are too few link ratios, or too few that are alike, for this model.";
        log_growth::finish(self.task, &growths, estimate, remedy)
    }

    fn shared(&self, is_bootstrap: bool, rng: &mut Stream) -> Shared {
        let draws = self.task.ranges.draws;
        let mut pool: Vec<f64> =
            self.observed.iter().filter_map(|(residual, _)| residual.standardised).collect();
        if !is_bootstrap || pool.is_empty() {
            // (2.11) and (2.12), read as a distribution for the parameters.
            let squares = ChiSquared::new(self.degrees).expect("a degree of freedom is left");
            let sigmas = (0..draws)
                .map(|_| self.sigma * (self.degrees / rng.sample(squares)).sqrt())
                .collect();
            let errors =
                (0..self.width).map(|_| (0..draws).map(|_| standard_normal(rng)).collect());
            return Shared { sigmas, errors: errors.collect(), pool: None };
        }

        // The bootstrap-t: refit on resampled residuals, and scale by the refit's own sigma. A
        // refit that happens to be all but exact has no usable sigma, so it keeps the estimate.
        let centre = mean(&pool);
        pool.iter_mut().for_each(|residual| *residual -= centre);
        let (mut errors, mut squares) = (vec![vec![0.0; draws]; self.width], vec![0.0; draws]);
        for (_, cell) in &self.observed {
            let noise: Vec<f64> =
                (0..draws).map(|_| pool[rng.random_range(0..pool.len())]).collect();
            squares.iter_mut().zip(&noise).for_each(|(sum, noise)| *sum += noise * noise);
            for &(at, loading) in &cell.loadings {
                let loading = loading / cell.weight.sqrt();
                errors[at]
                    .iter_mut()
                    .zip(&noise)
                    .for_each(|(error, noise)| *error -= loading * noise);
            }
        }
        for error in &errors {
            squares.iter_mut().zip(error).for_each(|(sum, error)| *sum -= error * error);
        }
        let sigma = |squares: f64| {
            if squares > 1e-9 { self.sigma * (self.degrees / squares).sqrt() } else { self.sigma }
        };
        Shared { sigmas: squares.into_iter().map(sigma).collect(), errors, pool: Some(pool) }
    }
}

impl Shared {
    /// Draws of the error of a prediction with this variance of noise and these loadings.
    fn errors(
        &self,
        weight: f64,
        loadings: impl Iterator<Item = (usize, f64)>,
        rng: &mut Stream,
    ) -> Vec<f64> {
        let mut noise = || match &self.pool {
            Some(pool) => pool[rng.random_range(0..pool.len())],
            None => standard_normal(rng),
        };
        let deviation = weight.sqrt();
        let mut errors: Vec<f64> = self.sigmas.iter().map(|_| deviation * noise()).collect();
        for (at, loading) in loadings.filter(|&(_, loading)| loading != 0.0) {
            errors
                .iter_mut()
                .zip(&self.errors[at])
                .for_each(|(sum, error)| *sum += loading * error);
        }
        errors.iter_mut().zip(&self.sigmas).for_each(|(error, sigma)| *error *= sigma);
        errors
    }
}
