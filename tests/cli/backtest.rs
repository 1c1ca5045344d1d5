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

/// A row of a printed league: scored, KS, inside, CRPS and bias.
fn league(run: &Run, name: &str) -> [f64; 5] {
    let line = run.stdout.lines().find(|line| line.split(' ').next() == Some(name)).unwrap();
    let cells: Vec<f64> =
        line.split_whitespace().skip(1).map(|cell| cell.parse().unwrap()).collect();
    cells.try_into().unwrap()
}

#[test]
fn the_blend_holds_on_the_schedule_p_panel() {
    let project =
        schedule_p("panel", "models: [{method: blend, name: alone, borrow: never}, blend]");
    let pipeline = std::fs::read_to_string(project.path("pipeline.yaml")).unwrap();
    let payments_alone = pipeline.replace("    reported: reported\n", "");
    for (pipeline, model, dates, most_crps) in [
        (&pipeline, "blend", ["1997-12-31", "2006-12-31"], 1.82),
        (&pipeline, "blend", ["1995-12-31", "2002-12-31"], 2.45),
        (&pipeline, "blend", ["1993-12-31", "1998-12-31"], 2.75),
        (&pipeline, "alone", ["1997-12-31", "2006-12-31"], 2.05),
        (&payments_alone, "blend", ["1997-12-31", "2006-12-31"], 2.55),
    ] {
        let run =
            backtest(&project, pipeline, &["--as-of", dates[0], "--until", dates[1]]).exits(0);
        let [scored, distance, inside, crps, _] = league(&run, model);
        let holds = distance <= 9.6 && (87.0..=93.0).contains(&inside);
        assert!(scored == 200.0 && holds && crps <= most_crps, "{}", run.stdout);
    }
}

#[test]
fn the_scorer_meets_a_separate_implementation_of_meyers_model() {
    let run = schedule_p("panel", "models: [changing_settlement]")
        .command(&["backtest", "pipeline.yaml"])
        .exits(0);
    let [_, distance, inside, crps, _] = league(&run, "changing_settlement");
    assert!(
        (distance - 5.0).abs() < 2.0 && (inside - 89.0).abs() < 2.0 && (crps - 2.88).abs() < 0.1,
        "{}",
        run.stdout
    );
    assert_eq!(run.table("backtests").with("is_covered", "true").0.len() as f64 / 2.0, inside);
}

#[test]
fn totals_are_scored_on_the_ranges_that_a_run_would_publish() {
    let project = schedule_p("panel", "horizon_months: 120\nmodels: [blend]");
    let scored = project.command(&["backtest", "pipeline.yaml"]).exits(0);
    let segments = scored.table("backtests");
    let totals = scored.table("backtest_totals");
    for (level, key) in [("line", "line"), ("across_lines", "segment")] {
        for total in totals.with("level", level).0 {
            let parts = segments.with(key, &total.text(key));
            assert_eq!(total.number("segments"), parts.0.len() as f64);
            assert_close(total.number("reserve"), parts.sum("reserve"), 1e-12);
            assert_close(total.number("actual"), parts.sum("actual"), 1e-12);
        }
    }
    // Chance alone gives 50 companies a KS of up to 19.2, and a share inside of 82% to 98%.
    let [companies, distance, inside, ..] = league(&scored, "across_lines");
    assert!(companies == 50.0 && distance < 19.2 && (82.0..=98.0).contains(&inside));

    let run = project.command(&["run", "pipeline.yaml"]).exits(0);
    let upper = run.table("ranges").with("level", "portfolio").with("probability", "0.95").one();
    assert_close(
        totals.with("level", "portfolio").one().number("upper"),
        upper.number("reserve"),
        1e-9,
    );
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
