//! A config error gives the file, the line, what is allowed and the nearest name.

use crate::support::{CELLS, Project};

#[test]
fn each_fault_is_placed_on_its_line() {
    let project = Project::with_cells("mack/raa.csv");
    for (added, words) in [
        (
            "segmentby: [x]",
            &[
                "pipeline.yaml:9",
                "unknown key `segmentby`",
                "`calendar`",
                "did you mean `segment_by`?",
            ][..],
        ),
        ("ranges:\n  seed: 1\n  seed: 2", &["pipeline.yaml:11", "`seed` is repeated"]),
        ("name: again", &["pipeline.yaml:9", "`name` is repeated"]),
        ("calendar:\n  origin: quater", &["pipeline.yaml:10", "did you mean `quarter`?"]),
        (
            "calendar:\n  origin: quarter\n  development: year",
            &["pipeline.yaml:11", "not be longer"],
        ),
        ("valuation_date: 1990-12-30", &["pipeline.yaml:9", "not a month end"]),
        ("valuation_date: last_month", &["did you mean `last_month_end`?"]),
        ("ranges:\n  draws: 999999999", &["pipeline.yaml:10", "2,000,000 draws"]),
        ("ranges: {probabilities: [0.5, 1]}", &["ranges.probabilities", "between 0 and 1"]),
        ("ranges: {interval: .nan}", &["ranges.interval"]),
        ("horizon_months: 99999", &["pipeline.yaml:9", "1 to 2400"]),
        ("correlation: {within_line: 1.5}", &["correlation.within_line", "0 to 1"]),
        (
            "models:\n  - mack\n  - method: mak",
            &["pipeline.yaml:11", "`chain_ladder`", "did you mean `mack`?"],
        ),
        (
            "models:\n  - method: mack\n    last_varience: zero",
            &["pipeline.yaml:11", "did you mean `last_variance`?"],
        ),
        ("models:\n  - method: mack\n    last_variance: none", &["pipeline.yaml:11", "`zero`"]),
        (
            "models:\n  - method: mack\n    factors:\n      latest: 0",
            &["pipeline.yaml:12", "1 or more"],
        ),
        ("models:\n  - mack\n  - mack", &["pipeline.yaml:11", "two models are named `mack`"]),
        (
            "models: [{method: sum_of_layers, of: [a, b]}]",
            &["`a` is not the name of an earlier model"],
        ),
        ("models: [{method: mack, layer: excess}]", &["needs `claim_cap`"]),
        ("models: []", &["names no model"]),
        ("models: standrad", &["did you mean `standard`?"]),
        ("tail:", &["`tail: 1` means no tail"]),
        ("tail: -1", &["pipeline.yaml:9", "positive"]),
        ("tail: {factr: 1.1}", &["did you mean `factor`?"]),
        (
            "factors: {set: [{from: 12, to: 36, factor: 2}, {from: 24, to: 36, factor: 2}]}",
            &["same ages"],
        ),
        ("  history_starts: 1985-01-01", &["pipeline.yaml:9", "kind: payments"]),
        ("  filters: [{column: age, min: 3, max: 1}]", &["source.filters[0]"]),
        ("origins: {from: 1985, to: 1984}", &["origins.to"]),
        ("models: [mack\n", &["pipeline.yaml:10"]),
    ] {
        project.refuses(&format!("{CELLS}{added}"), words);
    }
    project.refuses(
        &format!("{}future_key: 1", CELLS.replace("version: 1", "version: 2")),
        &["pipeline.yaml:1", "must be 1"],
    );
    project.refuses(
        &CELLS.replace("  basis: cumulative\n", ""),
        &["pipeline.yaml:4", "`cumulative` or `incremental`"],
    );
    project.refuses("", &["missing key `version`"]);
}

#[test]
fn a_fault_in_a_suite_is_placed_in_the_suites_file() {
    let project = Project::with_cells("mack/raa.csv");
    project.write("config/suite.yaml", "models:\n  - method: mack\n    tial: 1.1\n");
    project.refuses(
        &format!("{CELLS}models: config/suite.yaml"),
        &["config/suite.yaml:3", "did you mean `tail`?"],
    );
}

#[test]
fn an_override_or_exclusion_that_can_never_match_is_an_error() {
    let project = Project::with_cells("mack/raa.csv");
    for added in [
        "overrides: [{line: motor, tail: 1.1}]",
        "overrides: [{segment: north, tail: 1.1}]",
        "overrides: [{line: all, models: {mak: {tail: 1.1}}}]",
        "factors: {exclude: [{origin: 1975}]}",
        "factors: {exclude: [{origin: 2005}]}",
        "factors: {exclude: [{date: 1975-12-31}]}",
        "factors: {exclude: [{origin: 1985, date: 1984-12-31}]}",
        "factors: {exclude: [{origin: 1985, date: 1985-12-31}]}",
        "models: [{method: mack, factors: {exclude: [{origin: 1985, date: 1999-12-31}]}}]",
    ] {
        project.refuses(&format!("{CELLS}{added}"), &["pipeline.yaml:9", "can never match"]);
    }
}

#[test]
fn errors_follow_the_log_format() {
    let run = Project::new().try_run(CELLS, &["--log-format", "json"]).exits(2);
    let log: serde_json::Value = serde_json::from_str(run.stderr.trim()).unwrap();
    assert_eq!(log["level"], "ERROR");
    assert!(log["fields"]["message"].as_str().unwrap().contains("cells.csv"));
}
