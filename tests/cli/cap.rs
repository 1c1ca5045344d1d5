//! The per-claim cap and its excess layer.

use std::collections::BTreeMap;

use arrow_array::{Int64Array, StringArray};

use crate::payments::{PAYMENTS, book, columns_with, payment, project, total};
use crate::support::{Project, assert_close};

#[test]
fn the_cap_applies_to_each_claims_cumulative_and_recoveries_come_off_the_excess() {
    let payments = [
        payment(1, "2018-03-01", "2020-01-01", -50),
        payment(2, "2018-03-01", "2018-05-01", 90),
        payment(1, "2018-03-01", "2019-01-01", 60),
        payment(1, "2018-03-01", "2018-04-01", 80),
        payment(2, "2018-03-01", "2021-05-01", 90),
    ];
    let run = project(&payments).run(&format!("{PAYMENTS}claim_cap: 100\nmodels: [chain_ladder]"));
    let cells = run.table("triangles").with("origin", "2018");
    assert_eq!(cells.with("measure", "paid").texts("cumulative"), ["170", "190", "180"]);
    assert_eq!(cells.with("measure", "paid_excess").texts("cumulative"), ["0", "40", "0"]);
    assert!(run.portfolio("chain_ladder").text("leaves_out").contains("excess_over_cap"));
    assert!(run.stdout.contains("Reserves leave out the excess over the cap"));
}

#[test]
fn the_layers_match_a_plain_count_and_add_up_to_the_whole() {
    let payments = book(6_000);
    let project = Project::new();
    let claims = StringArray::from_iter_values(payments.iter().map(|p| format!("C-{}", p.claim)));
    project.write_parquet("payments.parquet", columns_with(&payments, "claim", claims));
    let run = project.run(&format!(
        "{PAYMENTS}claim_cap: 1500
overrides: [{{line: home, claim_cap: 900}}]
models:
  - mack
  - {{method: mack, name: excess, layer: excess}}
  - {{method: sum_of_layers, name: whole, of: [mack, excess], correlation: 0}}"
    ));
    let known = || payments.iter().filter(|p| p.paid_on.year() <= 2020);
    let mut claims = BTreeMap::new();
    known().for_each(|p| *claims.entry((p.line, p.claim)).or_insert(0) += p.cents);
    let over = claims
        .iter()
        .map(|((line, _), cents)| (cents - if *line == "home" { 90_000 } else { 150_000 }).max(0));
    let cells = run.table("triangles");
    assert_close(
        cells.with("measure", "paid_excess").sum("incremental"),
        over.sum::<i64>() as f64 / 100.0,
        1e-12,
    );
    assert_close(cells.sum("incremental"), total(known()), 1e-12);
    assert_close(
        run.table("reconciliation").with("bucket", "in_triangles").sum("amount"),
        total(known()),
        1e-12,
    );

    let motor = run.table("reserves").with("level", "segment").with("line", "motor");
    let [capped, excess, whole] =
        ["mack", "excess", "whole"].map(|model| motor.with("model", model).one());
    assert_close(
        whole.number("reserve"),
        capped.number("reserve") + excess.number("reserve"),
        1e-12,
    );
    assert_close(
        whole.number("std_error"),
        capped.number("std_error").hypot(excess.number("std_error")),
        1e-12,
    );
    assert!(!whole.text("leaves_out").contains("cap"));
}

#[test]
fn a_cap_needs_every_rows_claim() {
    let payments =
        [payment(1, "2020-03-01", "2020-04-01", 1), payment(2, "2020-03-01", "2020-04-01", 1)];
    let project = Project::new();
    project.write_parquet(
        "payments.parquet",
        columns_with(&payments, "claim", Int64Array::from(vec![Some(1), None])),
    );
    project.refuses(&format!("{PAYMENTS}claim_cap: 100"), &["row 2", "column `claim`"]);
    project.refuses(
        &format!("{}claim_cap: 100", PAYMENTS.replace(", claim: claim", "")),
        &["claim_cap", "`claim` column"],
    );
}
