//! A blend of named models, the standard suite, and ranges around other models.

use crate::payments::{PAYMENTS, Payment, book, payment, project};
use crate::support::{CELLS, Project, Run, assert_close, schedule_p};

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
    assert_eq!(run.table("parameters").with("name", "weight paid").texts("estimate"), ["1"; 10]);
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
fn only_members_without_a_result_to_the_horizon_are_left_out() {
    let run = Project::with_cells("mack/genins.csv").run(&format!(
        "{CELLS}tail: 1.05
models: [mack, hayne, heyer, chain_ladder, cape_cod, {{method: blend, of: [mack, hayne, heyer, chain_ladder, cape_cod]}}]"
    ));
    let third = |name: &str| (format!("weight {name}"), 1.0 / 3.0);
    assert_eq!(weights(&run), ["mack", "hayne", "chain_ladder"].map(third));
    for reason in ["`heyer` (a shorter horizon)", "`cape_cod` (no_premium)", "absurd_tail"] {
        assert!(run.stdout.contains(reason), "{reason}");
    }
}

#[test]
fn a_blend_of_point_methods_is_their_average_with_a_range_round_it() {
    let run = Project::with_cells("mack/genins.csv").run(&format!(
        "{CELLS}models: [chain_ladder, {{method: cape_cod, exposure: level}}, {{method: blend, of: {{chain_ladder: 1, cape_cod: 3}}}}]"
    ));
    let [ladder, cape_cod, blend] =
        ["chain_ladder", "cape_cod", "blend"].map(|model| run.portfolio(model).number("reserve"));
    assert_close(blend, 0.25 * ladder + 0.75 * cape_cod, 1e-12);
    let ranges = run.table("ranges").with("level", "portfolio");
    let end = |p: &str| ranges.with("probability", p).one().number("reserve");
    assert!(end("0.05") < ladder.min(cape_cod) && ladder.max(cape_cod) < end("0.95"));
}

#[test]
fn a_segment_too_thin_for_the_members_takes_its_lines_pattern() {
    let mut payments = book(1_000);
    payments.push(Payment { state: "new", ..payment(1, "2020-02-01", "2020-03-01", 500) });
    let run = project(&payments).run(&format!(
        "{PAYMENTS}segment_by: [state]\nmodels: [mack, {{method: blend, of: [mack]}}]"
    ));
    let thin = run.table("reserves").with("level", "segment").with("segment", "new").one();
    // Delays of mean 300 days pay 42.2% in the accident year.
    assert_close(thin.number("ultimate"), 500.0 / 0.422, 0.15);
    assert_eq!(run.table("warnings").with("reason", "pattern_borrowed").texts("segment"), ["new"]);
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
    let models = "ranges: {draws: 200}\nmodels: [mack, cape_cod, case_runoff, blend]";
    let run = schedule_p("all", models).command(&["run", "pipeline.yaml"]).exits(0);
    let blends = run.table("reserves").with("model", "blend").with("level", "segment");
    assert!(blends.0.len() == 779 && blends.sum("std_error").is_finite());
}
