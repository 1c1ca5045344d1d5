//! The continuous ranked probability score of a range against its outcome.

/// Twice the mean pinball loss at the 99 percentiles. For a point estimate it is the error's size.
pub fn crps(quantile: impl Fn(f64) -> f64, actual: f64) -> f64 {
    let pinball = |p: f64| (actual - quantile(p)) * (p - f64::from(actual < quantile(p)));
    2.0 * (1..100).map(|percent| pinball(f64::from(percent) / 100.0)).sum::<f64>() / 99.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::normal_quantile;
    use crate::stats::testing::assert_close;

    #[test]
    fn crps_is_near_the_normals_closed_form_and_exact_for_a_point() {
        // 2 phi(0) - 1 / sqrt(pi), and 100/99 for the 99 percentiles.
        assert_close(crps(normal_quantile, 0.0), 0.233_695 * 100.0 / 99.0, 2e-3);
        assert_close(crps(|_| 5.0, 2.0), 3.0, 1e-12);
    }
}
