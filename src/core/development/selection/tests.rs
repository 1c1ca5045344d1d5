use crate::calendar::Age;
use crate::estimate::{Estimate, Model, Omission, Task};
use crate::models::chain_ladder::ChainLadder;
use crate::note::Code;
use crate::stats::testing::assert_close;
use crate::triangle::Triangles;
use crate::triangle::testing::{from_rows, triangles};

/// The first step's ratios are 2, 4, 1 and 8.
fn small() -> Triangles {
    from_rows(&[
        &[10.0, 20.0, 22.0][..],
        &[10.0, 40.0, 44.0],
        &[20.0, 20.0, 22.0],
        &[10.0, 80.0],
        &[100.0],
    ])
}

fn fit(task: Task) -> Estimate {
    ChainLadder {}.fit(&task).unwrap()
}

#[test]
fn each_setting_gives_the_factor_worked_by_hand() {
    for (factors, expected) in [
        ("{}", 160.0 / 50.0),
        ("average: simple", 15.0 / 4.0),
        ("average: geometric", 64_f64.powf(0.25)),
        ("average: median", 3.0),
        ("latest: 2", 100.0 / 30.0),
        ("drop_high: 1", 80.0 / 40.0),
        ("{drop_high: 1, drop_low: 1}", 60.0 / 20.0),
        ("{drop_high: 2, drop_low: 2}", 160.0 / 50.0),
        ("exclude: [{origin: 2002}]", 120.0 / 40.0),
        ("exclude: [{date: 2003-01-01, until: 2004-01-01}]", 100.0 / 20.0),
        ("{latest: 2, exclude: [{date: 2005-12-31}]}", 1.0),
        ("set: [{from: 12, to: 24, factor: 2.5}]", 2.5),
    ] {
        let estimate = fit(Task::plain(&small()).with_factors(factors));
        assert_close(estimate.factor_values("age_to_age")[0], expected, 1e-12);
        assert_close(estimate.reserve().unpaid, 8.0 + 100.0 * (1.1 * expected - 1.0), 1e-12);
    }
}

#[test]
fn says_which_ratios_are_left_out_and_why() {
    let factors = "{latest: 3, drop_low: 1, exclude: [{origin: 2004, note: hail}]}";
    let estimate = fit(Task::plain(&small()).with_factors(factors));
    let first_step =
        estimate.exhibits.factors.iter().filter(|f| f.kind == "left_out" && f.from == Age::new(12));
    let left_out: Vec<_> =
        first_step.map(|f| (f.value.unwrap(), f.reason.unwrap(), f.note.as_deref())).collect();
    assert_eq!(
        left_out,
        [(2.0, "not_latest", None), (8.0, "excluded", Some("hail")), (1.0, "low", None)]
    );
}

/// A year of even accidents, each paid after an exponential delay of mean 20 months.
fn paid(age: i32) -> f64 {
    let (age, months) = (f64::from(age), f64::from(age.min(12)));
    months - 20.0 * ((-(age - months) / 20.0).exp() - (-age / 20.0).exp())
}

/// Eight such years, valued at the end of `month`.
fn steady(month: i32) -> Triangles {
    let cell = |year: i32, age: i32| format!("{},{age},{}\n", 2001 + year, 1e3 * paid(age));
    triangles(
        &(0..8)
            .flat_map(|year| (0..8 - year).map(move |k| cell(year, month + 12 * k)))
            .collect::<String>(),
    )
}

#[test]
fn factors_set_at_year_ends_are_carried_to_any_valuation_month() {
    let set = |k: i32| {
        format!(
            "{{from: {}, to: {}, factor: {}}}",
            12 * k,
            12 * k + 12,
            paid(12 * k + 12) / paid(12 * k)
        )
    };
    let factors = format!("set: [{}]", (1..5).map(set).collect::<Vec<_>>().join(", "));
    for month in 1..=12 {
        let estimate = fit(Task::plain(&steady(month)).with_factors(&factors));
        for (k, factor) in (0..).zip(estimate.factor_values("age_to_age")) {
            let tolerance = if k == 0 { 0.03 } else { 0.01 };
            assert_close(factor, paid(month + 12 * k + 12) / paid(month + 12 * k), tolerance);
        }
    }
}

#[test]
fn a_tail_from_a_fixed_age_gives_the_same_ultimate_in_any_month() {
    let tail = format!("{{factor: {}, from_age: 60}}", 12.0 / paid(60));
    for month in 1..=12 {
        let estimate = fit(Task::plain(&steady(month)).with_tail(&tail));
        let reserve = estimate.origins[5].reserve;
        assert_close(reserve.paid_to_date.unwrap() + reserve.unpaid, 12e3, 0.002);
    }
}

#[test]
fn a_horizon_rounds_up_and_cuts_the_projection() {
    let estimate = fit(Task::plain(&small()).with_horizon(13));
    assert_eq!(estimate.horizon, Age::new(24));
    assert_close(estimate.reserve().unpaid, 220.0, 1e-12);
    assert!(estimate.omissions.contains(&Omission::DevelopmentPastHorizon));
}

#[test]
fn what_is_assumed_or_not_applied_is_never_silent() {
    let losses = small();
    for (task, code) in [
        (Task::plain(&losses).with_horizon(60), Code::DevelopmentAssumed),
        (Task::plain(&losses).with_horizon(36).with_tail("1.1"), Code::TailPastHorizon),
        (Task::plain(&losses), Code::DevelopmentPastHorizon),
    ] {
        let estimate = fit(task);
        assert_close(estimate.reserve().unpaid, 260.0, 1e-12);
        assert!(estimate.warning_codes().contains(&code), "{code}");
        assert!(estimate.omissions.contains(&Omission::DevelopmentPastHorizon), "{code}");
    }
    assert!(fit(Task::plain(&losses).with_tail("1.1")).omissions.is_empty());
}

#[test]
fn a_figure_that_rests_on_too_little_has_a_warning() {
    let (plain, young) = (small(), triangles("2001,9,5"));
    let stray = from_rows(&[&[0.1; 4][..], &[100.0, 200.0, 300.0], &[100.0, 200.0], &[100.0]]);
    let recovered = from_rows(&[&[5.0, 5.0, 0.0][..], &[9.0, 20.0], &[9.0]]);
    for (task, code) in [
        (Task::plain(&plain).with_tail("1.005"), Code::DevelopmentPastHorizon),
        (Task::plain(&stray), Code::DevelopmentPastHorizon),
        (Task::plain(&stray), Code::ThinLinkRatios),
        (Task::plain(&recovered), Code::FactorNotPositive),
        (Task::plain(&plain).with_tail("0.05"), Code::NegativeReserve),
        (
            Task::plain(&young).with_factors("set: [{from: 12, to: 24, factor: 2}]"),
            Code::SetFactorsCarriedBack,
        ),
        (
            Task::plain(&plain)
                .with_horizon(36)
                .with_factors("set: [{from: 36, to: 48, factor: 2}]"),
            Code::SetFactorsUnused,
        ),
    ] {
        assert!(fit(task).warning_codes().contains(&code), "{code}");
    }
}

#[test]
fn one_set_factor_that_agrees_with_the_data_hardly_moves_the_reserve() {
    let factors = format!("set: [{{from: 12, to: 24, factor: {}}}]", paid(24) / paid(12));
    for losses in (1..=12).map(steady) {
        let [plain, set] = ["{}", &factors]
            .map(|factors| fit(Task::plain(&losses).with_factors(factors)).reserve().unpaid);
        assert_close(set, plain, 0.01);
    }
}

#[test]
fn skips_what_it_cannot_project() {
    for (cells, code) in
        [("2001,12,5", Code::NoLinkRatios), ("2001,12,5\n2001,24,6\n2001,30,7", Code::AgesOffGrid)]
    {
        assert_eq!(ChainLadder {}.fit(&Task::plain(&triangles(cells))).unwrap_err().code, code);
    }
    let nothing = fit(Task::plain(&from_rows(&[&[0.0, 0.0][..], &[0.0]])));
    assert_eq!(nothing.reserve().unpaid, 0.0);
    assert!(nothing.warning_codes().contains(&Code::ZeroLatest));
}

#[test]
fn recency_weighs_each_link_ratio_by_the_age_of_its_diagonal() {
    let losses = from_rows(&[&[100.0, 300.0, 300.0][..], &[200.0, 400.0], &[100.0]]);
    let first = |factors: &str| {
        fit(Task::plain(&losses).with_factors(factors)).factor_values("age_to_age")[0]
    };
    assert_close(first("recency: 0.5"), (150.0 + 400.0) / (50.0 + 200.0), 1e-12);
    assert_close(first("{recency: 0.5, average: simple}"), (1.5 + 2.0) / 1.5, 1e-12);
}
