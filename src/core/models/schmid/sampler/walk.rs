//! Log variances that follow a second-order random walk (1e to 1g, and 3d to 3f).
//!
//! Neighbours are so tightly bound that they must move together. Hamiltonian Monte Carlo does
//! that, with the walk's own precision plus the data's expected information as its mass.

use rand::RngExt;
use rand_distr::Gamma;

use super::Priors;
use super::metropolis::{StepSize, accepts};
use crate::stats::{Stream, standard_normal};

#[derive(Clone, Debug)]
pub struct VarianceWalk {
    pub logs: Vec<f64>,
    /// Of the second differences.
    pub precision: f64,
    step: StepSize,
}

impl VarianceWalk {
    pub fn flat(length: usize, scale: f64, priors: &Priors) -> Self {
        let [shape, rate] = priors.smoothness;
        Self {
            logs: vec![2.0 * scale.ln(); length],
            precision: shape / rate,
            step: StepSize::leapfrog(),
        }
    }

    /// A uniform prior on each of the first two scales is exp(h / 2) in its log variance h.
    pub fn log_start_prior(logs: &[f64], priors: &Priors) -> f64 {
        let limit = 2.0 * priors.largest_scale.ln();
        logs.iter()
            .take(2)
            .map(|&log| if log < limit { log / 2.0 } else { f64::NEG_INFINITY })
            .sum()
    }

    /// The log prior, with its gradient written to `gradient`.
    fn log_prior(&self, logs: &[f64], gradient: &mut [f64], priors: &Priors) -> f64 {
        gradient.fill(0.0);
        gradient.iter_mut().take(2).for_each(|slope| *slope = 0.5);
        let mut squares = 0.0;
        for (at, bend) in bends(logs).enumerate() {
            squares += bend * bend;
            gradient[at] -= self.precision * bend;
            gradient[at + 1] += 2.0 * self.precision * bend;
            gradient[at + 2] -= self.precision * bend;
        }
        Self::log_start_prior(logs, priors) - 0.5 * self.precision * squares
    }

    /// Moves the log variances, then draws their precision. `log_likelihood` adds its gradient to
    /// its second argument. `information` must not depend on the log variances.
    pub fn update(
        &mut self,
        leaps: usize,
        information: impl Fn(usize) -> f64,
        mut log_likelihood: impl FnMut(&[f64], &mut [f64]) -> f64,
        priors: &Priors,
        gain: f64,
        rng: &mut Stream,
    ) {
        let length = self.logs.len();
        let mass = Mass::new(length, self.precision, information);
        let size = self.step.size * rng.random_range(0.7..1.3);
        let (mut logs, mut gradient) = (self.logs.clone(), vec![0.0; length]);
        // The momentum is kept in the coordinates in which the mass is the identity.
        let mut momentum: Vec<f64> = (0..length).map(|_| standard_normal(rng)).collect();
        let kinetic = |momentum: &[f64]| 0.5 * momentum.iter().map(|p| p * p).sum::<f64>();
        let mut log_ratio = kinetic(&momentum);
        for leap in 0..=leaps {
            let density =
                self.log_prior(&logs, &mut gradient, priors) + log_likelihood(&logs, &mut gradient);
            let kick = if leap == 0 || leap == leaps { size / 2.0 } else { size };
            mass.solve_lower(&mut gradient);
            momentum.iter_mut().zip(&gradient).for_each(|(p, slope)| *p += kick * slope);
            if leap == leaps {
                log_ratio += density - kinetic(&momentum);
                break;
            }
            if leap == 0 {
                log_ratio -= density;
            }
            let velocity = &mut gradient;
            velocity.copy_from_slice(&momentum);
            mass.solve_upper(velocity);
            logs.iter_mut().zip(velocity).for_each(|(log, speed)| *log += size * *speed);
        }
        let is_accepted = log_ratio.is_finite() && accepts(log_ratio, rng);
        self.step.tune(is_accepted, gain);
        if is_accepted {
            self.logs = logs;
        }

        let [shape, rate] = priors.smoothness;
        let shape = shape + 0.5 * length.saturating_sub(2) as f64;
        let rate = rate + 0.5 * bends(&self.logs).map(|bend| bend * bend).sum::<f64>();
        self.precision = rng.sample(Gamma::new(shape, 1.0 / rate).expect("both are positive"));
    }
}

fn bends(logs: &[f64]) -> impl Iterator<Item = f64> {
    logs.windows(3).map(|three| three[0] - 2.0 * three[1] + three[2])
}

/// The Cholesky factor of a mass with two bands below the diagonal. Each row holds its entries two
/// and one places before the diagonal, and the reciprocal of the diagonal.
struct Mass(Vec<[f64; 3]>);

impl Mass {
    fn new(length: usize, precision: f64, information: impl Fn(usize) -> f64) -> Self {
        // The prior of each of the first two log variances has variance 4.
        let start = |at: usize| if at < 2 { 0.25 } else { 0.0 };
        let mut rows: Vec<[f64; 3]> =
            (0..length).map(|at| [0.0, 0.0, information(at) + start(at)]).collect();
        for at in 2..length {
            rows[at - 2][2] += precision;
            rows[at - 1][1] -= 2.0 * precision;
            rows[at - 1][2] += 4.0 * precision;
            rows[at] = [precision, rows[at][1] - 2.0 * precision, rows[at][2] + precision];
        }
        let (mut second, mut first) = ([0.0; 3], [0.0; 3]);
        for row in &mut rows {
            let far = row[0] * second[2];
            let near = (row[1] - far * first[1]) * first[2];
            *row = [far, near, 1.0 / (row[2] - far * far - near * near).sqrt()];
            (second, first) = (first, *row);
        }
        Self(rows)
    }

    fn solve_lower(&self, values: &mut [f64]) {
        let (mut second, mut first) = (0.0, 0.0);
        for (value, [far, near, inverse]) in values.iter_mut().zip(&self.0) {
            *value = (*value - far * second - near * first) * inverse;
            (second, first) = (first, *value);
        }
    }

    fn solve_upper(&self, values: &mut [f64]) {
        let (mut owed, mut owed_next) = (0.0, 0.0);
        for (value, [far, near, inverse]) in values.iter_mut().zip(&self.0).rev() {
            *value = (*value - owed) * inverse;
            (owed, owed_next) = (owed_next + near * *value, far * *value);
        }
    }
}

#[cfg(test)]
mod tests {
    use nalgebra::{DMatrix, DVector};

    use super::*;

    #[test]
    fn the_banded_mass_solves_as_a_dense_one_does() {
        let second = |row: usize, at: usize| {
            at.checked_sub(row).and_then(|k| [1.0, -2.0, 1.0].get(k).copied()).unwrap_or(0.0)
        };
        let differences = DMatrix::from_fn(5, 7, second);
        let own = DVector::from_fn(7, |at, _| at as f64 + if at < 2 { 0.25 } else { 0.0 });
        let dense = differences.transpose() * differences * 9.0 + DMatrix::from_diagonal(&own);
        let right = DVector::from_fn(7, |at, _| (at as f64).sin());
        let (mass, mut solved) = (Mass::new(7, 9.0, |at| at as f64), right.clone());
        mass.solve_lower(solved.as_mut_slice());
        mass.solve_upper(solved.as_mut_slice());
        assert!((dense * solved - right).norm() < 1e-12);
    }
}
