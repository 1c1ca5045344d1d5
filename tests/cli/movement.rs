//! The analysis of change, actual against expected, and `runoff diff`.

use jiff::civil::{Date, date};

use crate::payments::{PAYMENTS, Payment, book, payment, project, total};
use crate::support::{CELLS, Project, Row, Run, assert_close};

const STEPS: [&str; 5] =
    ["opening_reserve", "payments", "experience", "new_origins", "changed_assumptions"];

fn at(project: &Project, pipeline: &str, valuation: &str) -> Run {
    project.write("pipeline.yaml", pipeline);
    project.command(&["run", "pipeline.yaml", "--valuation-date", valuation]).exits(0)
}

#[test]
fn three_month_ends_of_the_demo_add_up_to_the_cent_and_show_the_one_changed_assumption() {
    let project = Project::new();
    project
        .command(&["demo", ".", "--rows", "40000", "--years", "6", "--regions", "2", "--no-run"])
        .exits(0);
    let old =
        std::fs::read_to_string(project.path("pipeline.yaml")).unwrap() + "ranges: {draws: 200}\n";
    let new = old.replace("tail: 1.02", "tail: 1.05");
    at(&project, &old, "2025-07-31");
    at(&project, &old, "2025-08-31");
    let run = at(&project, &new, "2025-09-30");
    let changes = run.table("analysis_of_change");
    for row in &changes.0 {
        assert!(
            (STEPS.iter().map(|step| row.number(step)).sum::<f64>()
                - row.number("closing_reserve"))
            .abs()
                < 0.005,
            "{row:?}"
        );
    }
    let [reserves, blend] =
        [run.table("reserves"), changes].map(|rows| rows.with("model", "blend"));
    let (reserves, totals) =
        (reserves.with("level", "portfolio").0, blend.with("level", "portfolio").0);
    for (month, change) in totals.iter().enumerate() {
        assert_close(change.number("opening_reserve"), reserves[month].number("reserve"), 1e-12);
        assert_close(
            change.number("closing_reserve"),
            reserves[month + 1].number("reserve"),
            1e-12,
        );
        assert_close(
            -change.number("payments"),
            reserves[month + 1].number("paid_to_date") - reserves[month].number("paid_to_date"),
            1e-9,
        );
    }
    let mut assumed = blend.with("level", "line").0;
    assumed.retain(|row| row.number("changed_assumptions") != 0.0);
    assert_eq!(
        assumed.iter().map(|row| row.text("line")).collect::<Vec<_>>(),
        ["workers_compensation"]
    );
    let unchanged = project
        .try_run(&old, &["--valuation-date", "2025-09-30"])
        .portfolio("blend")
        .number("reserve");
    assert_close(
        totals[1].number("changed_assumptions"),
        reserves[2].number("reserve") - unchanged,
        1e-9,
    );
}

#[test]
fn a_year_that_goes_as_expected_has_no_experience() {
    let project = Project::new();
    let cells = (2001..=2004).flat_map(|year| {
        [10, 30, 40, 40]
            .into_iter()
            .zip(1..=2005 - year)
            .map(move |(paid, age)| format!("{year},{},{paid}\n", 12 * age))
    });
    project.write("cells.csv", format!("origin,age,value\n{}", cells.collect::<String>()));
    let pipeline = format!("{CELLS}models: [chain_ladder]");
    at(&project, &pipeline, "2003-12-31");
    let run = at(&project, &pipeline, "2004-12-31");
    let change = run.table("analysis_of_change").with("level", "portfolio").one();
    assert_eq!(STEPS.map(|step| change.number(step).round()), [40.0, -40.0, 0.0, 40.0, 0.0]);
    for period in ["since_previous", "since_valuation"] {
        let rows = run.table("actual_vs_expected").with("period", period);
        assert_eq!(rows.texts("actual"), ["0", "10", "20"]);
        assert!(rows.0.iter().all(|row| row.number("difference").abs() < 1e-9));
    }
}

#[test]
fn actual_payments_count_only_the_losses_that_the_expectation_covered() {
    let payments: Vec<Payment> =
        book(60_000).into_iter().filter(|p| p.paid_on <= date(2020, 9, 10)).collect();
    let (project, pipeline) = (
        project(&payments),
        format!("{PAYMENTS}calendar: {{development: quarter}}\nmodels: [chain_ladder]"),
    );
    at(&project, &pipeline, "2020-05-31");
    let rows = at(&project, &pipeline, "2020-07-31").table("actual_vs_expected");
    for (period, from, to) in [
        ("since_previous", "2020-05-31", "2020-07-31"),
        ("since_valuation", "2020-07-31", "2020-09-10"),
    ] {
        let own = rows.with("period", period).with("from_date", from).with("to_date", to);
        let [from, to] = [from, to].map(|day| day.parse::<Date>().unwrap());
        let paid = total(
            payments.iter().filter(|p| p.loss <= from && p.paid_on > from && p.paid_on <= to),
        );
        assert_close(own.sum("actual"), paid, 1e-9);
        assert_close(own.sum("expected"), paid, 0.06);
    }
}

#[test]
fn the_change_starts_from_the_booked_run_and_covers_segments_that_come_and_go() {
    let mut payments = book(1_000);
    let (project, pipeline) =
        (project(&payments), format!("{PAYMENTS}segment_by: [state]\nmodels: [chain_ladder]"));
    let booked = at(&project, &pipeline, "2020-11-30").portfolio("chain_ladder").number("reserve");
    project.command(&["book", "pipeline.yaml"]).exits(0);
    at(&project, &format!("{pipeline}\ntail: 2"), "2020-11-30");
    payments.iter_mut().filter(|p| p.state == "south").for_each(|p| p.state = "east");
    project.write_parquet("payments.parquet", crate::payments::columns(&payments));
    let changes = at(&project, &pipeline, "2020-12-31").table("analysis_of_change");
    assert_close(changes.with("level", "portfolio").one().number("opening_reserve"), booked, 1e-12);
    let figure = |segment, column| {
        changes
            .with("line", "home")
            .with("segment", segment)
            .0
            .iter()
            .map(|row: &Row| row.number(column))
            .sum::<f64>()
    };
    assert_eq!([figure("east", "opening_reserve"), figure("south", "closing_reserve")], [0.0; 2]);
    assert_eq!(figure("south", "experience"), -figure("south", "opening_reserve"));
}

#[test]
fn diff_shows_only_the_segments_that_a_change_touches_and_publishes_nothing() {
    let names = ["<script>", "a/b=c", "../x", "=1+1", "O'Neil", "Haftpflicht ü", "a|b"];
    let mut payments = book(3_000);
    payments.iter_mut().for_each(|p| p.line = names[p.claim as usize % names.len()]);
    payments.push(Payment {
        line: "a|b",
        state: "new",
        ..payment(1, "2020-02-01", "2020-03-01", 500)
    });
    let (project, old) = (
        project(&payments),
        format!("{PAYMENTS}segment_by: [state]\nmodels: [mack, odp_bootstrap, blend]\n"),
    );
    project.write("elsewhere/old.yaml", format!("{old}ranges: {{draws: 200, seed: 2}}"));
    project.write(
        "new.yaml",
        format!("{old}ranges: {{draws: 200}}\noverrides: [{{line: a|b, tail: 1.1}}]"),
    );
    let diff =
        |limit| project.command(&["diff", "elsewhere/old.yaml", "new.yaml", "--fail-above", limit]);
    let run = diff("5%").exits(1);
    let (totals, segments) = run.stdout.split_once("### Segments").unwrap();
    assert!(totals.contains(r"| `overrides.[a\|b].tail` | - | `1.1` |"), "{totals}");
    assert!(
        names.iter().all(|name| totals.contains(&format!("| `{}` |", name.replace('|', r"\|"))))
    );
    assert!(
        segments.contains("3 of 15 segments changed")
            && segments.matches(r"| `a\|b` |").count() == 3,
        "{segments}"
    );
    assert!(segments.contains("`new` | `blend` |") && !run.output.exists());
    diff("500%").exits(0);
    diff("0.05").exits(2);
}
