//! Filters, premium and overrides reach the segments that they name, and no others.

use crate::payments::{PAYMENTS, book, project, total};
use crate::support::assert_close;

#[test]
fn filters_set_rows_aside_and_point_out_a_value_that_no_row_has() {
    let payments = book(1_000);
    let run = project(&payments).run(&format!(
        "{PAYMENTS}  filters:
    - {{column: state, not_in: [south, sooth]}}
    - {{column: amount, min: 0, max: 900.5}}
    - {{column: loss, min: 2014-03-01}}"
    ));
    let kept = |p: &&crate::payments::Payment| {
        p.state == "north"
            && (0..=90_050).contains(&p.cents)
            && p.loss.to_string().as_str() >= "2014-03-01"
    };
    let filtered = run.table("reconciliation").with("bucket", "filtered");
    assert_close(filtered.sum("amount"), total(payments.iter().filter(|p| !kept(p))), 1e-14);
    assert!(run.stdout.contains("No row has the filter's value `sooth`"));
}

#[test]
fn premium_is_joined_by_segment_and_origin() {
    let project = project(&book(300));
    let pipeline = format!(
        "{PAYMENTS}segment_by: [state]\npremium: {{path: premium.csv, columns: {{premium: earned}}}}"
    );
    let rows =
        "line,state,origin,earned\nmotor,south,2020,5.5\nmotor,south,2021,6\nboat,south,2020,1\n";
    project.write("premium.csv", rows);
    let run = project.run(&pipeline);
    let premium = run.table("premiums").one();
    assert_eq!(
        ["line", "segment", "origin", "premium"].map(|c| premium.text(c)),
        ["motor", "south", "2020", "5.5"]
    );
    assert_eq!(
        run.table("warnings").with("line", "null").texts("reason"),
        ["premium_missing", "premium_unmatched"]
    );
    project.write("premium.csv", format!("{rows}motor,south,2020,1\n"));
    project.refuses(&pipeline, &["premium.csv: row 5", "also in row 2"]);
}

#[test]
fn the_more_particular_setting_prevails_and_exclusions_add_up() {
    let project = project(&book(1_000));
    let run = project.run(&format!(
        "{PAYMENTS}segment_by: [state]
tail: 1.01
factors: {{exclude: [{{origin: 2014}}]}}
models: [chain_ladder, {{method: mack, tail: 1.02}}]
overrides:
  - {{line: motor, segment: south, models: {{mack: {{tail: 1.04}}}}, factors: {{exclude: [{{origin: 2015}}]}}}}
  - {{line: motor, tail: 1.03, horizon_months: 100}}"
    ));
    let factors = run.table("factors");
    for (line, segment, tails, excluded) in [
        ("home", "south", [1.01, 1.02], 6),
        ("motor", "north", [1.03, 1.03], 6),
        ("motor", "south", [1.03, 1.04], 11),
    ] {
        for (model, tail) in ["chain_ladder", "mack"].into_iter().zip(tails) {
            let own = factors.with("line", line).with("segment", segment).with("model", model);
            assert_close(
                own.with("kind", "to_ultimate").with("age_months", "96").one().number("factor"),
                tail,
                1e-12,
            );
            assert_eq!(own.with("reason", "excluded").0.len(), excluded);
        }
    }
}

#[test]
fn a_pipeline_runs_unedited_from_one_month_to_the_next() {
    let project = project(&book(1_000));
    let pipeline = format!(
        "{PAYMENTS}horizon_months: 120
tail: {{factor: 1.01, from_age: 72}}
factors:
  exclude: [{{origin: 2019, date: 2020-03-15}}]
  set: [{{from: 36, to: 48, factor: 1.04}}]"
    );
    for month in 1..=12 {
        let valuation = jiff::civil::date(2020, month, 1).last_of_month().to_string();
        let run = project.try_run(&pipeline, &["--valuation-date", &valuation]).exits(0);
        assert_eq!(
            run.portfolio("mack").number("horizon_months"),
            f64::from(120 + i32::from(month) % 12)
        );
        let excluded = run
            .table("factors")
            .with("model", "mack")
            .with("line", "home")
            .with("reason", "excluded");
        assert_eq!(excluded.0.len(), usize::from(month >= 3));
        assert_eq!(run.stdout.contains("matches no link ratio at this valuation date"), month < 3);
    }
}

#[test]
fn a_date_in_the_oldest_origins_first_cell_stops_no_valuation() {
    let project = project(&book(300));
    for valuation in ["2020-05-31", "2020-06-30"] {
        let pipeline = format!("{PAYMENTS}factors: {{exclude: [{{date: 2013-06-15}}]}}");
        project.try_run(&pipeline, &["--valuation-date", valuation]).exits(0);
    }
}

#[test]
fn a_shared_tail_is_for_paid_losses_and_cash_is_timed_alike_for_both_measures() {
    let project = project(&book(1_000));
    let pipeline = format!(
        "{}calendar: {{development: quarter}}\n",
        PAYMENTS.replace("claim: claim", "reported: amount")
    );
    let both = "models: [chain_ladder, {method: chain_ladder, name: reported, measure: reported}]";
    let run = |more: &str| {
        project.try_run(&format!("{pipeline}{more}"), &["--valuation-date", "2020-05-31"]).exits(0)
    };
    let cash = run(both).table("projections").with("origin", "2020").with("age_months", "8");
    assert_close(
        cash.with("model", "reported").sum("payment"),
        cash.with("model", "chain_ladder").sum("payment"),
        0.005,
    );

    let has_tail = |run: crate::support::Run, model| {
        !run.table("factors").with("model", model).with("reason", "tail").0.is_empty()
    };
    assert!(has_tail(run(&format!("tail: 1.1\n{both}")), "chain_ladder"));
    assert!(!has_tail(run(&format!("tail: 1.1\n{both}")), "reported"));
    assert!(has_tail(run("tail: 1.1\nmodels: [{method: mack, measure: reported}]"), "mack"));
}
