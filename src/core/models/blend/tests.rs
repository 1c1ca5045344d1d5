//! The blend's own estimate on triangles whose future is known.

use rand::RngExt;

use super::*;
use crate::calendar::{Age, Calendar, Grain};
use crate::estimate::Ranges;
use crate::models::chain_ladder::ChainLadder;
use crate::models::mack::Mack;
use crate::note::Code;
use crate::stats::Seed;
use crate::stats::testing::assert_close;
use crate::triangle::Triangles;
use crate::triangle::testing::{fixture, from_rows, triangles, triangles_in};

const PAID: [f64; 6] = [0.2, 0.5, 0.7, 0.82, 0.9, 0.94];
const REPORTED: [f64; 6] = [0.6, 0.85, 0.95, 1.0, 1.0, 1.0];
const LEVELS: [f64; 6] = [1000.0, 1300.0, 900.0, 1500.0, 1200.0, 2000.0];

fn fit(task: Task) -> Estimate {
    Blend::default().fit(&task).unwrap()
}

fn reserve(task: Task) -> f64 {
    fit(task).reserve().unpaid
}

fn std_error(estimate: &Estimate) -> f64 {
    estimate.spread.as_ref().unwrap().std_error.unwrap()
}

fn with_reported(paid: &[Vec<f64>], reported: &[Vec<f64>]) -> Triangles {
    Triangles { paid: from_rows(paid).paid, reported: Some(from_rows(reported).paid) }
}

/// Six origins that follow [`PAID`] and [`REPORTED`] exactly.
fn exact() -> Triangles {
    let rows = |shares: [f64; 6]| {
        let row = |at: usize| shares[..6 - at].iter().map(|share| share * LEVELS[at]).collect();
        (0..6).map(row).collect::<Vec<Vec<f64>>>()
    };
    with_reported(&rows(PAID), &rows(REPORTED))
}

/// What [`exact`]'s origins have yet to pay before they reach this share.
fn unpaid_to(share: f64) -> f64 {
    LEVELS.iter().zip(PAID.iter().rev()).map(|(level, paid)| level * (share - paid).max(0.0)).sum()
}

/// Paid and reported rows of eight noisy origins, some of which have recoveries or start empty.
fn noisy(seed: u64) -> [Vec<Vec<f64>>; 2] {
    let mut rng = Seed::new(seed).rng();
    let mut paid = Vec::new();
    let mut reported = Vec::new();
    for origin in 0..8 {
        let mut cumulative = 0.0;
        let mut rows = [Vec::new(), Vec::new()];
        for column in 0..8 - origin {
            let size = 1e6 * 0.6_f64.powi(column);
            cumulative += size * rng.random_range(-0.1..2.0) * f64::from(rng.random_bool(0.9));
            rows[0].push(cumulative);
            rows[1].push(cumulative + size * rng.random_range(0.0..2.0));
        }
        let [own_paid, own_reported] = rows;
        paid.push(own_paid);
        reported.push(own_reported);
    }
    [paid, reported]
}

fn scaled(rows: &[Vec<f64>], by: f64) -> Vec<Vec<f64>> {
    rows.iter().map(|row| row.iter().map(|amount| amount * by).collect()).collect()
}

/// A `factors` block that sets each of the chain ladder's factors, with its development times `by`.
fn set_factors(losses: &Triangles, by: f64) -> String {
    let factors = ChainLadder {}.fit(&Task::plain(losses)).unwrap().factor_values("age_to_age");
    let set = factors.iter().zip(1..).map(|(factor, year)| {
        format!(
            "{{from: {}, to: {}, factor: {}}}",
            12 * year,
            12 * year + 12,
            1.0 + by * (factor - 1.0)
        )
    });
    format!("set: [{}]", set.collect::<Vec<_>>().join(", "))
}

#[test]
fn every_part_is_exact_without_noise_and_holds_the_open_case_reserves() {
    let losses = exact();
    for parts in ["{}", "parts: {paid: 1}", "parts: {reported: 1}", "parts: {case_runoff: 1}"] {
        let blend: Blend = serde_yaml::from_str(parts).unwrap();
        let reserve = |task: Task| blend.fit(&task).unwrap().reserve().unpaid;
        assert_close(reserve(Task::plain(&losses)), unpaid_to(1.0), 1e-6);
        assert_close(reserve(Task::plain(&losses).with_horizon(72)), unpaid_to(0.94), 1e-6);
        assert_close(reserve(Task::plain(&losses).with_horizon(36)), unpaid_to(0.7), 1e-6);
    }
    assert!(fit(Task::plain(&losses)).omissions.is_empty());
}

#[test]
fn a_tail_takes_the_place_of_the_open_case_reserves_and_is_warned_of_if_smaller() {
    let losses = exact();
    assert_close(reserve(Task::plain(&losses).with_tail("1.2")), unpaid_to(0.94 * 1.2), 1e-6);
    let small = fit(Task::plain(&losses).with_tail("1.01"));
    assert_close(small.reserve().unpaid, unpaid_to(0.94 * 1.01), 1e-6);
    assert!(!small.omissions.is_empty());
    assert_eq!(small.warning_codes(), [Code::TailBelowCaseReserves]);
}

#[test]
fn a_young_line_of_payments_says_how_much_may_be_missing() {
    // Payments halve each year, so an eighth of each origin's 800 follows the third year.
    let losses = from_rows(&[&[400.0, 600.0, 700.0][..], &[400.0, 600.0], &[400.0]]);
    let estimate = fit(Task::plain(&losses));
    assert_close(estimate.reserve().unpaid, 400.0, 1e-9);
    assert_close(estimate.parameter("possibly_missing", None).estimate, 300.0, 1e-9);
    assert_eq!(estimate.warnings[0].code, Code::DevelopmentPastHorizon);
    assert!(estimate.warnings[0].message.contains("about 300 is missing"));
}

#[test]
fn what_follows_two_years_of_data_allows_for_the_first_being_earned() {
    let [first, second] = [12, 24].map(|age| exponential(12, age));
    let estimate = fit(Task::plain(&from_rows(&[&[first, second][..], &[first]])));
    let missing = estimate.parameter("possibly_missing", None).estimate;
    assert_close(missing, 2.0 * (1000.0 - second), 0.01);
}

#[test]
fn set_factors_reach_it_in_full_and_keep_its_uncertainty() {
    let losses = triangles(&fixture("mack/genins.csv"));
    let with = |by: f64| Task::plain(&losses).with_factors(&set_factors(&losses, by));
    let ladder = |by: f64| ChainLadder {}.fit(&with(by)).unwrap().reserve().unpaid;
    let [plain, same, raised] = [Task::plain(&losses), with(1.0), with(1.3)].map(fit);
    assert_close(same.reserve().unpaid, ladder(1.0), 0.05);
    assert_close(raised.reserve().unpaid / same.reserve().unpaid, ladder(1.3) / ladder(1.0), 0.02);
    assert_close(std_error(&same), std_error(&plain), 0.05);
    assert!(std_error(&raised) > 1.2 * std_error(&plain));

    let losses = exact();
    let task = Task::plain(&losses).with_factors(&set_factors(&losses, 1.3)).with_horizon(72);
    assert_close(reserve(task), ChainLadder {}.fit(&task).unwrap().reserve().unpaid, 1e-6);
}

#[test]
fn a_chosen_average_is_the_blends_own_factor() {
    let losses = triangles(&fixture("mack/raa.csv"));
    for factors in
        ["average: simple", "average: median", "latest: 3", "{recency: 0.5, credibility: 1}"]
    {
        let task = Task::plain(&losses).with_factors(factors);
        let expected = ChainLadder {}.fit(&task).unwrap().factor_values("age_to_age");
        for (found, expected) in fit(task).factor_values("age_to_age").into_iter().zip(expected) {
            assert_close(found, expected, 1e-12);
        }
    }
}

#[test]
fn an_excluded_link_ratio_is_out_of_every_part() {
    let mut losses = exact();
    // A large payment reaches the oldest origin's second year, and stays in it.
    for triangle in losses.iter_mut().map(|(_, triangle)| triangle) {
        for cell in &mut triangle.rows[0].cumulative[1..] {
            *cell = crate::triangle::Cell::Observed(3.0 * cell.value().unwrap());
        }
    }
    let newest = |task: Task| fit(task).origins[5].reserve.unpaid;
    let excluded = Task::plain(&losses).with_factors("exclude: [{origin: 2001, date: 2002-06-30}]");
    assert_close(newest(excluded), 0.8 * LEVELS[5], 1e-6);
    assert!((newest(Task::plain(&losses)) / newest(excluded) - 1.0).abs() > 0.01);
}

#[test]
fn it_scales_with_the_amounts_mirrors_recoveries_and_ignores_the_seed() {
    for seed in 0..30 {
        let [paid, reported] = noisy(seed);
        let losses = with_reported(&paid, &reported);
        let plain = fit(Task::plain(&losses));
        for by in [1000.0, -1.0] {
            let losses = with_reported(&scaled(&paid, by), &scaled(&reported, by));
            let other = fit(Task::plain(&losses));
            assert_close(other.reserve().unpaid, by * plain.reserve().unpaid, 1e-7);
            assert_close(std_error(&other), by.abs() * std_error(&plain), 1e-7);
        }
        let ranges = Ranges { seed: 9, draws: 100, ..Ranges::default() };
        let reseeded = fit(Task { seed: Seed::new(9), ranges: &ranges, ..Task::plain(&losses) });
        assert_eq!(
            (reseeded.reserve(), std_error(&reseeded)),
            (plain.reserve(), std_error(&plain))
        );

        let payments = plain.origins.iter().flat_map(|own| &own.periods).map(|own| own.payment);
        assert_close(payments.sum(), plain.reserve().unpaid, 1e-9);
        let one_year = plain.one_year.as_ref().unwrap().std_error.unwrap();
        assert!(0.0 < one_year && one_year < std_error(&plain));
    }
}

#[test]
fn a_small_change_in_any_cell_makes_a_small_change_in_it() {
    for seed in 0..10 {
        let [paid, reported] = noisy(seed);
        let before = fit(Task::plain(&with_reported(&paid, &reported)));
        for (row, column) in (0..8).flat_map(|row| (0..8 - row).map(move |column| (row, column))) {
            let mut nudged = paid.clone();
            nudged[row][column] += 100.0;
            let after = fit(Task::plain(&with_reported(&nudged, &reported)));
            assert_close(after.reserve().unpaid, before.reserve().unpaid, 1e-3);
            assert_close(std_error(&after), std_error(&before), 1e-3);
        }
    }
}

#[test]
fn the_one_year_view_is_the_whole_for_an_origin_with_one_step_left() {
    let losses = triangles(&fixture("mack/genins.csv"));
    let task = Task::plain(&losses).with_horizon(120);
    let pace = |estimate: &Estimate, row: usize| {
        let origin = &estimate.origins[row];
        origin.one_year.as_ref().unwrap().std_error.unwrap()
            / origin.spread.as_ref().unwrap().std_error.unwrap()
    };
    let estimate = fit(task);
    assert_close(pace(&estimate, 1), 1.0, 1e-9);
    // Merz and Wüthrich's formula gives the middle origins about the same pace.
    assert_close(pace(&estimate, 4), pace(&Mack::default().fit(&task).unwrap(), 4), 0.25);
}

/// Losses of 1,000 a year, each paid after an exponential delay of mean 18 months: what those of
/// the first `months` of a year have paid by `age`.
fn exponential(months: i32, age: i32) -> f64 {
    let months = f64::from(months.min(age).min(12));
    let age = f64::from(age);
    (months - 18.0 * ((-(age - months) / 18.0).exp() - (-age / 18.0).exp())) * 1000.0 / 12.0
}

#[test]
fn it_is_exact_in_every_month_for_losses_that_have_occurred() {
    for development in [Grain::Year, Grain::Quarter, Grain::Month] {
        let calendar = Calendar { development, ..Calendar::default() };
        for month in 1..=12 {
            let oldest = 72 + month;
            let mut csv = String::new();
            let mut unpaid = 0.0;
            for year in 0..7 {
                let now = oldest - 12 * year;
                for age in (1..=now).rev().step_by(calendar.step() as usize) {
                    csv += &format!("{},{age},{}\n", 2001 + year, exponential(12, age));
                }
                unpaid +=
                    f64::from(now.min(12)) / 12.0 * exponential(12, oldest) - exponential(12, now);
            }
            assert_close(reserve(Task::plain(&triangles_in(calendar, &csv))), unpaid, 1e-3);
        }
    }
}

#[test]
fn a_short_last_diagonal_is_interpolated_at_either_grain() {
    let mut csv = String::new();
    let mut unpaid = 0.0;
    for year in 0..7 {
        let now = 78 - 12 * year;
        for age in (12..now).step_by(12).chain([now]) {
            csv += &format!("{},{age},{}\n", 2017 + year, exponential(12, age));
        }
        unpaid += f64::from(now.min(12)) / 12.0 * exponential(12, 78) - exponential(12, now);
    }
    let half_years = Calendar { development: Grain::HalfYear, ..Calendar::default() };
    for calendar in [Calendar::default(), half_years] {
        let estimate = fit(Task::plain(&triangles_in(calendar, &csv)).with_horizon(78));
        assert_close(estimate.reserve().unpaid, unpaid, 0.02);
        assert!(estimate.warning_codes().contains(&Code::CumulativesInterpolated));
    }
    let ladder = ChainLadder {}.fit(&Task::plain(&triangles_in(half_years, &csv))).unwrap();
    assert_close(ladder.reserve().unpaid, unpaid, 0.03);
}

#[test]
fn a_book_that_has_stopped_gets_nothing_for_its_empty_years() {
    let mut rows: Vec<Vec<f64>> =
        (0..6).map(|at| PAID[..6 - at].iter().map(|share| 1e3 * share).collect()).collect();
    rows[4..].iter_mut().for_each(|row| row.fill(0.0));
    rows[1][1] *= 1.02;
    let estimate = fit(Task::plain(&from_rows(&rows)));
    assert!(estimate.origins[4..].iter().all(|origin| origin.reserve.unpaid.abs() < 1.0));
    assert_close(estimate.origins[3].reserve.unpaid, 240.0, 0.01);
}

#[test]
fn a_single_cell_is_its_case_reserve_or_else_is_skipped() {
    let estimate = fit(Task::plain(&with_reported(&[vec![10.0]], &[vec![50.0]])));
    assert_close(estimate.reserve().unpaid, 40.0, 1e-9);
    assert!(estimate.horizon > Age::new(12) && !estimate.omissions.is_empty());
    let skip = Blend::default().fit(&Task::plain(&from_rows(&[[10.0]]))).unwrap_err();
    assert_eq!(skip.code, Code::NoLinkRatios);
}

#[test]
fn one_small_old_claim_is_not_multiplied_over_the_book() {
    let book = |oldest: [f64; 7]| {
        let mut rows = vec![oldest.to_vec()];
        rows.extend((0..6).map(|at| [5e5, 8e5, 1e6, 1e6, 1e6, 1e6][..6 - at].to_vec()));
        from_rows(&rows)
    };
    for oldest in
        [[500.0, 500.0, 500.0, 500.0, 500.0, 500.0, 2e4], [0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 5e4]]
    {
        assert_close(reserve(Task::plain(&book(oldest))), 2e5 + 5e5, 0.01);
    }
}

#[test]
fn a_tiny_old_origin_does_not_hide_what_a_young_line_is_missing() {
    let rows = [&[1.0; 5][..], &[0.0; 4], &[4e5, 6e5, 7e5], &[4e5, 6e5], &[4e5]];
    let estimate = fit(Task::plain(&from_rows(&rows)));
    assert_close(estimate.parameter("possibly_missing", None).estimate, 3e5, 0.01);
    assert_eq!(estimate.warnings[0].code, Code::DevelopmentPastHorizon);
}

#[test]
fn an_exceptional_case_reserve_is_held_nearly_in_full() {
    let [paid, mut reported] = noisy(3);
    let own = |reported: &[Vec<f64>]| {
        fit(Task::plain(&with_reported(&paid, reported))).origins[3].reserve.unpaid
    };
    let before = own(&reported);
    *reported[3].last_mut().unwrap() += 2e7;
    assert_close(own(&reported) - before, 2e7, 0.1);
}

#[test]
fn negative_case_reserves_run_off_exactly() {
    let rows = |shares: [f64; 4]| (0..4).map(|at| shares[..4 - at].to_vec()).collect::<Vec<_>>();
    let losses = with_reported(
        &rows([900.0, 1100.0, 1040.0, 1000.0]),
        &rows([950.0, 1000.0, 1000.0, 1000.0]),
    );
    assert_close(reserve(Task::plain(&losses)), 100.0 - 100.0 - 40.0, 1e-6);
}

#[test]
fn a_tail_from_within_the_data_is_not_added_to_the_case_reserves() {
    let losses = exact();
    let task = Task::plain(&losses).with_tail(&format!("{{factor: {}, from_age: 36}}", 1.0 / 0.7));
    assert_close(reserve(task), ChainLadder {}.fit(&task).unwrap().reserve().unpaid, 1e-6);
    assert_close(fit(task).origins[5].reserve.unpaid, 0.8 * LEVELS[5], 1e-6);
}

#[test]
fn a_part_earned_origin_can_expect_net_recoveries() {
    // A year costs 1,200 and is paid at once. A quarter of that is recovered 15 months later.
    let losses =
        triangles("2001,9,900\n2001,21,1050\n2001,33,900\n2002,9,900\n2002,21,1050\n2003,9,900");
    assert_close(fit(Task::plain(&losses)).origins[2].reserve.unpaid, -225.0, 1e-6);
}
