//! `schmid` through the binary: its settings, its price index and its tables.

use std::fs;

use crate::support::{CELLS, Project, Run, repository};

const BRIEF: &str = "sampler: {max_iterations: 200}";

fn pipeline(settings: &str) -> String {
    format!("{CELLS}ranges: {{draws: 200}}\nmodels:\n  - {{method: schmid, {settings}}}\n")
}

/// Prices that rise by `rate` a year, up to the last year of the RAA triangle.
fn prices(rate: f64) -> Vec<(i32, f64)> {
    (1975..=1990).map(|year| (year, 100.0 * (1.0 + rate).powi(year - 1975))).collect()
}

fn csv(prices: &[(i32, f64)]) -> String {
    prices
        .iter()
        .fold("year,index\n".into(), |text, (year, level)| text + &format!("{year},{level}\n"))
}

fn run_text(run: &Run, column: &str) -> String {
    run.table("runs").one().text(column)
}

#[test]
fn the_papers_pipeline_finds_the_simulated_break_and_late_decay() {
    let project = Project::new();
    let data = "data/schmid_sim_medical.csv";
    project.write(data, fs::read(repository("pipelines/papers").join(data)).unwrap());
    let text = fs::read_to_string(repository("pipelines/papers/schmid.yaml")).unwrap();
    let brief = "- method: schmid\n    sampler: {chains: 2, max_iterations: 200}";
    let text = text.replace("../../out/schmid", "out").replace("- method: schmid", brief);
    let parameters = project.run(&format!("{text}ranges: {{draws: 200}}")).table("parameters");
    assert_eq!(parameters.with("name", "change_point").one().number("estimate"), 1991.0);
    let decay = parameters.with("name", "decay").with("age_months", "600").one();
    assert!(decay.number("lower") < -0.0393 && -0.0393 < decay.number("upper"), "{decay:?}");
    for row in &parameters.0 {
        for column in ["estimate", "lower", "upper", "ess", "rhat"] {
            assert!(row.text(column) == "null" || row.number(column).is_finite(), "{row:?}");
        }
    }
}

#[test]
fn results_do_not_depend_on_the_thread_count() {
    let project = Project::with_cells("mack/raa.csv");
    let tables = |threads: &str| {
        let run = project.try_run(&pipeline(BRIEF), &["--threads", threads]).exits(0);
        assert_eq!(run.table("fits").one().text("reason"), "not_converged");
        assert_eq!(run.portfolio("schmid").text("basis"), "limited_mean");
        ["reserves", "ranges", "projections", "parameters", "residuals"].map(|name| run.table(name))
    };
    assert_eq!(tables("1"), tables("3"));
}

#[test]
fn an_index_file_is_read_beside_the_file_that_names_it_and_equals_inline_values() {
    let project = Project::with_cells("mack/raa.csv");
    let inline: Vec<String> = prices(0.05).iter().map(|(year, x)| format!("{year}: {x}")).collect();
    let run = project
        .run(&pipeline(&format!("{BRIEF}, inflation: {{index: {{{}}}}}", inline.join(", "))));
    let expected = run.portfolio("schmid");

    project.write("suites/cpi.csv", format!("\u{feff}{}", csv(&prices(0.05))));
    let suite = format!("models: [{{method: schmid, {BRIEF}, inflation: {{index: cpi.csv}}}}]");
    project.write("suites/tail.yaml", suite);
    let run = project.run(&format!("{CELLS}ranges: {{draws: 200}}\nmodels: suites/tail.yaml"));
    assert_eq!(run.portfolio("schmid"), expected);
    assert!(run_text(&run, "config").contains("\"1976\":105"));
}

#[test]
fn a_changed_index_in_an_override_changes_the_config_and_the_result() {
    let project = Project::with_cells("mack/raa.csv");
    let text = pipeline(BRIEF)
        + "overrides: [{line: all, models: {schmid: {inflation: {index: cpi.csv}}}}]";
    let [low, high] = [0.02, 0.1].map(|rate| {
        project.write("cpi.csv", csv(&prices(rate)));
        let run = project.run(&text);
        (run_text(&run, "config_hash"), run.portfolio("schmid"))
    });
    assert!(low.0 != high.0 && low.1 != high.1);
}

#[test]
fn a_bad_index_is_refused_with_its_row_or_year() {
    let project = Project::with_cells("mack/raa.csv");
    let (text, good) = (pipeline("inflation: {index: cpi.csv}"), csv(&prices(0.0)));
    project.refuses(&text, &["models[0].inflation.index", "cpi.csv: cannot open"]);
    for (contents, words) in [
        (good.replace("1980,100", "1980,n/a"), "row 7: `n/a` is not a number"),
        (good.replace("1980,100", "1980,100,1"), "row 7 has 3 columns"),
        (good.replace("1980,", "1979,"), "row 7: `1979` is repeated"),
        (good.replace("1980,100\n", ""), "has no level for 1980"),
        (good.replace("1980,100", "1980,0"), "the level for 1980 is 0"),
        (good.replace("1980,", "1980Q1,"), "`1980Q1` is not a year"),
        (String::new(), "cpi.csv: is empty"),
        ("2000,100\n".into(), "needs at least 10 years"),
    ] {
        project.write("cpi.csv", contents);
        project.refuses(&text, &["pipeline.yaml:11", words]);
    }
}

#[test]
fn settings_out_of_bounds_are_refused() {
    let project = Project::with_cells("mack/raa.csv");
    for (settings, words) in [
        ("payment_limit: .inf", "must be from 2 to 1,000"),
        ("inflation: 3", "such as 0.03 for 3%"),
        ("late_decay: medical", "set `inflation` too"),
        ("knots: [48, 24]", "each above the one before"),
        ("sampler: {chains: 1}", "`chains` must be from 2 to 16"),
        ("sampler: {min_iterations: 900, max_iterations: 800}", "must not be above"),
        ("sampler: {target_es: 100}", "did you mean `target_ess`?"),
        ("payment_probability: {prior_means: [0, 1]}", "`prior_means` must be"),
        ("tail: 1.05", "unknown key `tail`"),
    ] {
        project.refuses(&pipeline(settings), &[words]);
    }
}
