//! The league table of a backtest.

use runoff_core::review::{League, Scale, Standing};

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
    lines.extend(totals(pipeline, backtest));
    lines.push(format!(
        "Published `backtests` and `backtest_totals` to {}",
        backtest.output.display()
    ));
    super::lines(lines)
}

fn table(pipeline: &Pipeline, league: &League) -> Vec<String> {
    let names: Vec<&str> = pipeline.plan.names().collect();
    let rows = league.standings.iter().map(|standing| (names[standing.model], standing));
    scores("Model", rows)
}

/// The lead model's record on the totals, if there are any.
fn totals(pipeline: &Pipeline, backtest: &Backtest) -> Vec<String> {
    let lead = pipeline.plan.lead();
    let rows = backtest.totals.iter().filter_map(|(level, league)| {
        let standing = league.standings.iter().find(|own| own.model == lead.position)?;
        Some((level.name(), standing))
    });
    if backtest.totals.is_empty() {
        return Vec::new();
    }
    let mut lines = scores(&format!("Totals of {}", lead.name), rows);
    lines.push(String::new());
    lines
}

fn scores<'a>(
    title: &str,
    standings: impl Iterator<Item = (&'a str, &'a Standing)>,
) -> Vec<String> {
    let header = [title, "Scored", "KS %", "Inside %", "CRPS %", "Bias %"];
    let mut rows = vec![header.map(String::from).to_vec()];
    for (name, standing) in standings {
        rows.push(vec![
            name.to_owned(),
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
