//! Discounting, risk measures and carried reserves.

use crate::payments::{PAYMENTS, book, project};
use crate::support::{CELLS, Project, assert_close};

#[test]
fn payments_are_discounted_from_the_middle_of_their_months() {
    let project = Project::new();
    project.write("cells.csv", "origin,age,value\n2001-01,1,10\n2001-01,2,30\n2001-01,3,45\n2001-02,1,20\n2001-02,2,60\n2001-03,1,100\n");
    let monthly = format!("{CELLS}calendar: {{origin: month}}\n");
    let run = project.run(&format!("{monthly}models: [chain_ladder]\ndiscount: {{rate: 0.21}}"));
    let present = (30.0 + 200.0) / 1.21_f64.powf(0.5 / 12.0) + 150.0 / 1.21_f64.powf(1.5 / 12.0);
    assert_close(run.table("projections").sum("discounted_payment"), present, 1e-12);
    assert_close(
        run.table("risk_measures")
            .with("view", "discounted")
            .with("level", "portfolio")
            .one()
            .number("reserve"),
        present,
        1e-12,
    );
    assert_eq!(run.portfolio("chain_ladder").number("reserve"), 380.0);
    project.write("curve.csv", "years,rate\n0.5,0.21\n10,0.21\n");
    let on_curve =
        project.run(&format!("{monthly}models: [chain_ladder]\ndiscount: {{curve: curve.csv}}"));
    assert_close(on_curve.table("projections").sum("discounted_payment"), present, 1e-12);
    assert!(on_curve.table("runs").one().text("config").contains(r#""curve":{"0.5":0.21"#));
    project.run(&format!(
        "{monthly}discount: {{curve: '{}'}}",
        crate::support::repository("config/curves/example.csv").display()
    ));
    project.refuses(
        &format!("{monthly}discount: {{rate: 4}}"),
        &["discount.rate", "write 4% as 0.04"],
    );
}

#[test]
fn raa_has_the_lognormals_risk_measures() {
    let project = Project::with_cells("mack/raa.csv");
    project.write("carried.csv", "carried\n60000\n");
    let run = project.run(&format!(
        "{CELLS}models: [mack]\nrisk: {{confidence: 0.8}}\ncarried: {{path: carried.csv}}"
    ));
    let row =
        run.table("risk_measures").with("view", "undiscounted").with("level", "portfolio").one();
    // By numerical integration of the lognormal with mean 52,135.228 and deviation 26,909.011.
    for (column, expected) in [
        ("risk_adjustment", 17604.076),
        ("tvar", 171301.77),
        ("carried_percentile", 0.70267302),
        ("adverse_deviation", 7269.0266),
        ("favourable_deviation", 15133.799),
    ] {
        assert_close(row.number(column), expected, 1e-6);
    }
}

#[test]
fn views_and_carried_reserves_have_totals_only_where_every_segment_has_them() {
    let project = project(&book(1_000));
    project.write(
        "carried.csv",
        "line,state,year,carried\nhome,north,2020,5\nhome,north,2019,1\nhome,south,2020,7\n",
    );
    let run = project.run(&format!(
        "{PAYMENTS}segment_by: [state]
models: [mack]
carried: {{path: carried.csv, columns: {{origin: year}}}}
overrides: [{{line: home, discount: {{force: 0.05}}}}]"
    ));
    let measures = run.table("risk_measures");
    assert_eq!(measures.with("level", "portfolio").texts("view"), ["undiscounted", "one_year"]);
    assert_eq!(
        measures.with("level", "line").with("view", "undiscounted").texts("carried"),
        ["13", "null"]
    );
    let discounted = measures.with("view", "discounted");
    assert_close(
        discounted.with("level", "line").one().number("reserve"),
        discounted.with("level", "origin").sum("reserve"),
        1e-12,
    );
    let upper = |table, view: Option<&str>| {
        let rows =
            run.table(table).with("line", "home").with("level", "line").with("probability", "0.95");
        view.map_or(rows.clone(), |view| rows.with("view", view)).one().number("reserve")
    };
    assert!(
        upper("view_ranges", Some("discounted")).max(upper("view_ranges", Some("one_year")))
            < upper("ranges", None)
    );
    assert!(run.stdout.contains("lack a carried reserve: motor (north), motor (south)"));
}
