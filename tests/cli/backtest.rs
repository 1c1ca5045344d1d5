//! `runoff backtest`.

use jiff::civil::date;

use crate::payments::{PAYMENTS, book, project, total};
use crate::support::{CELLS, Project, Run, assert_close, schedule_p};

fn backtest(project: &Project, pipeline: &str, more: &[&str]) -> Run {
    project.write("pipeline.yaml", pipeline);
    project.command(&[&["backtest", "pipeline.yaml"], more].concat())
}

#[test]
fn the_outcome_is_what_losses_to_the_date_then_paid_up_to_the_horizon() {
    let payments = book(2_000);
    let run = backtest(
        &project(&payments),
        &format!("{PAYMENTS}models: [mack]"),
        &["--as-of", "2017-05-31"],
    )
    .exits(0);
    let row = run.table("backtests").with("line", "home").one();
    // By May 2020, the newest origin is 41 months old.
    let is_counted = |p: &&crate::payments::Payment| {
        p.line == "home"
            && p.loss <= date(2017, 5, 31)
            && p.paid_on > date(2017, 5, 31)
            && p.paid_on <= date(p.loss.year() + 3, 5, 31)
    };
    assert_eq!(row.text("horizon_months"), "41");
    assert_close(row.number("actual"), total(payments.iter().filter(is_counted)), 1e-12);
    assert!(!run.output.join("runs").exists());
}

#[test]
fn changing_later_data_cannot_change_an_earlier_fit() {
    let pipeline =
        format!("{PAYMENTS}segment_by: [state]\nclaim_cap: 2000\nranges: {{draws: 500}}");
    let mut payments = book(600);
    let scores = |payments: &[_]| {
        backtest(&project(payments), &pipeline, &["--as-of", "2017-12-31"])
            .exits(0)
            .table("backtests")
    };
    let before = scores(&payments);
    payments.iter_mut().filter(|p| p.paid_on.year() > 2017).for_each(|p| p.cents *= 7);
    payments.extend(
        book(900)
            .into_iter()
            .filter(|p| p.paid_on.year() > 2017)
            .map(|p| crate::payments::Payment { state: "later", ..p }),
    );
    let after = scores(&payments);
    for column in ["model", "status", "reason", "reserve", "lower", "upper"] {
        assert_eq!(before.texts(column), after.texts(column), "{column}");
    }
    assert_ne!(before.texts("actual"), after.texts("actual"));
}

#[test]
fn the_blend_holds_on_the_schedule_p_panel_and_the_scorer_meets_its_baselines() {
    let models =
        "models: [mack, changing_settlement, {method: blend, name: paid}, reported_to_paid, blend]";
    let run = schedule_p("panel", models).command(&["backtest", "pipeline.yaml"]).exits(0);
    let league = |model: &str| {
        let line = run.stdout.lines().find(|line| line.split(' ').next() == Some(model)).unwrap();
        <[f64; 5]>::try_from(
            line.split_whitespace().skip(1).map(|cell| cell.parse().unwrap()).collect::<Vec<_>>(),
        )
        .unwrap()
    };
    for (model, most_crps) in [("paid", 2.75), ("blend", 2.25)] {
        let [scored, distance, inside, crps, _] = league(model);
        assert!(
            scored == 200.0
                && distance <= 9.6
                && (86.0..=94.0).contains(&inside)
                && crps <= most_crps,
            "{}",
            run.stdout
        );
    }
    // A separate implementation of Meyers' model scored 5.0, 89 and 2.88.
    let [_, distance, inside, crps, _] = league("changing_settlement");
    assert!(
        (distance - 5.0).abs() < 2.0 && (inside - 89.0).abs() < 2.0 && (crps - 2.88).abs() < 0.1,
        "{}",
        run.stdout
    );
    let rows = run.table("backtests").with("model", "blend");
    assert_eq!(rows.with("is_covered", "true").0.len() as f64 / 2.0, league("blend")[2]);
}

#[test]
fn a_backtest_without_outcomes_publishes_nothing() {
    let project = Project::with_cells("mack/raa.csv");
    let pipeline = format!("{CELLS}models: [mack]");
    assert!(
        backtest(&project, &pipeline, &["--as-of", "1990-12-31"])
            .exits(2)
            .stderr
            .contains("the data ends on 1990-12-31")
    );
    let policy_years =
        backtest(&project, &format!("{pipeline}\ncalendar: {{origin_basis: policy}}"), &[])
            .exits(2);
    assert!(
        policy_years.stderr.contains("not fully earned")
            && !policy_years.output.join("backtests").exists()
    );
    assert_eq!(
        backtest(&project, &pipeline, &[]).exits(0).table("backtests").texts("horizon_months"),
        ["48", "36", "24"]
    );
}
