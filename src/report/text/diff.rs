//! Two versions of a pipeline compared, as Markdown for a pull request.

use super::markdown::{code, table};
use crate::config::Pipeline;
use crate::engine::{Amount, Diff, Figure, SettingChange};
use crate::place::Place;
use crate::words;
use crate::words::grouped;

/// `limit` is the share of the old reserve above which a total's move is called out.
pub fn diff(diff: &Diff, limit: Option<f64>) -> String {
    let pipeline = &diff.new.pipeline;
    let unit =
        pipeline.unit.as_ref().map_or_else(String::new, |unit| format!(", in {}", code(unit)));
    let mut parts = vec![
        format!("## {}: reserves as of {}{unit}", code(&pipeline.name), diff.new.valuation),
        "### Settings".into(),
        settings(&diff.settings()),
        "### Reserves".into(),
        totals(diff),
    ];
    parts.extend(missing_headline(diff));
    parts.extend(other_models(diff));
    parts.extend(balance(diff, Amount::DiscountedReserve, "Discounted reserves"));
    parts.extend(balance(diff, Amount::RiskAdjustment, "Risk adjustments"));
    parts.push("### Segments".into());
    parts.push(segments(diff));
    if let Some(limit) = limit {
        parts.extend(diff.amounts().filter_map(|amount| moves_over(diff, amount, limit)));
    }
    parts.join("\n\n") + "\n"
}

fn settings(changes: &[SettingChange]) -> String {
    if changes.is_empty() {
        return "No setting changed.".into();
    }
    table(&["Setting", "Old", "New"], 3, changes.iter().map(setting_row).collect())
}

fn setting_row(change: &SettingChange) -> Vec<String> {
    let mut name = code(&change.path.join("."));
    if !change.models.is_empty() {
        let models: Vec<_> = change.models.iter().map(|model| code(model)).collect();
        name += &format!(" of {}", models.join(", "));
    }
    let value = |value: &Option<String>| value.as_deref().map_or("-".into(), code);
    vec![name, value(&change.old), value(&change.new)]
}

fn totals(diff: &Diff) -> String {
    let row = |place| total_row(title(place), diff.old.lead(place), diff.new.lead(place));
    format!(
        "By {}, with a range of {}.\n\n{}",
        of_both(diff, |pipeline| code(pipeline.plan.lead().name)),
        of_both(diff, |pipeline| words::percent(pipeline.ranges.interval)),
        totals_table("Line", diff.totals().into_iter().map(row).collect())
    )
}

/// What describes both versions, said once if it is the same.
fn of_both(diff: &Diff, describe: fn(&Pipeline) -> String) -> String {
    let was = describe(&diff.old.pipeline);
    let is = describe(&diff.new.pipeline);
    if was == is { is } else { format!("{was} and then {is}") }
}

fn missing_headline(diff: &Diff) -> Option<String> {
    let mut missing = diff.segments();
    let is_in_new =
        |place: &Place| diff.models().iter().any(|model| diff.new.figure(place, model).is_some());
    missing.retain(|place| diff.new.lead(place).is_none() && is_in_new(place));
    let titles = words::list(missing.iter().copied().map(full_title));
    (!missing.is_empty()).then(|| format!("**The new headline has no reserve for** {titles}."))
}

fn other_models(diff: &Diff) -> Option<String> {
    let lead = diff.new.pipeline.plan.lead().name;
    let mut rows = Vec::new();
    for model in diff.models() {
        let was = diff.old.figure(&Place::PORTFOLIO, model);
        let is = diff.new.figure(&Place::PORTFOLIO, model);
        let shown = |figure: Option<Figure>| figure.map(|own| (own.reserve, own.interval));
        if model != lead && shown(was) != shown(is) {
            rows.push(total_row(code(model), was, is));
        }
    }
    if rows.is_empty() {
        return None;
    }
    Some(format!("Other models whose portfolio changed:\n\n{}", totals_table("Model", rows)))
}

/// The section for one of finance's balances, if either version has it.
fn balance(diff: &Diff, amount: Amount, heading: &str) -> Option<String> {
    diff.amounts().find(|&own| own == amount)?;
    let row = |place| {
        let [was, is] = diff.both(place, amount);
        [title(place)].into_iter().chain(change_cells(was, is)).collect()
    };
    let rows = diff.totals().into_iter().map(row).collect();
    let table = table(&["Line", "Old", "New", "Change", "%"], 1, rows);
    let basis = match amount {
        Amount::RiskAdjustment => format!(
            "At a confidence of {}, and discounted where the whole total is.",
            of_both(diff, |pipeline| words::percent(pipeline.risk.confidence))
        ),
        _ => "What a version does not discount counts at its face amount.".into(),
    };
    Some(format!("### {heading}\n\n{basis}\n\n{table}"))
}

fn totals_table(first: &str, rows: Vec<Vec<String>>) -> String {
    table(&[first, "Old reserve", "New reserve", "Change", "%", "Old range", "New range"], 1, rows)
}

fn total_row(name: String, was: Option<Figure>, is: Option<Figure>) -> Vec<String> {
    let mut row = vec![name];
    row.extend(reserve_cells(was, is));
    row.extend([was, is].map(range_cell));
    row
}

fn segments(diff: &Diff) -> String {
    let changed = diff.changed_segments();
    if changed.is_empty() {
        return "No segment's reserve, range, discount or risk adjustment changed.".into();
    }
    let mut rows = Vec::new();
    for segment in &changed {
        let place = segment.place;
        let name = code(place.segment.as_deref().unwrap_or_default());
        let models = words::list(segment.models.iter().map(|model| code(model)));
        let mut row = vec![title(place), name, models];
        row.extend(reserve_cells(diff.old.lead(place), diff.new.lead(place)));
        rows.push(row);
    }
    let header =
        ["Line", "Segment", "Models that changed", "Old reserve", "New reserve", "Change", "%"];
    format!(
        "{} of {} changed.\n\n{}",
        grouped(changed.len() as f64, 0),
        words::count(diff.segments().len(), "segment"),
        table(&header, 3, rows)
    )
}

fn moves_over(diff: &Diff, amount: Amount, limit: f64) -> Option<String> {
    let over = diff.totals_over(amount, limit);
    if over.is_empty() {
        return None;
    }
    let titles = words::list(over.into_iter().map(full_title));
    Some(format!(
        "**The {} moves by more than {}:** {titles}.",
        amount.words(),
        words::percent(limit)
    ))
}

fn title(place: &Place) -> String {
    place.line.as_deref().map_or("**Portfolio**".into(), code)
}

/// With the segment, where there is one.
fn full_title(place: &Place) -> String {
    match &place.segment {
        Some(segment) => format!("{} ({})", title(place), code(segment)),
        None => title(place),
    }
}

fn reserve_cells(was: Option<Figure>, is: Option<Figure>) -> [String; 4] {
    change_cells(was.map(|figure| figure.reserve), is.map(|figure| figure.reserve))
}

/// The old amount, the new one, and the change as an amount and as a share.
fn change_cells(was: Option<f64>, is: Option<f64>) -> [String; 4] {
    let amount = |value: Option<f64>| value.map(|value| grouped(value, 0));
    let change = was.zip(is).map(|(was, is)| is - was);
    let base = was.map(f64::abs).filter(|&base| base > 0.0);
    let share = change.zip(base).map(|(change, base)| signed(100.0 * change / base, 1) + "%");
    let cells = [amount(was), amount(is), change.map(|change| signed(change, 0)), share];
    cells.map(|cell| cell.unwrap_or("-".into()))
}

fn range_cell(figure: Option<Figure>) -> String {
    match figure.and_then(|figure| figure.interval) {
        Some(interval) => {
            format!("{} to {}", grouped(interval.lower, 0), grouped(interval.upper, 0))
        }
        None => "-".into(),
    }
}

fn signed(value: f64, decimals: usize) -> String {
    let sign = if value > 0.0 { "+" } else { "" };
    format!("{sign}{}", grouped(value, decimals))
}
