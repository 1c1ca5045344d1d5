//! The controls follow the booked figure: `headline`, `compare_with`, `roll_forward`, `diff` and `book`.

use crate::payments::{PAYMENTS, book, columns, project};
use crate::support::{CELLS, Project, Row, Rows, Run, assert_close};

const STEPS: [&str; 7] = [
    "opening",
    "payments",
    "unwind",
    "experience",
    "new_origins",
    "changed_assumptions",
    "changed_rates",
];

/// Every origin pays 10, 20 and 10 in its first three years. The reserve is always 40.
fn steady() -> Project {
    let mut cells = String::from("origin,age,value\n");
    for year in 2001..=2006 {
        for (paid, age) in [10, 30, 40, 40, 40, 40].into_iter().zip(1..=2007 - year) {
            cells += &format!("{year},{},{paid}\n", 12 * age);
        }
    }
    let project = Project::new();
    project.write("cells.csv", cells);
    project
}

fn try_at(project: &Project, pipeline: &str, date: &str, more: &[&str]) -> Run {
    project.write("pipeline.yaml", pipeline);
    project.command(&[&["run", "pipeline.yaml", "--valuation-date", date], more].concat())
}

#[track_caller]
fn at(project: &Project, pipeline: &str, date: &str) -> Run {
    try_at(project, pipeline, date, &[]).exits(0)
}

/// A table of the run that was just published.
#[track_caller]
fn published(run: &Run, table: &str) -> Rows {
    let word_after = |start: &str| {
        let (_, rest) = run.stdout.split_once(start).expect(&run.stdout);
        rest.split([' ', ',', '\n']).next().unwrap()
    };
    let date = word_after("reserves as of ");
    run.table(&format!("{table}/valuation_date={date}/run_id={}", word_after("Published run ")))
}

fn opens_at(run: &Run) -> String {
    published(run, "runs").one().text("previous_valuation_date")
}

fn notices(run: &Run) -> Vec<String> {
    published(run, "warnings").with("model", "null").texts("reason")
}

#[track_caller]
fn assert_steps(row: &Row, expected: [f64; 7], tolerance: f64) {
    for (step, expected) in STEPS.into_iter().zip(expected) {
        assert!((row.number(step) - expected).abs() < tolerance, "{step}: {expected} in {row:?}");
    }
}

#[test]
fn a_named_headline_leads_the_run_and_a_wrong_name_is_refused() {
    let project = Project::with_cells("mack/raa.csv");
    let pipeline = format!("{CELLS}models: [chain_ladder, mack, blend]\n");
    let run = project.run(&format!("{pipeline}headline: mack"));
    assert_eq!(run.table("runs").one().text("headline_model"), "mack");
    let (shown, others) = run.stdout.split_once("Other models").unwrap();
    assert!(shown.contains("mack") && !shown.contains("blend") && others.contains("blend"));
    project.refuses(&format!("{pipeline}headline: mak"), &["headline", "did you mean `mack`"]);
    project.refuses(&format!("{pipeline}compare_with: boked"), &["compare_with", "booked"]);

    let hash = |pipeline: &str| project.run(pipeline).table("runs").one().text("config_hash");
    assert_eq!(hash(&pipeline), hash(&format!("{pipeline}compare_with: last")));
}

#[test]
fn a_run_compares_with_the_booked_date_or_a_given_one_and_a_new_opening_publishes() {
    let project = steady();
    let pipeline = format!("{CELLS}models: [chain_ladder]\ncompare_with: booked");
    assert!(notices(&at(&project, &pipeline, "2004-12-31")).is_empty());
    at(&project, &pipeline, "2005-12-31");
    let close = |more: &[&str]| try_at(&project, &pipeline, "2006-12-31", more);
    let unbooked = close(&[]).exits(0);
    assert_eq!(notices(&unbooked), ["nothing_booked"]);
    assert_eq!(opens_at(&unbooked), "null");
    assert!(close(&[]).stdout.contains("nothing changed"));

    project.command(&["book", "pipeline.yaml", "--valuation-date", "2004-12-31"]).exits(0);
    let run = close(&[]).exits(0);
    assert_eq!(opens_at(&run), "2004-12-31");
    let change = published(&run, "analysis_of_change").with("level", "portfolio").one();
    assert_eq!(change.number("payments"), -80.0);
    assert_close(published(&run, "actual_vs_expected").sum("expected"), 40.0, 1e-9);
    assert!(close(&[]).stdout.contains("nothing changed"));

    assert_eq!(opens_at(&close(&["--compare-with", "2005-12-31"])), "2005-12-31");
    assert!(close(&["--compare-with", "last"]).stdout.contains("nothing changed"));
    let absent = close(&["--compare-with", "2003-12-31"]).exits(2);
    assert!(absent.stderr.contains("only of 2005-12-31, 2004-12-31"), "{}", absent.stderr);
    assert!(close(&["--compare-with", "2006-12-31"]).exits(2).stderr.contains("is not before"));
}

#[test]
fn a_backfill_can_compare_every_later_date_with_its_first() {
    let flags = ["--from", "2004-12-31", "--every", "12", "--compare-with", "2004-12-31"];
    let run = try_at(&steady(), &format!("{CELLS}models: [chain_ladder]"), "2006-12-31", &flags);
    let openings = run.exits(0).table("runs").texts("previous_valuation_date");
    assert_eq!(openings, ["null", "2004-12-31", "2004-12-31"]);
}

#[test]
fn a_year_as_expected_unwinds_its_discount_and_shows_new_rates_apart() {
    let project = steady();
    let pipeline = |rate| format!("{CELLS}models: [chain_ladder]\ndiscount: {{rate: {rate}}}");
    let present_value = |run: &Run, origin: &str, period_end: &str| {
        let rows = published(run, "projections").with("origin", origin);
        rows.with("period_end", period_end).sum("discounted_payment")
    };
    // None of these payments falls in a leap year, so each year has the same timing.
    let before = at(&project, &pipeline(0.1), "2004-12-31");
    let due = ["2003", "2004"].map(|origin| present_value(&before, origin, "2005-12-31"));
    let due: f64 = due.iter().sum();
    let later = present_value(&before, "2004", "2006-12-31");
    let run = at(&project, &pipeline(0.0), "2005-12-31");
    let row = published(&run, "roll_forward").with("level", "portfolio").one();

    // In a steady state the book is worth the same a year on, and the new origin owes 20 and 10.
    let opening = due + later;
    let unwind = (30.0 - due) + 0.1 * later;
    let new_origin = 10.0 + present_value(&before, "2004", "2005-12-31") + later;
    // The old forecast's last 10 has the timing of a second year, and today's that of a first.
    let experience = present_value(&before, "2003", "2005-12-31") - 1.1 * later;
    assert_steps(&row, [opening, -40.0, unwind, experience, new_origin, 0.0, 40.0 - opening], 1e-9);
    assert!(run.stdout.contains("Its discounted reserve went from"));
}

/// The balances that a run published, at the place of a row of `roll_forward`.
fn balance(measures: &Rows, row: &Row) -> f64 {
    let mut own = measures.with("view", "discounted");
    for key in ["level", "line", "segment", "model"] {
        own = own.with(key, &row.text(key));
    }
    own.sum(if row.text("balance") == "risk_adjustment" { "risk_adjustment" } else { "reserve" })
}

#[test]
fn each_level_rolls_between_published_balances_by_the_gaps_between_separate_runs() {
    let mut payments = book(3_000);
    let project = project(&payments);
    let base = format!("{PAYMENTS}segment_by: [state]\nmodels: [mack]\n");
    let old = format!("{base}discount: {{rate: 0.04}}");
    let settings = "tail: 1.05\nrisk: {confidence: 0.9}\ncorrelation: {within_line: 0.8}";
    let at_old_rates = format!("{old}\n{settings}");
    let new = format!("{base}discount: {{curve: {{'0.5': 0.02, 3: 0.07}}}}\n{settings}");
    let measures = |pipeline, date| published(&at(&project, pipeline, date), "risk_measures");

    let opening = measures(&old, "2020-10-31");
    payments.iter_mut().filter(|p| p.state == "south").for_each(|p| p.state = "east");
    project.write_parquet("payments.parquet", columns(&payments));
    let unchanged = measures(&old, "2021-01-31");
    let assumed = measures(&at_old_rates, "2021-01-31");
    let run = at(&project, &new, "2021-01-31");
    let closing = published(&run, "risk_measures");

    let rows = published(&run, "roll_forward");
    assert_eq!(rows.0.len(), 2 * (6 + 2 + 1));
    for row in &rows.0 {
        let [opening, unchanged, assumed, closing] =
            [&opening, &unchanged, &assumed, &closing].map(|measures| balance(measures, row));
        for (found, expected) in [
            (row.number("opening"), opening),
            (row.number("changed_assumptions"), assumed - unchanged),
            (row.number("changed_rates"), closing - assumed),
            (row.number("closing"), closing),
            (STEPS.iter().map(|step| row.number(step)).sum(), closing),
        ] {
            assert!((found - expected).abs() < 1e-6, "{expected} in {row:?}");
        }
    }
}

#[test]
fn a_new_headline_opens_from_the_old_one_with_the_switch_as_an_assumption() {
    let tailed = "{method: chain_ladder, name: tailed, tail: 1.1}";
    let both = format!("models: [chain_ladder, {tailed}]\n");
    for (old, new) in [
        ("models: [chain_ladder]".to_owned(), format!("models: [{tailed}]")),
        (both.clone(), format!("{both}headline: tailed")),
    ] {
        let project = steady();
        at(&project, &format!("{CELLS}{old}"), "2005-12-31");
        let run =
            at(&project, &format!("{CELLS}checks: {{reserve_move: {{}}}}\n{new}"), "2006-12-31");
        assert_eq!(notices(&run), ["headline_changed", "reserve_move"]);
        let own = |table| published(&run, table).with("model", "tailed");
        let change = own("analysis_of_change").with("level", "portfolio").one();
        assert_eq!(change.text("opening_model"), "chain_ladder");
        assert_close(change.number("opening_reserve"), 40.0, 1e-12);
        // A tenth more on six ultimates of 40.
        assert_close(change.number("changed_assumptions"), 24.0, 1e-9);
        assert_close(own("actual_vs_expected").sum("expected"), 30.0, 1e-9);
    }
}

#[test]
fn diff_gates_on_the_discounted_reserve_and_the_risk_adjustment() {
    let project = Project::with_cells("mack/raa.csv");
    let diff = |old: &str, new: &str| {
        for (file, keys) in [("old.yaml", old), ("new.yaml", new)] {
            project.write(file, format!("{CELLS}models: [mack, chain_ladder]\n{keys}"));
        }
        project.command(&["diff", "old.yaml", "new.yaml", "--fail-above", "1%"])
    };
    let four = "discount: {rate: 0.04}";
    for (old, new, moved) in [
        (four, "discount: {rate: 0.1}", "discounted reserve"),
        ("", four, "discounted reserve"),
        (four, "", "discounted reserve"),
        ("", "risk: {confidence: 0.8}", "risk adjustment"),
        ("", "headline: chain_ladder", "risk adjustment"),
    ] {
        let text = diff(old, new).exits(1).stdout;
        assert!(text.contains(&format!("The {moved} moves")), "{text}");
        assert!(text.contains("1 of 1 segment changed") && !text.contains("The reserve moves"));
    }
    diff(four, "discount: {rate: 0.0401}").exits(0);
    diff("", "discount: {rate: 0}").exits(0);
}

#[test]
fn diff_judges_a_line_without_a_total_by_its_segments() {
    let project = Project::new();
    project.write(
        "cells.csv",
        "origin,age,value,state\n2001,12,10,a\n2001,24,20,a\n2002,12,10,a\n2002,12,5,b\n",
    );
    let models = "segment_by: [state]\nmodels: [chain_ladder, {method: blend, name: other}]\nheadline: chain_ladder\n";
    project.write("old.yaml", format!("{CELLS}{models}"));
    project.write("new.yaml", format!("{CELLS}{models}tail: 1.5"));
    let text =
        project.command(&["diff", "old.yaml", "new.yaml", "--fail-above", "1%"]).exits(1).stdout;
    assert!(text.contains("moves by more than 1%:** `all` (`a`)"), "{text}");
    assert!(text.contains("has no reserve for** `all` (`b`)"), "{text}");
}

#[test]
fn a_missing_headline_exits_1_each_night_and_is_booked_only_on_request() {
    let project = steady();
    let models = "models: [chain_ladder, reported_to_paid]\n";
    at(&project, &format!("{CELLS}{models}"), "2006-12-31");
    let pipeline = format!("{CELLS}{models}headline: reported_to_paid");
    assert_eq!(
        notices(&try_at(&project, &pipeline, "2006-12-31", &[]).exits(1)),
        ["headline_missing"]
    );
    let again = try_at(&project, &pipeline, "2006-12-31", &[]).exits(1);
    assert!(again.stdout.contains("nothing changed") && again.stdout.contains("has no reserve"));

    let refused = project.command(&["book", "pipeline.yaml"]).exits(2);
    assert!(
        refused.stderr.contains("--allow-incomplete") && refused.table("bookings").0.is_empty()
    );
    let booked = project.command(&["book", "pipeline.yaml", "--allow-incomplete"]).exits(0);
    assert_eq!(booked.table("bookings").0.len(), 1);
}

#[test]
fn a_first_model_that_only_stands_in_may_skip_a_segment_that_another_takes() {
    let project = steady();
    let pipeline = format!("{CELLS}models: [reported_to_paid, chain_ladder]\n");
    let first = try_at(&project, &pipeline, "2006-12-31", &[]).exits(0);
    assert_eq!(notices(&first), ["headline_missing"]);
    try_at(&project, &pipeline, "2006-12-31", &[]).exits(0);
    project.command(&["book", "pipeline.yaml"]).exits(2);

    let alone = format!("{CELLS}models: [reported_to_paid]\n");
    try_at(&project, &alone, "2006-12-31", &[]).exits(1);
    try_at(&project, &alone, "2006-12-31", &[]).exits(1);
}

#[test]
fn the_carried_reserve_is_set_against_the_discounted_range() {
    let project = Project::with_cells("mack/raa.csv");
    project.write("carried.csv", "carried\n60000\n");
    let run = project.run(&format!(
        "{CELLS}models: [mack]\ndiscount: {{rate: 0.05}}\ncarried: {{path: carried.csv}}"
    ));
    let measures = run.table("risk_measures").with("level", "portfolio");
    let [plain, discounted] =
        ["undiscounted", "discounted"].map(|view| measures.with("view", view).one());
    assert_close(plain.number("carried_margin"), 60_000.0 - 52_135.228, 1e-6);
    assert!(discounted.number("carried_percentile") > plain.number("carried_percentile"));
    // E[(c - X)+] - E[(X - c)+] = c - E[X].
    let net = discounted.number("favourable_deviation") - discounted.number("adverse_deviation");
    assert_close(discounted.number("carried_margin"), net, 1e-6);
}
