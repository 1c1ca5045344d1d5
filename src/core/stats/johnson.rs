//! Johnson's SU distribution (Biometrika 36, 1949): skewed, with heavy tails and finite moments.

use super::normal_cdf;

/// `location + scale * sinh(skew + stretch * Z)`, for a standard normal Z.
#[derive(Clone, Copy, Debug)]
pub struct Johnson {
    location: f64,
    scale: f64,
    skew: f64,
    /// The larger it is, the heavier both tails are.
    stretch: f64,
}

impl Johnson {
    /// The member of this shape with this mean and a positive standard deviation.
    ///
    /// ```text
    /// w = exp(stretch^2)
    /// E[sinh]   = sqrt(w) sinh(skew)
    /// Var[sinh] = (w - 1) (w cosh(2 skew) + 1) / 2
    /// ```
    pub fn with_moments(mean: f64, deviation: f64, skew: f64, stretch: f64) -> Self {
        let w = (stretch * stretch).exp();
        let scale = deviation / ((w - 1.0) * (w * (2.0 * skew).cosh() + 1.0) / 2.0).sqrt();
        Self { location: mean - scale * w.sqrt() * skew.sinh(), scale, skew, stretch }
    }

    pub fn mean(&self) -> f64 {
        self.location + self.scale * (self.stretch.powi(2) / 2.0).exp() * self.skew.sinh()
    }

    pub fn at_score(&self, score: f64) -> f64 {
        self.location + self.scale * (self.skew + self.stretch * score).sinh()
    }

    /// The standard normal score at which the distribution reaches `amount`.
    pub fn score(&self, amount: f64) -> f64 {
        (((amount - self.location) / self.scale).asinh() - self.skew) / self.stretch
    }

    /// The distribution of `scale * X + shift`, for a positive `scale`.
    pub fn affine(&self, scale: f64, shift: f64) -> Self {
        Self { location: scale * self.location + shift, scale: scale * self.scale, ..*self }
    }

    /// E[(X - over)+], from E[exp(b Z); Z > z] = exp(b^2 / 2) Phi(b - z).
    pub fn expected_excess(&self, over: f64) -> f64 {
        let z = self.score(over);
        let rising = self.skew.exp() * normal_cdf(self.stretch - z);
        let falling = (-self.skew).exp() * normal_cdf(-self.stretch - z);
        let sinh_above = (self.stretch.powi(2) / 2.0).exp() * (rising - falling) / 2.0;
        (self.location - over) * normal_cdf(-z) + self.scale * sinh_above
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::assert_close;

    #[test]
    fn the_closed_forms_agree_with_a_sum_over_scores() {
        let johnson = Johnson::with_moments(100.0, 40.0, 0.8, 0.5);
        let expect = |of: &dyn Fn(f64) -> f64| {
            let density = |z: f64| (-z * z / 2.0).exp() / std::f64::consts::TAU.sqrt();
            let scores = (-10_000..10_000).map(|k| f64::from(k) * 1e-3);
            scores.map(|z| of(johnson.at_score(z)) * density(z) * 1e-3).sum::<f64>()
        };
        assert_close(expect(&|x| x), 100.0, 1e-9);
        assert_close(johnson.mean(), 100.0, 1e-12);
        assert_close(expect(&|x| (x - 100.0).powi(2)), 1600.0, 1e-9);
        for over in [-50.0, 90.0, 250.0] {
            assert_close(johnson.expected_excess(over), expect(&|x| (x - over).max(0.0)), 1e-6);
            assert_close(johnson.at_score(johnson.score(over)), over, 1e-12);
        }
    }
}
