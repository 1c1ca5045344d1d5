//! The staged algebra against a dense twin, which has a coefficient for every term of 1b.

use nalgebra::{DMatrix, DVector};
use rand::RngExt;
use statrs::distribution::{Continuous, StudentsT};

use super::super::exposure::ExposureFilter;
use super::super::gaussian::{Hinges, NormalTerms, System, Workspace};
use super::super::held;
use super::super::noise::{LEAST_VARIANCE, Noise};
use super::*;
use crate::stats::testing::{assert_close, assert_within};
use crate::stats::{Seed, standard_normal};

#[derive(Clone)]
struct Example {
    posterior: Posterior,
    weights: Vec<f64>,
    variances: Vec<f64>,
    knots: Vec<Vec<f64>>,
    change: usize,
    calendar_scale: f64,
}

/// With and without a break and early diagonals. Each has gaps, an empty row and an empty column.
fn examples() -> Vec<Example> {
    let mut rng = Seed::new(1).rng();
    let example = |(unknown, change): (usize, Option<[usize; 2]>)| {
        let mut posterior = triangle(13, unknown, change, Priors::PAPER);
        let cells = &mut posterior.observations;
        cells.retain(|cell| cell.row != 3 && cell.column != 7 && rng.random::<f64>() < 0.9);
        for cell in cells.iter_mut() {
            cell.log = 9.0 - 0.3 * cell.column as f64 + 0.3 * standard_normal(&mut rng);
        }
        Example {
            weights: cells.iter().map(|_| rng.random_range(1.0..40.0)).collect(),
            variances: (0..11).map(|_| rng.random_range(0.001..0.3)).collect(),
            knots: [vec![1.0, 3.4, 9.75], vec![2.2]][..posterior.splines.len()].to_vec(),
            change: change.map_or(usize::MAX, |[_, to]| to),
            calendar_scale: 0.07,
            posterior,
        }
    };
    [(0, None), (4, None), (0, Some([5, 7])), (4, Some([5, 7]))].map(example).into()
}

impl Example {
    /// The design, and each coefficient's prior variance: the mean growth, each row's surprise,
    /// each calendar step, then the splines.
    fn design(&self) -> (DMatrix<f64>, DVector<f64>) {
        let (cells, priors) = (&self.posterior.observations, self.posterior.priors);
        let (mut columns, mut variances) = (Vec::new(), Vec::new());
        let mut add = |variance: f64, value: &dyn Fn(&Observation) -> f64| {
            columns.push(DVector::from_iterator(cells.len(), cells.iter().map(value)));
            variances.push(variance);
        };
        add(1.0 / priors.drift_precision, &|cell| cell.row as f64);
        for row in 1..self.posterior.rows {
            add(held(&self.variances, row - 1), &|cell| f64::from(cell.row >= row));
        }
        for (before, span) in self.posterior.spans.iter().enumerate() {
            add(span * self.calendar_scale.powi(2), &|cell| f64::from(cell.period > before));
        }
        for (path, knots) in self.knots.iter().enumerate() {
            let own = |cell: &Observation| f64::from(usize::from(cell.row >= self.change) == path);
            add(1.0 / priors.coefficient_precision, &own);
            for knot in [0.0].iter().chain(knots) {
                let hinge = |cell: &Observation| own(cell) * (cell.column as f64 - knot).max(0.0);
                add(1.0 / priors.coefficient_precision, &hinge);
            }
        }
        (DMatrix::from_columns(&columns), variances.into())
    }

    /// The log marginal likelihood, and the coefficients' posterior mean and covariance.
    fn dense(&self) -> (f64, DVector<f64>, DMatrix<f64>) {
        let (design, variances) = self.design();
        let weights = DMatrix::from_diagonal(&self.weights.clone().into());
        let logs: Vec<f64> = self.posterior.observations.iter().map(|cell| cell.log).collect();
        let (logs, prior) =
            (DVector::from(logs), DMatrix::from_diagonal(&variances.map(f64::recip)));
        let factor = (design.transpose() * &weights * &design + &prior).cholesky().unwrap();
        let mean = factor.solve(&(design.transpose() * &weights * &logs));
        let gaps = logs - design * &mean;
        let squares = gaps.dot(&(weights * &gaps)) + mean.dot(&(prior * &mean));
        let determinant = factor.ln_determinant() + variances.map(f64::ln).sum();
        (-0.5 * (determinant + squares), mean, factor.inverse())
    }

    fn system(&self) -> System {
        let mut system = System::default();
        system.build(&self.posterior, &self.weights, &self.variances, self.change);
        system
    }

    fn staged(&self) -> (f64, Workspace) {
        let posterior = &self.posterior;
        let mut workspace = Workspace::default();
        let value =
            self.system().log_marginal(posterior, &self.knots, self.calendar_scale, &mut workspace);
        (value.unwrap(), workspace)
    }

    fn terms(&self, noise: impl FnMut() -> f64) -> NormalTerms {
        System::draw(&self.posterior, &self.knots, &self.staged().1, noise)
    }

    /// Each observation's centre, without the surprises in exposure.
    fn centres(&self, terms: &NormalTerms) -> DVector<f64> {
        let centre = |cell: &Observation| {
            let path = &terms.paths[usize::from(cell.row >= self.change)];
            terms.mean_growth * cell.row as f64 + terms.calendar[cell.period] + path[cell.column]
        };
        self.posterior.observations.iter().map(centre).collect::<Vec<_>>().into()
    }
}

#[test]
fn ratios_of_marginals_match_the_dense_twin() {
    for base in examples() {
        let mut knots = base.clone();
        knots.knots.iter_mut().for_each(|knots| knots.push(knots[knots.len() - 1] + 1.1));
        let change = Example { change: base.change - 2, ..base.clone() };
        for other in [&knots, &change, &Example { calendar_scale: 0.5, ..base.clone() }] {
            assert_within(
                other.staged().0 - base.staged().0,
                other.dense().0 - base.dense().0,
                1e-8,
            );
        }
        let mut hinges = Hinges::default();
        hinges.build(&base.system(), &base.posterior, base.calendar_scale).unwrap();
        let [from, to] = [&base, &knots].map(|it| hinges.log_marginal(&it.posterior, &it.knots));
        assert_within(to - from, knots.dense().0 - base.dense().0, 1e-8);
    }
}

#[test]
fn the_conditional_mean_and_covariance_match_the_dense_twin() {
    for example in examples() {
        let ((mut design, variances), (_, mean, covariance)) = (example.design(), example.dense());
        design.columns_mut(1, example.posterior.rows - 1).fill(0.0);
        let centres = example.centres(&example.terms(|| 0.0));
        assert!((&design * mean - &centres).amax() < 1e-8 * centres.amax());

        // A draw is linear in its noise, so unit noises give a square root of its covariance.
        let response = |unit: usize| {
            let mut noise = (0..).map(|at| f64::from(at == unit));
            example.centres(&example.terms(|| noise.next().unwrap())) - &centres
        };
        let root = DMatrix::from_columns(&(0..variances.len()).map(response).collect::<Vec<_>>());
        let expected = &design * covariance * design.transpose();
        assert!((&root * root.transpose() - &expected).amax() < 1e-8 * expected.amax());
    }
}

/// Holds a log likelihood to its twin's differences, and its gradient to the twin's slopes.
fn assert_twins(
    logs: &[f64],
    mut fast: impl FnMut(&[f64], &mut [f64]) -> f64,
    plain: impl Fn(&[f64]) -> f64,
) {
    let mut gradient = vec![0.0; logs.len()];
    let base = fast(logs, &mut gradient);
    for (at, slope) in gradient.into_iter().enumerate() {
        let moved = |by: f64| [&logs[..at], &[logs[at] + by], &logs[at + 1..]].concat();
        let change = fast(&moved(1.0), &mut vec![0.0; logs.len()]) - base;
        assert_within(change, plain(&moved(1.0)) - plain(logs), 1e-8);
        assert_within(slope, (plain(&moved(1e-4)) - plain(&moved(-1e-4))) / 2e-4, 1e-6);
    }
}

#[test]
fn the_filter_gives_the_dense_likelihood_of_the_growth_variances() {
    for example in examples() {
        let (posterior, terms) = (&example.posterior, example.terms(|| 0.0));
        let cells = &posterior.observations;
        let gaps = DVector::from_fn(cells.len(), |at, _| cells[at].log) - example.centres(&terms);
        let plain = |logs: &[f64]| {
            let covariance = DMatrix::from_fn(cells.len(), cells.len(), |a, b| {
                let shared = (0..cells[a].row.min(cells[b].row)).map(|step| held(logs, step).exp());
                shared.sum::<f64>() + f64::from(a == b) / example.weights[a]
            });
            let factor = covariance.cholesky().unwrap();
            -0.5 * (factor.ln_determinant() + gaps.dot(&factor.solve(&gaps)))
        };
        let mut exposure = ExposureFilter::new(posterior, &example.weights, &terms, example.change);
        let logs: Vec<f64> = example.variances.iter().map(|variance| variance.ln()).collect();
        assert_twins(&logs, |logs, gradient| exposure.log_likelihood(logs, gradient), plain);
    }
}

#[test]
fn the_noise_has_students_likelihood() {
    let Example { posterior, weights: squares, variances: logs, .. } = &examples()[1];
    let plain = |degrees: f64, logs: &[f64]| {
        let density = |(cell, square): (&Observation, &f64)| {
            let scale = (held(logs, cell.column).exp() + LEAST_VARIANCE).sqrt();
            StudentsT::new(0.0, scale, degrees).unwrap().ln_pdf(square.sqrt())
        };
        posterior.observations.iter().zip(squares).map(density).sum::<f64>()
    };
    let noise = Noise::new(posterior, squares);
    assert_twins(
        logs,
        |logs, slopes| noise.log_likelihood(3.0, logs, slopes),
        |logs| plain(3.0, logs),
    );
    let [few, many] =
        [3.0, 20.0].map(|degrees| noise.log_likelihood(degrees, logs, &mut [0.0; 11]));
    assert_close(few - many, plain(3.0, logs) - plain(20.0, logs), 1e-10);
}
