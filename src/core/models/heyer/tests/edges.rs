//! Settings, skips and warnings.

use super::*;
use crate::development::selection::LinkRatios;
use crate::note::Code;
use crate::triangle::Measure;

/// Eight years whose factors are near `factors`, with noise in proportion to their growth.
fn rows_with(factors: [f64; 7]) -> Vec<Vec<f64>> {
    let row = |year: usize| {
        let mut row = vec![1_000.0];
        for (step, factor) in factors[..7 - year].iter().enumerate() {
            let noise = ((5 * year + 3 * step) % 7) as f64 / 3.0 - 1.0;
            row.push(row[step] * (1.0 + (factor - 1.0) * (1.0 + 0.2 * noise)));
        }
        row
    };
    (0..8).map(row).collect()
}

const STEADY: [f64; 7] = [2.0, 1.4, 1.18, 1.09, 1.045, 1.022, 1.011];

fn skip(settings: &str, task: Task) -> Note {
    model(settings).fit(&task).unwrap_err()
}

#[test]
fn exclusions_and_latest_pick_the_ratios_that_the_shared_selection_does() {
    let losses = sample("raa");
    let task = Task::plain(&losses)
        .with_factors("{latest: 6, exclude: [{origin: 1985}, {date: 1988-06-30, note: strike}]}");
    let estimate = fit(task);
    let shared = LinkRatios::select(task.triangle, task.selection);
    let sorted = |factors: Vec<_>| {
        let mut texts: Vec<String> = factors.iter().map(|own| format!("{own:?}")).collect();
        texts.sort();
        texts
    };
    let ours = estimate.exhibits.factors.iter().filter(|own| own.kind == "left_out").cloned();
    assert_eq!(sorted(ours.collect()), sorted(shared.left_out(task.triangle).collect()));
    assert_eq!(estimate.exhibits.residuals.len(), shared.used.iter().map(Vec::len).sum::<usize>());
}

#[test]
fn an_excluded_ratio_has_no_effect_on_either_likelihood() {
    let mut rows = rows_with(STEADY);
    let plain = from_rows(&rows);
    rows[1][..2].iter_mut().for_each(|paid| *paid /= 8.0);
    let spoiled = from_rows(&rows);
    for settings in ["{}", "likelihood: diagonal"] {
        let [plain, spoiled] = [&plain, &spoiled].map(|losses| {
            let task =
                Task::plain(losses).with_factors("exclude: [{origin: 2002, date: 2004-06-30}]");
            model(settings).fit(&task).unwrap().reserve().unpaid
        });
        assert_close(spoiled, plain, 1e-5);
    }
}

#[test]
fn warns_of_factor_settings_that_it_does_not_use() {
    let losses = sample("genins");
    let estimate = fit(Task::plain(&losses).with_factors("drop_high: 1"));
    assert!(estimate.warning_codes().contains(&Code::FactorsNotUsed));
    assert_eq!(estimate.reserve(), fit(Task::plain(&losses)).reserve());
}

#[test]
fn late_factors_of_exactly_one_do_not_inflate_the_reserve() {
    let losses = from_rows(&rows_with([2.0, 1.3, 1.05, 1.0, 1.0, 1.0, 1.0]));
    for family in ["gev", "weibull", "auto"] {
        let settings = format!("{{drift_family: {family}, variance_family: {family}}}");
        let estimate = model(&settings).fit(&Task::plain(&losses)).unwrap();
        let ladder = parameter(&estimate, "chain_ladder_reserve").unwrap();
        assert_close(estimate.reserve().unpaid, ladder, 0.25);
        assert!(std_error(&estimate.spread) < 0.25 * ladder);
    }
}

#[test]
fn a_variance_that_would_run_away_is_held_and_reported() {
    // Schedule P, other liability, company 13994, at the end of 1997.
    let losses = from_rows(&[
        &[3.0, 136.0, 139.0, 311.0, 311.0, 311.0, 311.0, 311.0, 311.0, 311.0][..],
        &[45.0, 65.0, 88.0, 128.0, 162.0, 162.0, 162.0, 162.0, 162.0],
        &[30.0, 79.0, 157.0, 172.0, 202.0, 205.0, 205.0, 205.0],
        &[66.0, 294.0, 302.0, 303.0, 303.0, 303.0, 303.0],
        &[60.0, 309.0, 345.0, 364.0, 367.0, 374.0],
        &[51.0, 69.0, 309.0, 233.0, 233.0],
        &[13.0, 35.0, 47.0, 47.0],
        &[41.0, 53.0, 99.0],
        &[22.0, 59.0],
        &[67.0],
    ]);
    let estimate = fit(Task::plain(&losses));
    assert_eq!(estimate.warning_codes(), [Code::FarAboveChainLadder, Code::VarianceCapped]);
    assert_eq!(verdict(&estimate, "optimiser_on_bound"), Verdict::Flag);
    // The first step's log link ratios have a sample variance of 1.2.
    let first = &estimate.exhibits.factors[0];
    let variance = (first.std_error.unwrap() / first.value.unwrap()).powi(2).ln_1p();
    assert_within(variance, 1.2 + 0.5, 0.05);
}

#[test]
fn shows_the_chain_ladder_and_warns_only_when_far_from_it() {
    let raa = fit(Task::plain(&sample("raa")));
    assert_within(parameter(&raa, "chain_ladder_reserve").unwrap(), 52_135.0, 0.5);
    assert!(!raa.warning_codes().contains(&Code::FarAboveChainLadder));
    // The drift is positive, so it cannot follow losses that fall.
    let falling = from_rows(&rows_with([0.8, 0.9, 0.95, 0.97, 0.98, 0.99, 0.995]));
    assert_eq!(fit(Task::plain(&falling)).warning_codes()[0], Code::FarAboveChainLadder);
}

#[test]
fn goodness_of_fit_flags_a_pattern_that_no_falling_curve_follows() {
    let of =
        |factors| verdict(&fit(Task::plain(&from_rows(&rows_with(factors)))), "goodness_of_fit");
    assert_eq!(of(STEADY), Verdict::Pass);
    assert_eq!(of([2.0, 1.05, 1.5, 1.02, 1.2, 1.01, 1.005]), Verdict::Flag);
}

#[test]
fn the_implied_tail_is_applied_only_up_to_the_horizon() {
    let losses = sample("heyer");
    let [short, plain, long] =
        [24, 57, 2_400].map(|months| fit(Task::plain(&losses).with_horizon(months)));
    assert!(short.origins[..12].iter().all(|origin| origin.reserve.unpaid == 0.0));
    assert!(plain.factor_values("tail").is_empty());
    assert_close(long.factor_values("tail")[0], parameter(&plain, "implied_tail").unwrap(), 1e-4);
    assert_close(long.reserve().unpaid, 93_826_115.0, 1e-3);
    let genins = fit(Task::plain(&sample("genins")).with_horizon(1_200));
    assert!(genins.warning_codes().contains(&Code::LargeTail));
}

#[test]
fn a_divergent_tail_is_refused() {
    let losses = from_rows(&rows_with([1.5, 1.4, 1.34, 1.3, 1.27, 1.25, 1.23]));
    for settings in ["drift_family: power", "drift_family: gev"] {
        assert_eq!(
            skip(settings, Task::plain(&losses).with_horizon(120)).code,
            Code::DivergentTail
        );
        let within = model(settings).fit(&Task::plain(&losses)).unwrap();
        assert_eq!(verdict(&within, "finite_tail"), Verdict::Flag);
        assert_eq!(parameter(&within, "implied_tail"), None);
    }
}

#[test]
fn a_gamma_that_is_held_is_not_reported_as_a_bound() {
    let losses = sample("ukmotor");
    assert_eq!(verdict(&fit(Task::plain(&losses)), "optimiser_on_bound"), Verdict::Flag);
    let held = model("variance_gamma: 0").fit(&Task::plain(&losses)).unwrap();
    assert_eq!(verdict(&held, "optimiser_on_bound"), Verdict::Pass);
    assert_eq!(parameter(&held, "variance_gamma"), Some(0.0));
    assert_close(held.reserve().unpaid, 29_453.87, 1e-4);
}

#[test]
fn gamma_is_checked_against_its_family() {
    for settings in [
        "drift_gamma: 1",
        "drift_gamma: .nan",
        "{variance_family: weibull, variance_gamma: 0}",
        "{drift_family: power, drift_gamma: 0}",
        "{drift_family: auto, drift_gamma: 0.5}",
    ] {
        assert!(model(settings).check().is_err(), "{settings}");
    }
    assert!(model("{drift_family: weibull, drift_gamma: 2, variance_gamma: 0}").check().is_ok());
}

#[test]
fn cumulatives_of_zero_or_less_are_named_and_skipped_or_left_out() {
    let mut rows = rows_with(STEADY);
    (rows[2][0], rows[7][0]) = (0.0, 0.0);
    let losses = from_rows(&rows);
    let discount = Discount::at_force(0.05);
    let task = Task { discount: Some(&discount), ..Task::plain(&losses) };
    let note = skip("{}", task);
    assert_eq!(note.code, Code::NonPositiveCumulative);
    assert!(note.message.contains("2003 at 12 months, 2008 at 12 months"), "{}", note.message);

    let estimate = model("non_positive: leave_out").fit(&task).unwrap();
    assert_eq!(estimate.warning_codes()[..2], [Code::NonPositiveCumulative, Code::ZeroLatest]);
    let newest = &estimate.origins[7];
    assert_eq!([newest.reserve.unpaid, newest.discounted.as_ref().unwrap().reserve], [0.0; 2]);

    rows[7][0] = -5.0;
    let note = skip("non_positive: leave_out", Task::plain(&from_rows(&rows)));
    assert_eq!(note.code, Code::NegativeLatest);
    assert!(note.message.contains("2008 at 12 months"));
}

#[test]
fn warns_when_the_curves_are_extended_to_younger_ages() {
    let mut rows = rows_with(STEADY);
    rows[..7].iter_mut().for_each(|row| row[0] = 0.0);
    let estimate = model("non_positive: leave_out").fit(&Task::plain(&from_rows(&rows))).unwrap();
    assert!(estimate.warning_codes().contains(&Code::DevelopmentExtrapolated));
}

#[test]
fn skips_a_triangle_with_too_few_link_ratios() {
    let small = from_rows(&rows_with(STEADY)[4..]);
    let still = from_rows(&rows_with([1.0; 7]));
    for losses in [&from_rows(&[[5.0]]), &small, &still] {
        assert_eq!(skip("{}", Task::plain(losses)).code, Code::TooFewLinkRatios);
    }
    assert!(model("{drift_gamma: 0, variance_gamma: 0}").fit(&Task::plain(&small)).is_ok());
}

#[test]
fn reported_losses_leave_discounting_to_the_paid_pattern() {
    let losses = sample("genins");
    let discount = Discount::at_force(0.05);
    let task = Task { discount: Some(&discount), ..Task::plain(&losses) };
    assert!(fit(task).discounted.is_some());
    assert!(fit(Task { measure: Measure::Reported, ..task }).discounted.is_none());
}
