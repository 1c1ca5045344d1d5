//! Linear least squares by QR, on columns scaled to unit length.
//!
//! Let D be the diagonal matrix of the scaling factors, and X D = Q R. Split Q'y into z, with an
//! entry for each column, and the rest e. Then
//!
//! ```text
//! root = D R⁻¹      coefficients = root z      residual squares = e'e
//! ```

use nalgebra::{DMatrix, DVector};

/// A scaled column is collinear with those before it if less than this is left of it.
pub const RANK_TOLERANCE: f64 = 1e-9;

pub struct LeastSquares {
    pub coefficients: DVector<f64>,
    /// `root * root'` is the inverse of X'X.
    pub root: DMatrix<f64>,
    pub residual_squares: f64,
}

/// Scales each column that is not zero to unit length, and returns the factors used.
pub fn scale_columns(matrix: &mut DMatrix<f64>) -> Vec<f64> {
    let scale = |mut column: nalgebra::DVectorViewMut<f64>| {
        let norm = column.norm();
        let factor = if norm > 0.0 { norm.recip() } else { 1.0 };
        column *= factor;
        factor
    };
    matrix.column_iter_mut().map(scale).collect()
}

impl LeastSquares {
    /// `None` unless there are more rows than columns and the columns have full rank.
    pub fn fit(x: &DMatrix<f64>, y: &DVector<f64>) -> Option<Self> {
        let (rows, columns) = x.shape();
        if rows <= columns {
            return None;
        }
        let mut scaled = x.clone();
        let scales = scale_columns(&mut scaled);
        let qr = scaled.qr();
        let r = qr.r();
        let has_full_rank = r.diagonal().iter().all(|pivot| pivot.abs() > RANK_TOLERANCE);
        if !has_full_rank {
            return None;
        }
        let mut rotated = y.clone();
        qr.q_tr_mul(&mut rotated);
        let mut root = r.solve_upper_triangular(&DMatrix::identity(columns, columns))?;
        root.row_iter_mut().zip(scales).for_each(|(mut row, scale)| row *= scale);
        Some(Self {
            coefficients: &root * rotated.rows(0, columns),
            residual_squares: rotated.rows(columns, rows - columns).norm_squared(),
            root,
        })
    }

    /// The fitted value at `x`, and how it loads on independent errors of unit variance.
    pub fn predict(&self, x: &[f64]) -> (f64, Vec<f64>) {
        let x = DVector::from_column_slice(x);
        (self.coefficients.dot(&x), self.root.tr_mul(&x).data.into())
    }
}
