//! The league table of a backtest.

use runoff_core::review::{League, Scale};

use super::columns::aligned;
use crate::config::Pipeline;
use crate::engine::Backtest;
use crate::words;

pub fn backtest(pipeline: &Pipeline, backtest: &Backtest) -> String {
    let title = format!(
        "{}: backtest as of {}, against payments to {}",
        pipeline.name,
        words::list(&backtest.dates),
        backtest.data_ends
    );
    let mut lines = vec![title, String::new()];
    lines.extend(table(pipeline, &backtest.league));
    lines.push(String::new());
    lines.extend(legend(pipeline, &backtest.league));
    lines.push(String::new());
    lines.push(format!("Published `backtests` to {}", backtest.output.display()));
    super::lines(lines)
}

fn table(pipeline: &Pipeline, league: &League) -> Vec<String> {
    let names: Vec<&str> = pipeline.plan.names().collect();
    let header = ["Model", "Scored", "KS %", "Inside %", "CRPS %", "Bias %"];
    let mut rows = vec![header.map(String::from).to_vec()];
    for standing in &league.standings {
        rows.push(vec![
            names[standing.model].to_owned(),
            words::grouped(standing.scored as f64, 0),
            percent(standing.distance, 1),
            percent(standing.covered, 1),
            percent(standing.crps, 2),
            percent(standing.bias, 1),
        ]);
    }
    aligned(1, &rows)
}

fn legend(pipeline: &Pipeline, league: &League) -> [String; 4] {
    let triangles = words::count(league.triangles, "triangle");
    let horizons = words::list(&league.horizons);
    let by_chance = percent(league.distance_by_chance(), 1);
    let interval = words::percent(pipeline.ranges.interval);
    let scale = match league.scale {
        Scale::Premium => "premium",
        Scale::Paid => "the losses paid by the horizon",
        Scale::Mixed => "premium, or else the losses paid by the horizon",
    };
    [
        format!(
            "Of {triangles}, each to the oldest age that all its origins have since reached: \
             {horizons} months."
        ),
        format!(
            "KS is the distance of the outcomes' percentiles from uniform; chance alone gives up \
             to {by_chance}%."
        ),
        format!("Inside is for the {interval} range. CRPS is a share of {scale}; lower is better."),
        "Bias is the total reserve over the total outcome, less one.".into(),
    ]
}

/// Without the sign, which is in the header.
fn percent(share: f64, decimals: usize) -> String {
    match 100.0 * share {
        figure if !figure.is_finite() => "-".into(),
        figure if figure.abs() >= 1e6 => format!("{figure:.0e}"),
        figure => format!("{figure:.decimals$}"),
    }
}
