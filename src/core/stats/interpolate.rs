//! Interpolation that never overshoots its knots.

/// A piecewise cubic with Fritsch and Butland's (1984) slopes, continued as a straight line
/// before its first knot and as a constant after its last.
///
/// An inner knot's slope is zero where the secants on its two sides differ in sign or one is flat.
/// Otherwise it is their weighted harmonic mean. At a share t of the way across an interval of
/// width h and rise Δ, with end slopes d₀ and d₁, the curve is
///
/// ```text
/// y₀ + t Δ + t (1 - t) [(1 - t) (d₀ h - Δ) + t (Δ - d₁ h)]
/// ```
#[derive(Clone, Debug)]
pub struct MonotoneCurve {
    x: Vec<f64>,
    y: Vec<f64>,
    slopes: Vec<f64>,
}

impl MonotoneCurve {
    /// There must be a knot, and `x` must rise.
    pub fn through(knots: impl IntoIterator<Item = (f64, f64)>) -> Self {
        let (x, y): (Vec<f64>, Vec<f64>) = knots.into_iter().unzip();
        let last = x.len() - 1;
        let width = |k: usize| x[k + 1] - x[k];
        let secant = |k: usize| (y[k + 1] - y[k]) / width(k);
        // An end slope comes from the parabola through three knots, kept within the monotone range.
        let end = |near: usize, far: usize| {
            let bend = (secant(near) - secant(far)) * width(near) / (width(near) + width(far));
            let limit = 3.0 * secant(near);
            (secant(near) + bend).clamp(limit.min(0.0), limit.max(0.0))
        };
        let slope = |k: usize| match k {
            _ if last == 0 => 0.0,
            _ if last == 1 => secant(0),
            0 => end(0, 1),
            _ if k == last => end(last - 1, last - 2),
            _ if secant(k - 1) * secant(k) <= 0.0 => 0.0,
            _ => {
                let left = 2.0 * width(k) + width(k - 1);
                let right = width(k) + 2.0 * width(k - 1);
                (left + right) / (left / secant(k - 1) + right / secant(k))
            }
        };
        let slopes = (0..=last).map(slope).collect();
        Self { x, y, slopes }
    }

    pub fn at(&self, x: f64) -> f64 {
        let k = match self.x.partition_point(|&knot| knot <= x) {
            0 => return self.y[0] + self.slopes[0] * (x - self.x[0]),
            after if after == self.x.len() => return self.y[after - 1],
            after => after - 1,
        };
        let width = self.x[k + 1] - self.x[k];
        let rise = self.y[k + 1] - self.y[k];
        let t = (x - self.x[k]) / width;
        let left = self.slopes[k] * width - rise;
        let right = rise - self.slopes[k + 1] * width;
        self.y[k] + t * (rise + (1.0 - t) * (left * (1.0 - t) + right * t))
    }
}

#[cfg(test)]
mod tests {
    use rand::RngExt;

    use super::*;
    use crate::stats::Seed;

    #[test]
    fn passes_through_its_knots_and_stays_between_them() {
        let mut rng = Seed::new(2).rng();
        for size in (2..8).cycle().take(300) {
            let knot = |k: i32| (f64::from(k) + 0.9 * rng.random::<f64>(), rng.random::<f64>());
            let knots: Vec<(f64, f64)> = (0..size).map(knot).collect();
            let curve = MonotoneCurve::through(knots.clone());
            for pair in knots.windows(2) {
                let [(x0, y0), (x1, y1)] = [pair[0], pair[1]];
                assert_eq!((curve.at(x0), curve.at(x1)), (y0, y1));
                let y = curve.at(x0 + (x1 - x0) * rng.random::<f64>());
                assert!(y >= y0.min(y1) - 1e-12 && y <= y0.max(y1) + 1e-12);
            }
        }
    }
}
