//! Factor selection by age, bounds on link ratios and the floor, through every model.

use crate::support::{Project, Run, assert_close};

const CELLS: &str = "version: 1
name: factors
source:
  path: cells.csv
  kind: cells
  basis: cumulative
  columns: {origin: origin, age: age, paid: paid}
output: {path: out, report: false}
ranges: {draws: 400}
";
/// The first step's ratios are 2, 1.917, 2.045 and 1.923.
const FIVE_YEARS: &[&[f64]] = &[
    &[100.0, 200.0, 250.0, 270.0, 275.0],
    &[120.0, 230.0, 290.0, 315.0],
    &[110.0, 225.0, 280.0],
    &[130.0, 250.0],
    &[140.0],
];
/// The factors are 1.1 and 0.9.
const RECOVERING: &[&[f64]] = &[&[100.0, 110.0, 99.0], &[100.0, 110.0], &[100.0]];
/// A blend that is the chain ladder in its factors.
const PLAIN_BLEND: &str = "{method: blend, factors: {recency: 1, credibility: 1}}";

/// Accident years up to 2023, valued at the end of `month`.
fn project(rows: &[&[f64]], month: usize) -> Project {
    let mut cells = String::from("origin,age,paid\n");
    for (origin, row) in (2024 - rows.len()..).zip(rows) {
        for (step, paid) in row.iter().enumerate() {
            cells += &format!("{origin},{},{paid}\n", month + 12 * step);
        }
    }
    let project = Project::new();
    project.write("cells.csv", cells);
    project
}

fn run(project: &Project, factors: &str, models: &str) -> Run {
    project.run(&format!("{CELLS}factors: {factors}\nmodels: [{models}]"))
}

fn column(run: &Run, model: &str, kind: &str, name: &str) -> Vec<String> {
    run.table("factors").with("model", model).with("kind", kind).texts(name)
}

#[track_caller]
fn assert_factors(run: &Run, model: &str, expected: &[f64]) {
    let found = column(run, model, "age_to_age", "factor");
    assert_eq!(found.len(), expected.len());
    for (found, &expected) in found.iter().zip(expected) {
        assert_close(found.parse().unwrap(), expected, 1e-12);
    }
}

fn warned(run: &Run, code: &str) -> Vec<String> {
    let mut models = run.table("warnings").with("reason", code).texts("model");
    models.sort();
    models
}

#[test]
fn the_highest_ratio_can_be_dropped_at_the_first_age_alone() {
    let project = project(FIVE_YEARS, 12);
    let expected = [680.0 / 350.0, 820.0 / 655.0, 585.0 / 540.0, 275.0 / 270.0];
    for factors in [
        "{drop_high: [1, 0, 0, 0]}",
        "{drop_high: [1]}",
        "{by_age: [{from: 12, to: 24, drop_high: 1}]}",
        "{drop_high: 1, by_age: [{from: 24, drop_high: 0}]}",
        "{max_ratio: 2}",
    ] {
        let run = run(&project, factors, "chain_ladder, mack, odp_bootstrap");
        assert!((run.portfolio("chain_ladder").number("reserve") - 365.85).abs() < 0.005);
        for model in ["chain_ladder", "mack", "odp_bootstrap"] {
            assert_factors(&run, model, &expected);
        }
    }
}

#[test]
fn a_rule_follows_the_ages_and_a_list_the_steps_in_every_month() {
    for month in 1..=12 {
        let models = "{method: chain_ladder, name: list, factors: {drop_high: [1]}}, \
             {method: chain_ladder, name: rule, factors: {by_age: [{from: 12, to: 24, drop_high: 1}]}}";
        let run = run(&project(FIVE_YEARS, month), "{}", models);
        let from = |model| column(&run, model, "left_out", "age_months");
        assert_eq!(from("list"), [month.to_string()]);
        assert_eq!(from("rule"), [if month <= 6 { month + 12 } else { month }.to_string()]);
    }
}

#[test]
fn averages_windows_and_recency_differ_by_age_in_the_blend_and_under_credibility() {
    let factors = "{average: [simple], latest: [all, 2], by_age: [{from: 36, recency: 0.5}]}";
    let models = "chain_ladder, {method: mack, factors: {credibility: 0.5}}, \
                  {method: blend, factors: {credibility: 1}}";
    let run = run(&project(FIVE_YEARS, 12), factors, models);
    let first = (2.0 + 230.0 / 120.0 + 225.0 / 110.0 + 250.0 / 130.0) / 4.0;
    let expected = [first, 570.0 / 455.0, (135.0 + 315.0) / (125.0 + 290.0), 275.0 / 270.0];
    for model in ["chain_ladder", "mack", "blend"] {
        assert_factors(&run, model, &expected);
    }
}

#[test]
fn macks_variance_has_each_steps_own_weights() {
    let project = project(FIVE_YEARS, 12);
    let sigmas = |factors: &str| -> Vec<f64> {
        let sigmas = run(&project, factors, "mack").table("parameters").with("name", "sigma");
        sigmas.texts("estimate").iter().map(|sigma| sigma.parse().unwrap()).collect()
    };
    let (volume, simple) = (sigmas("{}"), sigmas("{average: simple}"));
    let mixed = sigmas("{average: [simple, volume, simple]}");
    assert_eq!(mixed[..3], [simple[0], volume[1], simple[2]]);
    // Mack's rule for the last step, with the third's variance restated at its mean cumulative.
    let (second, third) = (volume[1].powi(2), simple[2].powi(2) * 270.0);
    assert_close(mixed[3].powi(2), (third * third / second).min(second).min(third), 1e-12);
}

#[test]
fn a_setting_for_all_ages_gives_the_same_range_when_it_is_written_by_age() {
    let project = project(FIVE_YEARS, 12);
    let figures = |factors: &str| {
        let run = run(&project, factors, "mack, odp_bootstrap, sherman, blend, heyer");
        let reserves = run.table("reserves");
        ["reserve", "std_error", "one_year_std_error"].map(|name| reserves.texts(name))
    };
    assert_eq!(
        figures("{average: simple, latest: 3}"),
        figures("{by_age: [{from: 1, average: simple, latest: 3}]}")
    );
}

#[test]
fn ratios_out_of_bounds_are_left_out_with_their_reason_unless_none_would_remain() {
    let project = project(FIVE_YEARS, 12);
    let models = ["blend", "chain_ladder", "hayne", "heyer", "sherman"];
    let factors = "{by_age: [{to: 24, min_ratio: 1.92, max_ratio: 2}, {from: 48, min_ratio: 1.5}]}";
    let run = run(&project, factors, &models.join(", "));
    for model in models {
        assert_eq!(column(&run, model, "left_out", "origin"), ["2020", "2021"], "{model}");
        let reasons = column(&run, model, "left_out", "reason");
        assert_eq!(reasons, ["below_min_ratio", "above_max_ratio"]);
    }
    let expected = [450.0 / 230.0, 820.0 / 655.0, 585.0 / 540.0, 275.0 / 270.0];
    assert_factors(&run, "chain_ladder", &expected);
    assert_eq!(warned(&run, "bounds_not_applied"), models);
}

#[test]
fn the_floor_takes_away_a_negative_reserve() {
    let project = project(RECOVERING, 12);
    let plain = run(&project, "{}", &format!("chain_ladder, {PLAIN_BLEND}"));
    assert_close(plain.portfolio("chain_ladder").number("reserve"), -12.0, 1e-12);
    assert!(plain.portfolio("blend").number("reserve") < -10.0);

    let floored =
        run(&project, "{floor_at_one: true}", &format!("chain_ladder, mack, {PLAIN_BLEND}"));
    for model in ["chain_ladder", "mack", "blend"] {
        assert!(floored.portfolio(model).number("reserve").abs() < 1e-12, "{model}");
        assert_factors(&floored, model, &[1.0, 1.0]);
        assert_eq!(column(&floored, model, "age_to_age", "reason"), ["floored"; 2]);
    }
}

#[test]
fn the_floor_leaves_an_origin_that_is_above_it_and_comes_after_the_tail() {
    let project = project(&[&[100.0, 120.0], &[100.0]], 12);
    let run =
        run(&project, "{floor_at_one: true}\ntail: 0.9", &format!("chain_ladder, {PLAIN_BLEND}"));
    assert_factors(&run, "chain_ladder", &[1.08, 1.0]);
    for model in ["chain_ladder", "blend"] {
        assert_close(run.portfolio(model).number("reserve"), 8.0, 1e-9);
    }
}

#[test]
fn in_january_the_floor_holds_for_the_losses_that_have_occurred() {
    // A twelfth of the year has occurred, so a factor of 11 is a net recovery.
    let project = project(&[&[10.0, 110.0, 110.0], &[10.0, 110.0], &[10.0]], 1);
    let models = format!("chain_ladder, {PLAIN_BLEND}");
    let plain = run(&project, "{}", &models);
    assert_close(plain.portfolio("chain_ladder").number("reserve"), 110.0 / 12.0 - 10.0, 1e-12);
    let floored = run(&project, "{floor_at_one: true}", &models);
    assert_factors(&floored, "chain_ladder", &[12.0, 1.0]);
    for model in ["chain_ladder", "blend"] {
        assert!(floored.portfolio(model).number("reserve").abs() < 1e-9, "{model}");
    }
}

#[test]
fn a_model_says_what_it_does_not_take() {
    let project = project(FIVE_YEARS, 12);
    let models = "chain_ladder, blend, sherman, hayne, heyer, angus_geometric, changing_settlement";
    let logarithmic = ["angus_geometric", "changing_settlement", "hayne", "heyer"];
    for (factors, expected) in [
        ("{floor_at_one: true}", &logarithmic[..]),
        ("{average: [simple]}", &logarithmic),
        ("{latest: [3], max_ratio: 5}", &["changing_settlement"]),
        ("{drop_low: [1]}", &["changing_settlement", "heyer"]),
    ] {
        assert_eq!(warned(&run(&project, factors, models), "factors_not_used"), expected);
    }
}

#[test]
fn a_value_replaces_inherited_rules_and_rules_add_to_them() {
    let models = "{method: chain_ladder, name: reset, factors: {drop_high: 0, max_ratio: none}}, \
         {method: chain_ladder, name: added, factors: {by_age: [{from: 24, to: 36, drop_low: 1}]}}";
    let pipeline = format!(
        "{CELLS}factors: {{max_ratio: 2, by_age: [{{to: 24, drop_high: 1}}]}}\nmodels: [{models}]
overrides: [{{line: all, factors: {{by_age: [{{from: 36, latest: 1}}]}}}}]"
    );
    let run = project(FIVE_YEARS, 12).run(&pipeline);
    assert_eq!(column(&run, "reset", "left_out", "reason"), ["not_latest"]);
    let added = column(&run, "added", "left_out", "reason");
    assert_eq!(added, ["above_max_ratio", "high", "low", "not_latest"]);
}

#[test]
fn settings_that_cannot_work_are_refused() {
    let project = project(FIVE_YEARS, 12);
    for (factors, words) in [
        ("{by_age: []}", "has no rule"),
        ("{by_age: [{latest: 2}]}", "needs `from`, `to` or both"),
        ("{by_age: [{from: 12}]}", "no setting"),
        ("{by_age: [{from: 12, to: 18, latest: 2}]}", "one development period"),
        ("{by_age: [{from: 12, latest: 0}]}", "`latest` must be 1 or more"),
        ("{by_age: [{from: 12, credibility: 1}]}", "credibility"),
        ("{recency: 0.5, by_age: [{from: 60, average: median}]}", "a median takes no"),
        ("{min_ratio: 1, by_age: [{from: 60, max_ratio: 0.9}]}", "must not be above"),
        ("{recency: [0.5, 2]}", "at most 1"),
        ("{max_ratio: .nan}", "max_ratio"),
        ("{drop_high: [1, -1]}", "drop_high"),
    ] {
        project.refuses(&format!("{CELLS}factors: {factors}"), &[words]);
    }
}
