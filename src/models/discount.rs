//! The time value of money.

/// Discount factors from the valuation date.
#[derive(Clone, Debug)]
pub struct Discount {
    /// Terms in years, ascending, each with the log of its discount factor. The first is (0, 0).
    knots: Vec<(f64, f64)>,
}

impl Discount {
    /// At a constant force of interest.
    pub fn at_force(force: f64) -> Self {
        Self { knots: vec![(0.0, 0.0), (1.0, -force)] }
    }

    /// The present value of 1 that is paid in `years`. Forward rates are constant between terms,
    /// and the last goes on. A payment that is already due is not discounted.
    pub fn factor(&self, years: f64) -> f64 {
        let after =
            self.knots.partition_point(|&(term, _)| term < years).clamp(1, self.knots.len() - 1);
        let [(from, start), (to, end)] = [self.knots[after - 1], self.knots[after]];
        (start + (end - start) * (years.max(0.0) - from) / (to - from)).exp()
    }
}
