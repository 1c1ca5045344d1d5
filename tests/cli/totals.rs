//! Totals for lines and the portfolio.

use crate::payments::{PAYMENTS, Payment, book, payment, project};
use crate::support::{Run, assert_close};

fn upper(run: &Run, level: &str) -> f64 {
    run.table("ranges")
        .with("model", "mack")
        .with("level", level)
        .with("probability", "0.95")
        .sum("reserve")
}

#[test]
fn reserves_and_cash_add_up_at_every_level() {
    let run = project(&book(1_000))
        .try_run(&format!("{PAYMENTS}segment_by: [state]"), &["--valuation-date", "2020-08-31"]);
    let (reserves, whole) = (run.table("reserves").with("model", "mack"), run.portfolio("mack"));
    for level in ["origin", "segment", "line"] {
        for column in ["reserve", "paid_to_date", "ultimate", "unearned"] {
            assert_close(reserves.with("level", level).sum(column), whole.number(column), 1e-12);
        }
    }
    assert_close(
        run.table("projections").with("model", "mack").sum("payment"),
        whole.number("reserve"),
        1e-12,
    );
    assert_eq!(["line", "segment", "origin"].map(|key| whole.text(key)), ["null"; 3]);
    assert!(
        run.stdout
            .contains("0.25 (the default) within a line and 0.25 (the default) between lines")
    );
}

#[test]
fn correlation_widens_totals_until_their_quantiles_add() {
    let project = project(&book(1_000));
    let run = |within: f64, between: f64| {
        project.run(&format!("{PAYMENTS}segment_by: [state]\ncorrelation: {{within_line: {within}, between_lines: {between}}}"))
    };
    let independent = run(0.0, 0.0);
    let errors = independent.table("reserves").with("model", "mack").with("level", "segment");
    let error = errors.0.iter().map(|row| row.number("std_error").powi(2)).sum::<f64>().sqrt();
    let (mean, lowest) = (errors.sum("reserve"), upper(&independent, "portfolio"));
    assert_close(independent.portfolio("mack").number("std_error"), error, 1e-12);
    assert_close(lowest - mean, 1.645 * error, 0.08);

    let within = run(1.0, 0.0);
    assert_close(upper(&within, "line"), upper(&within, "segment"), 0.005);
    let middle = upper(&within, "portfolio");
    let together = run(1.0, 1.0);
    assert_close(upper(&together, "portfolio"), upper(&together, "line"), 1e-12);
    assert!(lowest < middle && middle < upper(&together, "portfolio"));
}

#[test]
fn a_total_needs_every_segment_and_a_segment_needs_no_other() {
    let mut payments = book(1_000);
    let pipeline = format!("{PAYMENTS}segment_by: [state]");
    let before = project(&payments).run(&pipeline).table("ranges").with("line", "home");
    payments.push(Payment { state: "new", ..payment(1, "2020-02-01", "2020-03-01", 5) });
    let project = project(&payments);
    let run = project.try_run(&pipeline, &[]).exits(1);
    assert_eq!(run.table("ranges").with("line", "home"), before);
    assert_eq!(
        run.table("reserves").with("model", "mack").with("segment", "null").texts("line"),
        ["home"]
    );
    assert!(run.stdout.contains("no total: 1 segment without a result"));
}
