//! `runoff init` writes a pipeline that runs.

use crate::payments::{book, project, total};
use crate::support::{Project, Run, assert_close};

/// The pipeline that was written, and its run with one quick model.
fn start(project: &Project, arguments: &[&str]) -> (String, Run) {
    project.command(&[&["init"], arguments].concat()).exits(0);
    let text = std::fs::read_to_string(project.path("pipeline.yaml")).unwrap();
    (
        text.clone(),
        project.try_run(&text.replace("models: standard", "models: [chain_ladder]"), &[]),
    )
}

#[test]
fn finds_the_columns_and_the_dates_of_payments() {
    let mut payments = book(2_000);
    payments.retain(|payment| (2016..=2020).contains(&payment.paid_on.year()));
    let project = project(&payments);
    let (text, run) = start(&project, &["payments.parquet"]);
    for line in [
        "valuation_date: 2020-12-31  # GUESS",
        "history_starts: 2016-01-01  # GUESS",
        "line: \"line\"",
    ] {
        assert!(text.contains(line), "{text}");
    }
    assert_close(
        run.table("triangles")
            .with("measure", "paid")
            .0
            .iter()
            .filter_map(|row| row.text("incremental").parse::<f64>().ok())
            .sum(),
        total(&payments),
        1e-12,
    );
    assert!(
        project.command(&["init", "payments.parquet"]).exits(2).stderr.contains("exists already")
    );
}

#[test]
fn finds_the_shape_of_triangles() {
    let (text, run) = start(&Project::with_cells("mack/raa.csv"), &["cells.csv"]);
    assert!(text.contains("basis: cumulative  # GUESS"), "{text}");
    assert_eq!(run.portfolio("chain_ladder").number("reserve").round(), 52_135.0);

    let project = Project::new();
    project.write(
        "t.csv",
        "State;Quarter;1;2\nA;2020Q1;100;50\nA;2020Q2;200;\nB;2020Q1;10;5\nB;2020Q2;20;\n"
            .replace("Quarter", "Origin"),
    );
    let (_, run) = start(&project, &["t.csv"]);
    assert_eq!(run.portfolio("chain_ladder").number("reserve"), 110.0);
}

#[test]
fn asks_what_it_cannot_tell_and_keeps_names_as_text() {
    let project = Project::new();
    let rows = "01/02/2019,01/03/2019,5.5\n01/02/2019,01/12/2020,1\n01/02/2020,01/04/2020,11\n";
    project.write("a: b.csv", format!("LossDate,\"Pay\nDate: #1\",\"Net \"\"paid\"\"\"\n{rows}"));
    assert!(project.command(&["init", "a: b.csv"]).exits(2).stderr.contains("`--date-format`"));
    let (_, run) = start(&project, &["a: b.csv", "--date-format", "day_first"]);
    assert_close(run.portfolio("chain_ladder").number("reserve"), 2.0, 1e-12);

    project.write("other.csv", "name,size\na,1\n");
    let refused = project.command(&["init", "other.csv", "--output", "other.yaml"]).exits(2);
    assert!(
        refused.stderr.contains("its columns are `name`, `size`")
            && !project.path("other.yaml").exists()
    );
}

#[test]
fn is_not_misled_by_other_columns_or_by_ragged_rows() {
    let payments = "accident_year,Loss Date,Check Date,Paid To Date,claimant_age,Payment Amount\n\
                    2019,2019-01-05,2019-02-01,100.5,40,100\n2019,2019-01-05,2020-12-31,150.5,40,50\n\
                    2020,2020-01-05,2020-02-01,10.5,50,10\n";
    let years = "origin,development,values\n2019,2019,100\n2019,2020,150\n2020,2020,10\n";
    for text in [payments, years, "Paid\nAY,12,24\n2019,100,150\n2020,10\n"] {
        let project = Project::new();
        project.write("a.csv", text);
        assert_eq!(start(&project, &["a.csv"]).1.portfolio("chain_ladder").number("reserve"), 5.0);
    }
}
