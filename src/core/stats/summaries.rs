//! Summaries of small samples.

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

/// The median of a sample that is not empty.
pub fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    let mut sorted: Vec<f64> = values.into_iter().collect();
    sorted.sort_unstable_by(f64::total_cmp);
    f64::midpoint(sorted[(sorted.len() - 1) / 2], sorted[sorted.len() / 2])
}

/// The order statistics nearest to ascending `probabilities`, without a full sort. It reorders
/// `values`.
pub fn quantiles<const N: usize>(values: &mut [f64], probabilities: [f64; N]) -> [f64; N] {
    let last = (values.len() - 1) as f64;
    let mut done = 0;
    probabilities.map(|probability| {
        let at = (probability * last).round() as usize;
        values[done..].select_nth_unstable_by(at - done, f64::total_cmp);
        done = at;
        values[at]
    })
}

/// The Kolmogorov-Smirnov distance of some probabilities from the uniform distribution.
pub fn distance_from_uniform(probabilities: impl IntoIterator<Item = f64>) -> f64 {
    let mut sorted: Vec<f64> = probabilities.into_iter().collect();
    sorted.sort_unstable_by(f64::total_cmp);
    let n = sorted.len() as f64;
    let gap = |(at, p): (usize, &f64)| (p - at as f64 / n).max((at + 1) as f64 / n - p);
    sorted.iter().enumerate().map(gap).fold(0.0, f64::max)
}

/// Ranks from 1. Ties share their mean rank.
pub fn ranks(values: &[f64]) -> Vec<f64> {
    let mut order: Vec<usize> = (0..values.len()).collect();
    order.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]));
    let mut ranks = vec![0.0; values.len()];
    let mut below = 0;
    for tied in order.chunk_by(|&a, &b| values[a] == values[b]) {
        for &at in tied {
            ranks[at] = below as f64 + (tied.len() + 1) as f64 / 2.0;
        }
        below += tied.len();
    }
    ranks
}

/// The sum of products of deviations from the means.
fn co_moment(x: &[f64], y: &[f64]) -> f64 {
    let mean_x = mean(x);
    let mean_y = mean(y);
    x.iter().zip(y).map(|(x, y)| (x - mean_x) * (y - mean_y)).sum()
}

/// Pearson's correlation, or `None` if either sample is constant.
pub fn correlation(x: &[f64], y: &[f64]) -> Option<f64> {
    let scale = (co_moment(x, x) * co_moment(y, y)).sqrt();
    (scale > 0.0).then(|| co_moment(x, y) / scale)
}

/// The next in a falling run of variances, by Mack's (1993) rule. A single one is repeated.
pub fn extrapolated_variance(earlier: &[f64]) -> Option<f64> {
    match *earlier {
        [] => None,
        [only] => Some(only),
        [.., a, b] => Some(if a > 0.0 { (b * b / a).min(a).min(b) } else { 0.0 }),
    }
}

/// A least-squares line.
#[derive(Clone, Copy, Debug)]
pub struct Line {
    pub intercept: f64,
    pub slope: f64,
}

impl Line {
    /// `None` unless `x` takes two values or more.
    pub fn fit(x: &[f64], y: &[f64]) -> Option<Self> {
        let spread = co_moment(x, x);
        (spread > 0.0).then(|| {
            let slope = co_moment(x, y) / spread;
            Self { intercept: mean(y) - slope * mean(x), slope }
        })
    }

    pub fn at(&self, x: f64) -> f64 {
        self.intercept + self.slope * x
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ties_share_their_mean_rank() {
        assert_eq!(ranks(&[5.0, 1.0, 5.0, 9.0]), [2.5, 1.0, 2.5, 4.0]);
    }

    #[test]
    fn a_constant_sample_has_no_correlation_or_line() {
        assert_eq!(correlation(&[1.0, 1.0], &[1.0, 2.0]), None);
        assert!(Line::fit(&[1.0, 1.0], &[1.0, 2.0]).is_none());
        assert_eq!(Line::fit(&[1.0, 3.0], &[1.0, 2.0]).unwrap().at(5.0), 3.0);
    }
}
