//! Mack's (1994) two tests of the chain ladder's assumptions, on the link ratios that count.

use std::collections::BTreeMap;

use crate::development::selection::{Link, LinkRatios};
use crate::exhibits::Diagnostic;
use crate::stats::{correlation, median, ranks, two_sided_normal_p};
use crate::triangle::Triangle;

/// How many of a diagonal's link ratios are under their step's median, and how many over it.
#[derive(Default)]
struct Sides {
    small: u32,
    large: u32,
}

/// Appendix H: whether large or small link ratios gather on some diagonals. The statistic is the
/// sum of min(small, large) over the diagonals, and is taken as normal.
pub fn calendar_effects(triangle: &Triangle, ratios: &LinkRatios) -> Diagnostic {
    const TEST: &str = "calendar_effects";
    let mut diagonals: BTreeMap<_, Sides> = BTreeMap::new();
    for (column, links) in ratios.used.iter().enumerate().filter(|(_, links)| !links.is_empty()) {
        let middle = median(links.iter().map(Link::ratio));
        for link in links.iter().filter(|link| link.ratio() != middle) {
            let diagonal = triangle.rows[link.row].origin.month_at(triangle.ages[column + 1]);
            let sides = diagonals.entry(diagonal).or_default();
            if link.ratio() > middle {
                sides.large += 1;
            } else {
                sides.small += 1;
            }
        }
    }
    let mut statistic = 0.0;
    let mut mean = 0.0;
    let mut variance = 0.0;
    for Sides { small, large } in diagonals.into_values() {
        let (own_mean, own_variance) = minority_moments(small + large);
        statistic += f64::from(small.min(large));
        mean += own_mean;
        variance += own_variance;
    }
    if variance <= 0.0 {
        return Diagnostic::untested(TEST, "No diagonal has two link ratios off their medians.");
    }
    let message = format!(
        "Without calendar effects, the statistic has mean {mean:.3} and variance {variance:.3}."
    );
    Diagnostic::tested(
        TEST,
        statistic,
        two_sided_normal_p((statistic - mean) / variance.sqrt()),
        message,
    )
}

/// The mean and variance of the rarer side's count in `tosses` of a fair coin. For n tosses and
/// the `central` probability c, Mack's (1994) appendix H comes to
///
/// ```text
/// mean     = n (1 - c) / 2
/// variance = n (n - 1) (1/4 - c/2) + mean - mean²
/// ```
fn minority_moments(tosses: u32) -> (f64, f64) {
    // C(n - 1, m) / 2^(n - 1) with m = floor((n - 1) / 2), as a product that cannot overflow.
    let central: f64 = (1..=tosses / 2).map(|k| 1.0 - 0.5 / f64::from(k)).product();
    let n = f64::from(tosses);
    let mean = n / 2.0 * (1.0 - central);
    (mean, n * (n - 1.0) * (0.25 - central / 2.0) + mean - mean * mean)
}

/// Appendix G: Spearman's correlation between each step's ratios and the next step's, pooled.
/// One from n pairs has the variance 1 / (n - 1), so n - 1 is its weight.
pub fn correlated_factors(ratios: &LinkRatios) -> Diagnostic {
    const TEST: &str = "correlated_factors";
    let mut sum = 0.0;
    let mut weights = 0.0;
    for pair in ratios.used.windows(2) {
        let both = pair[1].iter().filter_map(|next| {
            let at = pair[0].binary_search_by_key(&next.row, |link| link.row).ok()?;
            Some((pair[0][at].ratio(), next.ratio()))
        });
        let (first, second): (Vec<f64>, Vec<f64>) = both.unzip();
        if let Some(spearman) = correlation(&ranks(&first), &ranks(&second)) {
            let weight = (first.len() - 1) as f64;
            sum += weight * spearman;
            weights += weight;
        }
    }
    if weights == 0.0 {
        return Diagnostic::untested(TEST, "No two adjacent steps have varying ratios in common.");
    }
    let message =
        format!("Without correlation, the statistic has mean 0 and variance 1/{weights}.");
    Diagnostic::tested(TEST, sum / weights, two_sided_normal_p(sum / weights.sqrt()), message)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::stats::testing::assert_within;

    #[test]
    fn minority_moments_match_an_enumeration() {
        for tosses in 1..12 {
            let counts = (0..1_u32 << tosses)
                .map(|bits| f64::from(bits.count_ones().min(tosses - bits.count_ones())));
            let moment =
                |power| counts.clone().map(|x| x.powi(power)).sum::<f64>() / f64::from(1 << tosses);
            let (mean, variance) = minority_moments(tosses);
            assert_within(mean, moment(1), 1e-12);
            assert_within(variance, moment(2) - moment(1).powi(2), 1e-12);
        }
    }
}
