//! Log variances that follow a second-order random walk (Schmid 2012, equations 1e to 1g and 3d
//! to 3f):
//!
//! ```text
//! h(k) - 2 h(k-1) + h(k-2) ~ N(0, 1 / τ)      τ ~ Gamma(shape, rate)
//! exp(h(0) / 2), exp(h(1) / 2) ~ uniform from 0 to `largest_scale`
//! ```
//!
//! Neighbours are so tightly bound that they must move together. Hamiltonian Monte Carlo does
//! that, with the walk's own precision plus the data's expected information as its mass. With D the
//! matrix of second differences, and K log variances:
//!
//! ```text
//! M     = τ D'D + diag(information), plus 1/4 for each of h(0) and h(1)
//! τ | h ~ Gamma(shape + (K - 2) / 2, rate + |D h|² / 2)
//! ```

use rand::RngExt;

use super::metropolis::{StepSize, accepts};
use super::{GammaPrecision, Priors};
use crate::stats::{Stream, standard_normal};

#[derive(Clone, Debug)]
pub struct VarianceWalk {
    pub logs: Vec<f64>,
    /// τ, of the second differences.
    pub precision: f64,
    step: StepSize,
}

impl VarianceWalk {
    pub fn flat(length: usize, scale: f64, priors: &Priors) -> Self {
        let GammaPrecision { shape, rate } = priors.smoothness;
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
        let mut logs = self.logs.clone();
        let mut gradient = vec![0.0; length];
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
        self.draw_precision(priors, rng);
    }

    fn draw_precision(&mut self, priors: &Priors, rng: &mut Stream) {
        let GammaPrecision { shape, rate } = priors.smoothness;
        let shape = shape + 0.5 * self.logs.len().saturating_sub(2) as f64;
        let rate = rate + 0.5 * bends(&self.logs).map(|bend| bend * bend).sum::<f64>();
        self.precision = GammaPrecision { shape, rate }.draw(rng);
    }
}

/// The second differences, D h.
fn bends(logs: &[f64]) -> impl Iterator<Item = f64> {
    logs.windows(3).map(|three| three[0] - 2.0 * three[1] + three[2])
}

/// A row of a lower triangle that has two bands below its diagonal.
#[derive(Clone, Copy, Default)]
struct BandRow {
    /// Two places before the diagonal, and one.
    far: f64,
    near: f64,
    diagonal: f64,
}

/// The Cholesky factor L of the mass, with the reciprocals of its diagonal.
struct Mass(Vec<BandRow>);

impl Mass {
    fn new(length: usize, precision: f64, information: impl Fn(usize) -> f64) -> Self {
        // The prior of each of the first two log variances has variance 4.
        let start = |at: usize| if at < 2 { 0.25 } else { 0.0 };
        let mut rows: Vec<BandRow> = (0..length)
            .map(|at| BandRow { far: 0.0, near: 0.0, diagonal: information(at) + start(at) })
            .collect();
        // Each second difference adds τ times the outer product of (1, -2, 1).
        for at in 2..length {
            rows[at - 2].diagonal += precision;
            rows[at - 1].near -= 2.0 * precision;
            rows[at - 1].diagonal += 4.0 * precision;
            rows[at].far = precision;
            rows[at].near -= 2.0 * precision;
            rows[at].diagonal += precision;
        }
        let mut two_back = BandRow::default();
        let mut one_back = BandRow::default();
        for row in &mut rows {
            let far = row.far * two_back.diagonal;
            let near = (row.near - far * one_back.near) * one_back.diagonal;
            let diagonal = 1.0 / (row.diagonal - far * far - near * near).sqrt();
            *row = BandRow { far, near, diagonal };
            two_back = one_back;
            one_back = *row;
        }
        Self(rows)
    }

    /// Solves L x = `values` in place.
    fn solve_lower(&self, values: &mut [f64]) {
        let mut two_back = 0.0;
        let mut one_back = 0.0;
        for (value, row) in values.iter_mut().zip(&self.0) {
            *value = (*value - row.far * two_back - row.near * one_back) * row.diagonal;
            two_back = one_back;
            one_back = *value;
        }
    }

    /// Solves L'x = `values` in place, from the last row back:
    ///
    /// ```text
    /// x(k) = (values(k) - L(k+1, k) x(k+1) - L(k+2, k) x(k+2)) / L(k, k)
    /// ```
    fn solve_upper(&self, values: &mut [f64]) {
        // Both off-diagonal terms of the row in hand, and the far term of the row before it.
        let mut off_diagonal = 0.0;
        let mut far_term = 0.0;
        for (value, row) in values.iter_mut().zip(&self.0).rev() {
            *value = (*value - off_diagonal) * row.diagonal;
            off_diagonal = far_term + row.near * *value;
            far_term = row.far * *value;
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
