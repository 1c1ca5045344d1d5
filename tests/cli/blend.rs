//! The blend, the standard suite, and ranges around other models.

use crate::payments::{PAYMENTS, Payment, book, payment, project};
use crate::support::{CELLS, Project, Run, assert_close, schedule_p};

const BLEND: &str =
    "ranges: {draws: 2000}\nmodels: [mack, odp_bootstrap, changing_settlement, blend]\n";

fn weights(run: &Run) -> Vec<(String, f64)> {
    run.table("parameters")
        .with("model", "blend")
        .0
        .iter()
        .map(|row| (row.text("name"), row.number("estimate")))
        .collect()
}

#[test]
fn the_standard_suite_is_the_default_and_leads_with_the_blend() {
    let project = Project::with_cells("mack/genins.csv");
    project.write("pipeline.yaml", CELLS);
    let run = project.command(&["run", "pipeline.yaml"]).exits(0);
    let models = run.table("fits").texts("model");
    for (model, is_run) in
        [("heyer", true), ("sherman", true), ("cape_cod", false), ("reported_to_paid", false)]
    {
        assert_eq!(models.contains(&model.into()), is_run, "{model}");
    }
    assert!(run.stdout.lines().nth(5).unwrap().split_whitespace().take(2).eq(["all", "blend"]));
    assert_eq!(
        weights(&run),
        [("weight changing_settlement".into(), 0.8), ("weight mack".into(), 0.2)]
    );
}

#[test]
fn a_pool_has_the_mixtures_mean_variance_and_quantiles() {
    let run = Project::with_cells("mack/genins.csv").run(&format!(
        "{CELLS}models: [mack, {{method: mack, name: high, factors: {{set: [{{from: 108, to: 120, factor: 9}}]}}}}, {{method: blend, of: {{mack: 3, high: 1}}}}]
ranges: {{probabilities: [0.375, 0.5, 0.875]}}"
    ));
    let [low, high, blend] = ["mack", "high", "blend"].map(|model| run.portfolio(model));
    let mean = 0.75 * low.number("reserve") + 0.25 * high.number("reserve");
    let moment = |row: &crate::support::Row| {
        row.number("std_error").powi(2) + (row.number("reserve") - mean).powi(2)
    };
    assert_close(blend.number("reserve"), mean, 1e-12);
    assert_close(
        blend.number("std_error"),
        (0.75 * moment(&low) + 0.25 * moment(&high)).sqrt(),
        1e-12,
    );
    assert_close(run.table("projections").with("model", "blend").sum("payment"), mean, 1e-12);
    // The two are far apart, so each one's median is in the middle of its share of the pool.
    let quantile = |model, p| {
        run.table("ranges")
            .with("level", "portfolio")
            .with("model", model)
            .with("probability", p)
            .one()
            .number("reserve")
    };
    assert_close(quantile("blend", "0.375"), quantile("mack", "0.5"), 1e-4);
    assert_close(quantile("blend", "0.875"), quantile("high", "0.5"), 1e-4);
}

#[test]
fn members_without_a_sound_range_to_the_horizon_are_left_out() {
    let run = Project::with_cells("mack/genins.csv").run(&format!(
        "{CELLS}tail: 1.05
models: [mack, hayne, heyer, chain_ladder, cape_cod, {{method: blend, of: [mack, hayne, heyer, chain_ladder, cape_cod]}}]"
    ));
    assert_eq!(weights(&run), [("weight mack".into(), 1.0)]);
    for reason in [
        "`hayne` (absurd_tail)",
        "`heyer` (a shorter horizon)",
        "`chain_ladder` (no range)",
        "`cape_cod` (no_premium)",
    ] {
        assert!(run.stdout.contains(reason), "{reason}");
    }
}

#[test]
fn a_thin_segment_borrows_from_its_line_and_a_thin_line_from_the_portfolio() {
    let mut payments = book(1_000);
    let new = payment(1, "2020-02-01", "2020-03-01", 500);
    payments.extend([Payment { state: "new", ..new.clone() }, Payment { line: "boat", ..new }]);
    let (project, pipeline) =
        (project(&payments), format!("{PAYMENTS}segment_by: [state]\n{BLEND}"));
    let run = project.run(&pipeline);
    let thin = run
        .table("reserves")
        .with("model", "blend")
        .with("level", "segment")
        .with("segment", "new")
        .one();
    let factor = run
        .table("factors")
        .with("model", "blend")
        .with("segment", "new")
        .with("kind", "to_ultimate")
        .0[0]
        .number("factor");
    assert_close(thin.number("ultimate"), 500.0 * factor, 1e-12);
    assert_close(factor, 1.0 / 0.422, 0.15); // The share that delays of mean 300 days pay in the accident year.
    assert_eq!(
        (thin.number("std_error"), thin.text("horizon_months")),
        (thin.number("reserve"), "96".into())
    );
    let borrowed = run.table("warnings").with("reason", "pattern_borrowed");
    assert!(borrowed.with("line", "boat").one().text("message").contains("its portfolio"));
    assert!(run.portfolio("blend").number("reserve") > 0.0);

    let own_line = project
        .try_run(&pipeline.replace("blend]", "{method: blend, borrow: line}]"), &[])
        .exits(1);
    assert_eq!(
        own_line.table("fits").with("model", "blend").with("status", "skipped").texts("line"),
        ["boat"]
    );
}

#[test]
fn a_thin_segment_that_has_stopped_writing_gets_no_reserve_for_its_empty_years() {
    let mut payments = book(1_000);
    payments.push(Payment { state: "closed", ..payment(1, "2018-02-01", "2018-03-01", 500) });
    let run = project(&payments).run(&format!("{PAYMENTS}segment_by: [state]\n{BLEND}"));
    let origins = run
        .table("reserves")
        .with("model", "blend")
        .with("segment", "closed")
        .with("level", "origin");
    assert_eq!(origins.texts("reserve")[1..], ["0", "0"]);
}

#[test]
fn named_members_keep_their_own_layer() {
    let models = "models: [{method: mack, layer: gross}, {method: blend, of: [mack]}]";
    let run = project(&book(1_000)).run(&format!("{PAYMENTS}claim_cap: 900\n{models}"));
    assert_eq!(
        ["layer", "reserve"].map(|c| run.portfolio("blend").text(c)),
        ["layer", "reserve"].map(|c| run.portfolio("mack").text(c))
    );
}

#[test]
fn with_early_history_unknown_the_blend_falls_back_on_models_of_increments() {
    let project = project(&book(3_000));
    let whole = project
        .run(&format!("{PAYMENTS}models: [chain_ladder]"))
        .portfolio("chain_ladder")
        .number("reserve");
    let run = project.run(&format!("{PAYMENTS}  history_starts: 2016-01-01\n{BLEND}"));
    assert_close(run.portfolio("blend").number("reserve"), whole, 0.05);
    assert_eq!(run.portfolio("blend").text("paid_to_date"), "null");
    assert_eq!(run.table("fits").with("model", "blend").texts("reason"), ["no_members"; 2]);
}

#[test]
fn a_range_around_a_refitted_chain_ladder_is_the_bootstraps_own() {
    let run = Project::with_cells("mack/genins.csv").run(&format!(
        "{CELLS}models:
  - odp_bootstrap
  - chain_ladder
  - sherman
  - {{method: odp_bootstrap, name: around, of: chain_ladder, refits: 4000}}
  - {{method: odp_bootstrap, name: sherman_range, of: sherman, refits: 200}}
  - {{method: odp_bootstrap, name: twice, of: odp_bootstrap}}"
    ));
    assert_close(
        run.portfolio("around").number("std_error"),
        run.portfolio("odp_bootstrap").number("std_error"),
        0.04,
    );
    assert_eq!(
        run.portfolio("sherman_range").number("reserve"),
        run.portfolio("sherman").number("reserve")
    );
    let median = run
        .table("ranges")
        .with("model", "sherman_range")
        .with("level", "segment")
        .with("probability", "0.5");
    assert_close(median.one().number("reserve"), run.portfolio("sherman").number("reserve"), 0.1);
    assert_eq!(run.table("fits").with("model", "twice").one().text("reason"), "not_a_point_method");
}

#[test]
fn all_779_schedule_p_squares_get_a_finite_blend() {
    let models = "ranges: {draws: 200}\nmodels: [mack, odp_bootstrap, cape_cod, changing_settlement, reported_to_paid, blend]";
    let run = schedule_p("all", models).command(&["run", "pipeline.yaml"]).exits(0);
    let blends = run.table("reserves").with("model", "blend").with("level", "segment");
    assert!(blends.0.len() == 779 && blends.sum("std_error").is_finite());
}
