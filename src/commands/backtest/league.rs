//! The league table of a backtest.

use runoff_core::stats::{distance_from_uniform, mean};

use super::score::Score;
use crate::config::Pipeline;
use crate::report::aligned;
use crate::words;

/// `scores` has a list by model for each segment and date.
pub fn table(pipeline: &Pipeline, scores: &[Vec<Score>]) -> Vec<String> {
    let percent = |share: f64, decimals: usize| match 100.0 * share {
        figure if !figure.is_finite() => "-".into(),
        figure if figure.abs() >= 1e6 => format!("{figure:.0e}"),
        figure => format!("{figure:.decimals$}"),
    };
    let row = |(model, name): (usize, &str)| {
        let (points, ranges) = (
            scores.iter().filter_map(|all| all[model].point.as_ref()),
            scores.iter().filter_map(|all| all[model].range.as_ref()),
        );
        let crps = mean(
            &points
                .clone()
                .filter(|point| point.scale > 0.0)
                .map(|point| point.crps / point.scale)
                .collect::<Vec<_>>(),
        );
        let covered =
            mean(&ranges.clone().map(|range| f64::from(range.is_covered)).collect::<Vec<_>>());
        let distance = if covered.is_nan() {
            covered
        } else {
            distance_from_uniform(ranges.map(|range| range.percentile))
        };
        let (count, actual) =
            (points.clone().count(), points.clone().map(|point| point.actual).sum::<f64>());
        let bias = points.map(|point| point.reserve - point.actual).sum::<f64>() / actual.abs();
        let cells = [
            name.to_owned(),
            words::grouped(count as f64, 0),
            percent(distance, 1),
            percent(covered, 1),
            percent(crps, 2),
            percent(bias, 1),
        ];
        (if crps.is_nan() { f64::INFINITY } else { crps }, cells.to_vec())
    };
    let mut rows: Vec<(f64, Vec<String>)> = pipeline.plan.names().enumerate().map(row).collect();
    rows.sort_by(|a, b| a.0.total_cmp(&b.0));
    let header =
        ["Model", "Scored", "KS %", "Inside %", "CRPS %", "Bias %"].map(String::from).to_vec();
    let mut lines = aligned(
        1,
        std::iter::once(header).chain(rows.into_iter().map(|(_, cells)| cells)).collect(),
    );

    let points = || scores.iter().flatten().filter_map(|score| score.point.as_ref());
    let scale = match (
        points().any(|point| point.is_scaled_by_premium),
        points().all(|point| point.is_scaled_by_premium),
    ) {
        (_, true) => "premium",
        (false, _) => "the losses paid by the horizon",
        _ => "premium, or else the losses paid by the horizon",
    };
    let horizons: std::collections::BTreeSet<_> = points().map(|point| point.horizon).collect();
    lines.extend([
        String::new(),
        format!("Of {}, each to the oldest age that all its origins have since reached: {} months.", words::count(scores.len(), "triangle"), words::list(horizons)),
        format!("KS is the distance of the outcomes' percentiles from uniform; chance alone gives up to {}%.", percent(1.358 / (scores.len() as f64).sqrt(), 1)),
        format!("Inside is for the {} range. CRPS is a share of {scale}; lower is better.", words::percent(pipeline.ranges.interval)),
        "Bias is the total reserve over the total outcome, less one.".into(),
    ]);
    lines
}
