//! The model given its speed-up and variances, where it is linear and Gaussian.
//!
//! ln C(w, d) - offset(w) is normal with mean L + a(w) + b(d) (1 - g)^t(w) and variance v(d). The
//! first origin's a and the last age's b are zero.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

use crate::stats::{Stream, standard_normal};

/// The prior variance of L, of each a and of each b.
pub const PRIOR_VARIANCE: f64 = 10.0;

pub struct LogOrigin {
    /// Years since the first origin.
    pub years: f64,
    /// Columns, ascending, each with its log cumulative less the offset.
    pub cells: Vec<(usize, f64)>,
}

pub struct LogTriangle {
    pub origins: Vec<LogOrigin>,
    pub columns: usize,
}

/// One draw of the Gaussian terms.
#[derive(Clone)]
pub struct MeanTerms {
    /// L + a(w).
    pub levels: Vec<f64>,
    pub b: Vec<f64>,
}

/// The a's are eliminated first. That leaves the b's, with L in the place of the last.
pub struct Conditional {
    pub log_marginal: f64,
    factor: Cholesky<f64, Dyn>,
    whitened: DVector<f64>,
}

impl LogOrigin {
    pub fn speed(&self, speed_up: f64) -> f64 {
        (1.0 - speed_up).powf(self.years)
    }
}

impl LogTriangle {
    pub fn condition(&self, speed_up: f64, variances: &[f64]) -> Option<Conditional> {
        let (size, level) = (self.columns, self.columns - 1);
        let mut precision = DMatrix::from_diagonal_element(size, size, PRIOR_VARIANCE.recip());
        let (mut linear, mut loadings) = (DVector::<f64>::zeros(size), Vec::with_capacity(size));
        let by_column: Vec<(f64, f64)> = variances.iter().map(|v| (v.recip(), v.ln())).collect();
        let mut deviance = 0.0;
        for (at, origin) in self.origins.iter().enumerate() {
            let (speed, mut weights, mut weighted) = (origin.speed(speed_up), 0.0, 0.0);
            loadings.clear();
            for &(column, y) in &origin.cells {
                let (weight, log_variance) = by_column[column];
                (weights, weighted) = (weights + weight, weighted + weight * y);
                deviance += log_variance + weight * y * y;
                if column < level {
                    precision[(column, column)] += weight * speed * speed;
                    precision[(level, column)] += weight * speed;
                    linear[column] += weight * speed * y;
                    loadings.push((column, weight * speed));
                }
            }
            precision[(level, level)] += weights;
            linear[level] += weighted;
            if at > 0 {
                let own = weights + PRIOR_VARIANCE.recip();
                deviance += own.ln() - weighted * weighted / own;
                loadings.push((level, weights));
                for (k, &(column, loading)) in loadings.iter().enumerate() {
                    let (share, mut lower) = (loading / own, precision.column_mut(column));
                    linear[column] -= share * weighted;
                    loadings[k..].iter().for_each(|&(row, other)| lower[row] -= share * other);
                }
            }
        }
        let factor = precision.cholesky()?;
        let whitened = factor.l_dirty().solve_lower_triangular(&linear)?;
        let log_marginal = -0.5 * (deviance + factor.ln_determinant() - whitened.norm_squared());
        log_marginal.is_finite().then_some(Conditional { log_marginal, factor, whitened })
    }

    pub fn draw(
        &self,
        given: &Conditional,
        speed_up: f64,
        variances: &[f64],
        rng: &mut Stream,
    ) -> MeanTerms {
        let mut b = given.whitened.map(|mean| mean + standard_normal(rng));
        given.factor.l_dirty().tr_solve_lower_triangular_unchecked_mut(&mut b);
        let level = std::mem::take(&mut b[self.columns - 1]);
        let own_level = |(at, origin): (usize, &LogOrigin)| {
            let (speed, mut weights, mut weighted) =
                (origin.speed(speed_up), PRIOR_VARIANCE.recip(), 0.0);
            for &(column, y) in &origin.cells {
                weights += variances[column].recip();
                weighted += (y - level - b[column] * speed) / variances[column];
            }
            if at == 0 {
                level
            } else {
                level + weighted / weights + standard_normal(rng) / weights.sqrt()
            }
        };
        MeanTerms { levels: self.origins.iter().enumerate().map(own_level).collect(), b: b.data.into() }
    }

    /// For each column, its count of cells and their sum of squared residuals.
    pub fn squares(&self, terms: &MeanTerms, speed_up: f64) -> Vec<(f64, f64)> {
        let mut sums = vec![(0.0, 0.0); self.columns];
        for (origin, level) in self.origins.iter().zip(&terms.levels) {
            let speed = origin.speed(speed_up);
            for &(column, y) in &origin.cells {
                sums[column] = (
                    sums[column].0 + 1.0,
                    sums[column].1 + (y - level - terms.b[column] * speed).powi(2),
                );
            }
        }
        sums
    }
}
