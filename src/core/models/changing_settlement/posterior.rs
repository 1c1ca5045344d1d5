//! The model of Meyers (2019) given its speed-up g and variances v, where it is linear and
//! Gaussian. For origin w, which starts t(w) years after the first, and column d:
//!
//! ```text
//! y(w, d) = ln C(w, d) - offset(w) ~ N(L + a(w) + b(d) s(w), v(d))      s(w) = (1 - g)^t(w)
//! L, a(w), b(d) ~ N(0, V)                                               V = PRIOR_VARIANCE
//! ```
//!
//! The first origin's a and the last column's b are zero. An a touches only its own origin, so each
//! is integrated out by itself. With sums over that origin's cells, and x = (b, L):
//!
//! ```text
//! P(w) = 1 / V + Σ 1 / v(d)      the precision of a(w) given x
//! R(w) = Σ y(w, d) / v(d)
//! u(w) = s(w) / v(d) for each b(d), and Σ 1 / v(d) for L
//! ```
//!
//! With X the design of x, W = diag(1 / v), and sums over the origins after the first, that leaves
//!
//! ```text
//! A = I / V + X'W X - Σ u u' / P      r = X'W y - Σ u R / P      x | y ~ N(A⁻¹ r, A⁻¹)
//!
//! -2 ln p(y | g, v) = Σ over cells (ln v + y² / v) + Σ (ln P - R² / P) + ln det A - r'A⁻¹r
//! ```
//!
//! but for a constant.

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
    /// b(d): the log share of the last column's losses, at the first origin's speed.
    pub b: Vec<f64>,
}

/// The distribution of x given the data: the b's, with L in the place of the last.
pub struct Conditional {
    /// ln p(y | g, v).
    pub log_marginal: f64,
    /// F, where F F' = A.
    factor: Cholesky<f64, Dyn>,
    /// F⁻¹ r.
    whitened: DVector<f64>,
}

/// A column's count of cells, and a sum of squares over them.
#[derive(Clone, Copy, Default)]
pub struct SumOfSquares {
    pub count: f64,
    pub sum: f64,
}

impl SumOfSquares {
    pub fn add(&mut self, value: f64) {
        self.count += 1.0;
        self.sum += value.powi(2);
    }
}

impl LogOrigin {
    /// s(w).
    pub fn speed(&self, speed_up: f64) -> f64 {
        (1.0 - speed_up).powf(self.years)
    }
}

impl LogTriangle {
    pub fn condition(&self, speed_up: f64, variances: &[f64]) -> Option<Conditional> {
        let size = self.columns;
        let level = size - 1;
        let mut precision = DMatrix::from_diagonal_element(size, size, PRIOR_VARIANCE.recip());
        let mut linear = DVector::<f64>::zeros(size);
        // The entries of u that are not zero, each with its place in x.
        let mut loadings = Vec::with_capacity(size);
        let by_column: Vec<(f64, f64)> = variances.iter().map(|v| (v.recip(), v.ln())).collect();
        let mut deviance = 0.0;
        for (at, origin) in self.origins.iter().enumerate() {
            let speed = origin.speed(speed_up);
            let mut weights = 0.0;
            let mut weighted = 0.0;
            loadings.clear();
            for &(column, y) in &origin.cells {
                let (weight, log_variance) = by_column[column];
                weights += weight;
                weighted += weight * y;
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
                let a_precision = weights + PRIOR_VARIANCE.recip();
                deviance += a_precision.ln() - weighted * weighted / a_precision;
                loadings.push((level, weights));
                for (k, &(column, loading)) in loadings.iter().enumerate() {
                    let share = loading / a_precision;
                    let mut lower = precision.column_mut(column);
                    linear[column] -= share * weighted;
                    for &(row, other) in &loadings[k..] {
                        lower[row] -= share * other;
                    }
                }
            }
        }
        let factor = precision.cholesky()?;
        let whitened = factor.l_dirty().solve_lower_triangular(&linear)?;
        let log_marginal = -0.5 * (deviance + factor.ln_determinant() - whitened.norm_squared());
        log_marginal.is_finite().then_some(Conditional { log_marginal, factor, whitened })
    }

    /// Draws x, and then each a(w) given x: it is normal, with the precision P(w) and the mean
    /// Σ (y - L - b(d) s(w)) / v(d) over P(w).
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
            let speed = origin.speed(speed_up);
            let mut weights = PRIOR_VARIANCE.recip();
            let mut weighted = 0.0;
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
        MeanTerms {
            levels: self.origins.iter().enumerate().map(own_level).collect(),
            b: b.data.into(),
        }
    }

    /// The squared residuals of each column.
    pub fn squares(&self, terms: &MeanTerms, speed_up: f64) -> Vec<SumOfSquares> {
        let mut sums = vec![SumOfSquares::default(); self.columns];
        for (origin, level) in self.origins.iter().zip(&terms.levels) {
            let speed = origin.speed(speed_up);
            for &(column, y) in &origin.cells {
                sums[column].add(y - level - terms.b[column] * speed);
            }
        }
        sums
    }
}
