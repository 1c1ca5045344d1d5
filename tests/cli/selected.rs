//! `method: selected`.

use jiff::ToSpan;
use jiff::civil::date;

use crate::books::{self, Book, WITH_CASE_RESERVES};
use crate::support::{CELLS, Project, Rows, Run, assert_close};

const MODELS: &str = "\
models:
  - chain_ladder
  - {method: bornhuetter_ferguson, name: bf, loss_ratio: 0.7}
  - mack
  - method: selected
    of: chain_ladder
    by_origin:
      - {latest: 2, of: {bf: 3, chain_ladder: 1}}
      - {origin: 2020, ultimate: 20000000, note: one claim in court}
    range: mack
";

/// In millions. The factors are 2, 1.5, 1.2 and 1.1, and each year's premium is 30.
const ROWS: [&[f64]; 5] = [
    &[5.0, 10.0, 15.0, 18.0, 19.8],
    &[4.0, 9.0, 13.0, 15.6],
    &[6.0, 11.0, 17.0],
    &[5.0, 10.0],
    &[7.0],
];

/// The same triangle for each of the `lines`.
fn project(lines: &[&str]) -> (Project, String) {
    let mut csv = String::from("line,origin,age,value,premium\n");
    for line in lines {
        for (origin, row) in (2019..).zip(ROWS) {
            for (years, value) in (1..).zip(row) {
                csv += &format!("{line},{origin},{},{},30000000\n", 12 * years, value * 1e6);
            }
        }
    }
    let project = Project::new();
    project.write("cells.csv", csv);
    (project, CELLS.replace("paid: value", "paid: value, premium: premium, line: line"))
}

fn by_origin(run: &Run, model: &str) -> Rows {
    run.table("reserves").with("model", model).with("level", "origin")
}

#[test]
fn each_origin_equals_hand_arithmetic() {
    let (project, cells) = project(&["a"]);
    let run = project.run(&format!("{cells}discount: {{rate: 0.04}}\n{MODELS}"));
    let mixed = |paid: f64, to_ultimate: f64| {
        0.75 * 21.0 * (1.0 - 1.0 / to_ultimate) + 0.25 * paid * (to_ultimate - 1.0)
    };
    let expected = [0.0, 20.0 - 15.6, 17.0 * 0.32, mixed(10.0, 1.98), mixed(7.0, 3.96)];
    let payments = run.table("projections").with("model", "selected");
    for (row, millions) in by_origin(&run, "selected").0.iter().zip(expected) {
        assert!((row.number("reserve") - 1e6 * millions).abs() < 1e-3, "{}", row.text("origin"));
        let cash = payments.with("origin", &row.text("origin")).sum("payment");
        assert!((cash - 1e6 * millions).abs() < 1e-3);
    }
    let chosen = run.table("selections");
    assert_eq!(chosen.texts("rule"), ["null", "2", "null", "1", "1", "1", "1"]);
    assert_eq!(chosen.with("origin", "2023").texts("weight"), ["0.75", "0.25"]);
    assert_eq!(chosen.with("source", "null").one().text("note"), "one claim in court");

    // The range is Mack's lognormal about the selected mean, whose median follows from the two.
    let [selected, mack] = ["selected", "mack"].map(|model| run.portfolio(model));
    for column in ["std_error", "one_year_std_error"] {
        assert_eq!(selected.number(column), mack.number(column));
    }
    let mean = selected.number("reserve");
    let ranges = run.table("ranges").with("model", "selected").with("level", "portfolio");
    let median = mean / (1.0 + (selected.number("std_error") / mean).powi(2)).sqrt();
    assert_close(ranges.with("probability", "0.5").one().number("reserve"), median, 1e-9);
    let views = run.table("risk_measures").with("model", "selected").with("level", "portfolio");
    assert_close(
        views.with("view", "discounted").one().number("reserve"),
        payments.sum("discounted_payment"),
        1e-9,
    );
}

#[test]
fn a_simulated_range_is_moved_to_the_selected_mean() {
    let (project, cells) = project(&["a"]);
    let probabilities: Vec<f64> = (0..1000).map(|at| (f64::from(at) + 0.5) / 1000.0).collect();
    let models = MODELS.replace("mack", "odp_bootstrap");
    let run =
        project.run(&format!("{cells}ranges: {{probabilities: {probabilities:?}}}\n{models}"));
    let ranges = run.table("ranges").with("model", "selected").with("level", "segment");
    assert_close(ranges.sum("reserve") / 1000.0, run.portfolio("selected").number("reserve"), 1e-4);
}

#[test]
fn rules_name_a_range_of_origins_or_a_developed_share() {
    let (project, cells) = project(&["a"]);
    let from_bf = |rule: &str| {
        let models = "chain_ladder, {method: bornhuetter_ferguson, name: bf, loss_ratio: 0.7}";
        let selected =
            format!("{{method: selected, of: chain_ladder, by_origin: [{{{rule}, of: bf}}]}}");
        project
            .run(&format!("{cells}models: [{models}, {selected}]"))
            .table("selections")
            .with("source", "bf")
            .texts("origin")
    };
    assert_eq!(from_bf("from: 2020, to: 2021"), ["2020", "2021"]);
    assert_eq!(from_bf("from: 2022"), ["2022", "2023"]);
    // The developed shares are 100%, 91%, 76%, 51% and 25%.
    assert_eq!(from_bf("developed_under: 0.6"), ["2022", "2023"]);
    assert_eq!(from_bf("developed_over: 0.5, latest: 3"), ["2021", "2022"]);
}

#[test]
fn an_override_adds_its_rules_and_a_figure_for_many_segments_is_warned_of() {
    let (project, cells) = project(&["a", "b", "c"]);
    let overrides = "overrides:
  - {line: b, models: {selected: {by_origin: [{origin: 2020, ultimate: 15000000}]}}}
  - {line: c, models: {selected: {by_origin: []}}}";
    let run = project.run(&format!("{cells}{MODELS}{overrides}"));
    let selected = by_origin(&run, "selected");
    for (line, ultimate) in [("a", 20e6), ("b", 15e6), ("c", 15.6e6 * 1.1)] {
        assert_close(
            selected.with("line", line).with("origin", "2020").one().number("ultimate"),
            ultimate,
            1e-12,
        );
    }
    assert_eq!(run.table("selections").with("source", "bf").texts("line"), ["a", "a", "b", "b"]);
    let warnings = run.table("warnings");
    assert_eq!(warnings.with("reason", "manual_ultimate_passed").texts("line"), ["b"]);
    assert!(warnings.with("reason", "manual_figure_repeated").0.is_empty());

    let everywhere = project.run(&format!("{cells}{MODELS}"));
    assert!(
        everywhere.stdout.contains("ultimate of 20,000,000 for 2020 applies to each of 3 segments")
    );
}

#[test]
fn a_stray_cent_in_the_pattern_does_not_time_a_reserve() {
    let mut csv = String::from("origin,age,value,reported\n");
    for origin in 2016..=2023 {
        for years in 1..=2024 - origin {
            let paid = if years == 8 { 1000.01 } else { 1000.0 };
            csv += &format!(
                "{origin},{},{paid},{}\n",
                12 * years,
                if origin == 2023 { 2000.0 } else { paid }
            );
        }
    }
    let project = Project::new();
    project.write("cells.csv", csv);
    let run = project.run(&format!(
        "{}models:
  - chain_ladder
  - reported_to_paid
  - {{method: chain_ladder, name: reported, measure: reported}}
  - {{method: selected, of: chain_ladder, by_origin: [{{origin: 2023, ultimate: 2000}}]}}",
        CELLS.replace("paid: value", "paid: value, reported: reported")
    ));
    let next_year = run.table("projections").with("origin", "2023").with("age_months", "24");
    for model in ["reported_to_paid", "reported", "selected"] {
        assert_close(next_year.with("model", model).sum("payment"), 1000.0, 0.01);
    }
}

#[test]
fn a_source_without_a_result_is_never_replaced() {
    let (project, cells) = project(&["a"]);
    let run = project.try_run(&format!("{}{MODELS}", cells.replace(", premium: premium", "")), &[]);
    let fit = run.table("fits").with("model", "selected").one();
    assert_eq!([fit.text("status"), fit.text("reason")], ["skipped", "input_missing"]);
}

#[test]
fn a_rule_that_cannot_work_is_refused() {
    let (project, cells) = project(&["a"]);
    for (rule, words) in [
        ("{of: mack}", "name the origins"),
        ("{latest: 2, ultimate: 5}", "for one `origin`"),
        ("{origin: 2020, of: mack, ultimate: 5}", "either `of` or `ultimate`"),
        ("{origin: 2020Q1, of: mack}", "2020Q1"),
        ("{from: 2022, to: 2020, of: mack}", "must not be after"),
        ("{developed_under: 60, of: mack}", "write 60% as 0.6"),
        ("{latest: 1, of: mak}", "did you mean `mack`"),
    ] {
        project.refuses(
            &format!("{cells}models: [mack, {{method: selected, of: mack, by_origin: [{rule}]}}]"),
            &[words],
        );
    }
}

#[test]
fn it_runs_unedited_through_13_month_ends() {
    let claims =
        Book { line: "a", first_year: 2013, claims_a_year: 2_000, gap_days: 250.0 }.transactions(1);
    let project = books::project(&claims);
    let premiums: String = (2013..=2022).map(|year| format!("a,{year},18000000\n")).collect();
    project.write("premium.csv", format!("line,origin,premium\n{premiums}"));
    project.write(
        "pipeline.yaml",
        format!("{WITH_CASE_RESERVES}premium: {{path: premium.csv}}\n{MODELS}"),
    );
    let mut before = None;
    for month in 0..13 {
        let valuation = (date(2020, 12, 1) + month.months()).last_of_month();
        let run = project
            .command(&["run", "pipeline.yaml", "--valuation-date", &valuation.to_string()])
            .exits(0);
        let table = |name: &str| run.table(&format!("{name}/valuation_date={valuation}"));
        let origins =
            |model: &str| table("reserves").with("model", model).with("level", "origin").0;
        let [ladder, bf, selected] = ["chain_ladder", "bf", "selected"].map(origins);
        for (row, own) in selected.iter().enumerate() {
            let [ladder, bf] = [&ladder, &bf].map(|rows| rows[row].number("reserve"));
            let expected = match row {
                _ if own.text("origin") == "2020" => 20e6 - own.number("paid_to_date"),
                _ if row + 2 >= selected.len() => 0.75 * bf + 0.25 * ladder,
                _ => ladder,
            };
            assert!((own.number("reserve") - expected).abs() < 1e-3, "{valuation} {row}");
        }

        let total = |name: &str| table(name).with("model", "selected").with("level", "portfolio");
        if let Some(before) = before {
            assert_eq!(total("analysis_of_change").one().number("opening_reserve"), before);
            assert!(table("actual_vs_expected").with("model", "selected").sum("expected") > 0.0);
        }
        before = Some(total("reserves").one().number("reserve"));
    }
}
