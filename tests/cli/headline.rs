//! The blend's own estimate in every month, on lines and segments of every size.

use jiff::ToSpan;
use jiff::civil::date;

use crate::books::{self, Book, WITH_CASE_RESERVES};
use crate::payments::{PAYMENTS, Payment, book, payment, project};
use crate::support::{CELLS, Project, Run, assert_close};

const STEADY: Book = Book { line: "", first_year: 2012, claims_a_year: 700, gap_days: 250.0 };
const GRAINS: [&str; 3] =
    ["{origin: year}", "{origin: year, development: quarter}", "{origin: quarter}"];

/// A large state and a small one, as `origin,age,value,state` rows.
fn two_states() -> Project {
    let a: [&[u32]; 5] =
        [&[100, 200, 250, 270, 275], &[120, 230, 290, 315], &[110, 225, 280], &[130, 250], &[140]];
    let b: [&[u32]; 5] =
        [&[10, 50, 50, 50, 50], &[20, 30, 40, 40], &[10, 40, 40], &[30, 40], &[50]];
    let mut csv = String::from("origin,age,value,state\n");
    for (state, rows) in [("A", a), ("B", b)] {
        for (origin, row) in (2019..).zip(rows) {
            for (years, value) in (1..).zip(row) {
                csv += &format!("{origin},{},{value},{state}\n", 12 * years);
            }
        }
    }
    let project = Project::new();
    project.write("cells.csv", csv);
    project
}

fn reserve_of(run: &Run, model: &str, level: &str, name: &str) -> f64 {
    run.table("reserves")
        .with("model", model)
        .with("level", level)
        .with(level, name)
        .one()
        .number("reserve")
}

fn root_mean_square(errors: &[Vec<f64>]) -> f64 {
    let all = errors.concat();
    (all.iter().map(|error| error * error).sum::<f64>() / all.len() as f64).sqrt()
}

#[test]
fn known_futures_are_met_through_13_month_ends_at_three_grains() {
    let lines = ["a", "b", "c", "d", "e", "f", "g", "h", "i", "j", "k", "l"];
    let mut claims = Book { line: "young", first_year: 2019, ..STEADY }.transactions(0);
    claims.extend(
        lines
            .into_iter()
            .zip(1..)
            .flat_map(|(line, seed)| Book { line, ..STEADY }.transactions(seed)),
    );
    let project = books::project(&claims);
    let models = "models: [mack, {method: blend, name: paid, parts: {paid: 1}}, blend]";
    for calendar in GRAINS {
        // By model, month and line.
        let mut errors = [Vec::new(), Vec::new(), Vec::new()];
        for month in 0..13 {
            let valuation = (date(2020, 12, 1) + month.months()).last_of_month();
            let run = project.run(&format!(
                "{WITH_CASE_RESERVES}calendar: {calendar}\nvaluation_date: {valuation}\n{models}"
            ));
            let reserves = run.table("reserves").with("level", "line");
            let error = |model: &str, line: &str| {
                let reserve =
                    reserves.with("model", model).with("line", line).one().number("reserve");
                reserve / books::unpaid(&claims, line, valuation) - 1.0
            };
            for (own, model) in errors.iter_mut().zip(["mack", "paid", "blend"]) {
                own.push(lines.map(|line| error(model, line)).to_vec());
            }
            assert!(error("blend", "young").abs() < 0.3, "{calendar} {valuation}");
        }
        let [mack, paid, blend] = errors.each_ref().map(|own| root_mean_square(own));
        assert!(blend < 0.4 * mack && paid < 0.7 * mack, "{calendar}: {blend} {paid} {mack}");
        for month in &errors[2] {
            assert!(
                (month.iter().sum::<f64>() / lines.len() as f64).abs() < 0.05,
                "{calendar}: {month:?}"
            );
        }
        for pair in errors[2].windows(2) {
            assert!(pair[0].iter().zip(&pair[1]).all(|(a, b)| (a - b).abs() < 0.12), "{pair:?}");
        }
    }
}

#[test]
fn a_young_line_takes_another_lines_pattern_only_if_it_is_named() {
    let young = Book { line: "young", first_year: 2019, ..STEADY };
    let mut claims = young.transactions(1);
    let pipeline = format!("{WITH_CASE_RESERVES}valuation_date: 2020-12-31\nmodels: [blend]\n")
        .replace(", reported: reported", "");
    let alone = books::project(&claims).run(&pipeline);
    claims.extend(Book { line: "old", ..STEADY }.transactions(2));
    claims.extend(Book { line: "fast", gap_days: 20.0, ..STEADY }.transactions(3));
    let project = books::project(&claims);
    let beside_others = project.run(&pipeline);
    assert_eq!(
        reserve_of(&beside_others, "blend", "line", "young"),
        alone.portfolio("blend").number("reserve")
    );
    assert_eq!(alone.portfolio("blend").text("leaves_out"), "development_past_horizon");

    let naming = |line: &str| {
        format!(
            "{pipeline}overrides: [{{line: young, models: {{blend: {{borrow: {{line: {line}}}}}}}}}]"
        )
    };
    let truth = books::unpaid(&claims, "young", date(2020, 12, 31));
    assert_close(reserve_of(&project.run(&naming("old")), "blend", "line", "young"), truth, 0.15);
    assert!(project.try_run(&naming("olde"), &[]).exits(2).stderr.contains("did you mean `old`"));
}

#[test]
fn with_early_history_unknown_it_stays_near_the_truth() {
    let claims = Book { line: "a", ..STEADY }.transactions(5);
    let project = books::project(&claims);
    let truth = books::unpaid(&claims, "a", date(2021, 1, 31));
    for calendar in GRAINS {
        for starts in ["2015-01-01", "2018-07-01", "2019-02-01"] {
            let run = project.run(&format!(
                "{WITH_CASE_RESERVES}  history_starts: {starts}\nvaluation_date: 2021-01-31\ncalendar: {calendar}\nmodels: [blend]"
            ));
            assert_close(run.portfolio("blend").number("reserve"), truth, 0.12);
            assert_eq!(run.portfolio("blend").text("paid_to_date"), "null");
        }
    }
}

#[test]
fn a_thin_segment_leans_on_its_line_and_a_line_without_development_on_the_portfolio() {
    let mut payments = book(1_000);
    let new = payment(1, "2020-02-01", "2020-03-01", 500);
    payments.extend([Payment { state: "new", ..new.clone() }, Payment { line: "boat", ..new }]);
    let project = project(&payments);
    let pipeline = format!("{PAYMENTS}segment_by: [state]\nmodels: [mack, blend]");
    let run = project.run(&pipeline);
    // Delays of mean 300 days pay 42.2% in the accident year.
    for reserve in
        [reserve_of(&run, "blend", "segment", "new"), reserve_of(&run, "blend", "line", "boat")]
    {
        assert_close(500.0 + reserve, 500.0 / 0.422, 0.15);
    }
    let credibilities = run.table("parameters").with("name", "credibility").with("line", "motor");
    assert_eq!(credibilities.with("segment", "new").one().number("estimate"), 0.0);
    assert!(credibilities.with("segment", "north").one().number("estimate") > 0.5);
    assert_eq!(run.table("warnings").with("reason", "pattern_borrowed").texts("line"), ["boat"]);

    let own_line = project
        .try_run(&pipeline.replace("blend]", "{method: blend, borrow: line}]"), &[])
        .exits(1);
    assert_eq!(
        own_line.table("fits").with("model", "blend").with("status", "skipped").texts("line"),
        ["boat"]
    );
}

#[test]
fn a_book_that_has_closed_takes_no_late_development_from_a_slow_or_tiny_neighbour() {
    let fast = Book { line: "fast", first_year: 2016, gap_days: 60.0, ..STEADY };
    let pipeline = format!(
        "{WITH_CASE_RESERVES}valuation_date: 2020-12-31\nmodels: [blend]\nsegment_by: [line]"
    )
    .replace("line: line, ", "");
    let reserve = |claims: &[_]| {
        reserve_of(&books::project(claims).run(&pipeline), "blend", "segment", "fast")
    };
    let alone = reserve(&fast.transactions(1));
    for (claims_a_year, seed) in [(1, 2), (5, 3), (700, 4)] {
        let mut claims = fast.transactions(1);
        claims.extend(
            Book { line: "slow", first_year: 2008, claims_a_year, gap_days: 900.0 }
                .transactions(seed),
        );
        assert_close(reserve(&claims), alone, 0.05);
    }
}

#[test]
fn a_credibility_of_zero_gives_the_factors_of_the_line_added_up() {
    let project = two_states();
    let run = |credibility: &str| {
        project.run(&format!("{CELLS}segment_by: [state]\nfactors: {{credibility: {credibility}}}\nmodels: [chain_ladder, mack, hayne]"))
    };
    let pooled = run("0");
    for model in ["chain_ladder", "mack"] {
        assert_close(reserve_of(&pooled, model, "segment", "A"), 348.33, 2e-5);
        assert_close(reserve_of(&pooled, model, "segment", "B"), 101.52, 5e-5);
    }
    assert_eq!(
        pooled.table("warnings").with("reason", "weights_not_used").texts("model"),
        ["hayne"; 2]
    );

    let first_factor = |run: Run| {
        let factors = run.table("factors").with("model", "chain_ladder").with("segment", "B");
        factors.with("kind", "age_to_age").0[0].number("factor")
    };
    let between = first_factor(run("estimate"));
    assert!(1065.0 / 530.0 < between && between < 160.0 / 70.0, "{between}");
    project.refuses(&format!("{CELLS}factors: {{credibility: 2}}"), &["credibility", "0 to 1"]);
    project.refuses(&format!("{CELLS}factors: {{average: median, recency: 0.5}}"), &["median"]);
}

#[test]
fn an_exclusion_in_one_segment_is_out_of_what_the_others_lean_on() {
    let exclusion = "overrides: [{segment: A, factors: {exclude: [{origin: 2019}]}}]";
    let pipeline = format!(
        "{CELLS}segment_by: [state]\nfactors: {{credibility: 0}}\nmodels: [chain_ladder, blend]\n{exclusion}"
    );
    let run = two_states().run(&pipeline);
    let factors = run.table("factors").with("segment", "B").with("kind", "age_to_age");
    assert_close(factors.with("model", "chain_ladder").0[0].number("factor"), 865.0 / 430.0, 1e-12);
    // The last step is left with state B's own ratio of 1.
    assert_close(factors.with("model", "blend").0[3].number("factor"), 1.0, 1e-12);
}

#[test]
fn a_lines_total_counts_the_error_that_its_segments_share() {
    let run = two_states().run(&format!(
        "{CELLS}segment_by: [state]\ncorrelation: {{within_line: 0}}\nfactors: {{credibility: 0}}\nmodels: [blend]"
    ));
    let squares: f64 = run
        .table("reserves")
        .with("level", "segment")
        .0
        .iter()
        .map(|row| row.number("std_error").powi(2))
        .sum();
    let shared = run.table("parameters").with("name", "line_std_error").0;
    let covariance = shared[0].number("estimate") * shared[1].number("estimate");
    assert!(covariance > 0.0);
    assert_close(
        run.portfolio("blend").number("std_error").powi(2),
        squares + 2.0 * covariance,
        1e-9,
    );
}
