//! Sections 2.1 to 2.3: a polynomial in the origin's index i and in 1/j.

use nalgebra::{DMatrix, DVector};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::linear::{Dimensions, Linear, Prediction};
use super::terms::{Moves, Search, Term, bic};
use super::{ErrorSettings, development_index};
use crate::development::selection::{LinkRatios, Refinement};
use crate::estimate::{Estimate, Method, Model, Task, log_growth};
use crate::exhibits::{Diagnostic, Exhibits, Parameter};
use crate::models::chain_ladder;
use crate::models::chain_ladder::ChainLadder;
use crate::note::{Code, Note};
use crate::setting::{Invalid, WordOr};
use crate::stats::LeastSquares;
use crate::triangle::Triangle;
use crate::words;

/// A search keeps at least this many link ratios for each term, or BIC would favour an exact fit.
const RATIOS_PER_TERM: usize = 3;
/// A fit is flagged if it explains less than this share of the variance.
const GOOD_FIT: f64 = 0.9;

#[derive(Clone, Copy, Debug, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
#[schemars(rename = "AngusProcedure")]
enum Procedure {
    /// The best of all subsets, by BIC.
    Auto,
    /// The paper's seven.
    Paper,
    Stepwise,
    Forward,
    Backward,
}

/// A regression of log link ratios on origin and age, with exact t intervals.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
pub struct AngusRegression {
    /// A way to choose the terms, or a list of them.
    terms: WordOr<Procedure, Vec<Term>>,
    /// The terms that a search may choose, beside the constant.
    candidates: Vec<Term>,
    /// The F statistic at which a stepwise search adds or drops a term.
    f_threshold: f64,
    #[serde(flatten)]
    errors: ErrorSettings,
}

impl Default for AngusRegression {
    fn default() -> Self {
        Self {
            terms: WordOr::Word(Procedure::Auto),
            candidates: Term::all(),
            f_threshold: 4.0,
            errors: ErrorSettings::default(),
        }
    }
}

impl Method for AngusRegression {
    const NAME: &'static str = "angus_regression";
    const TAKES: &'static [&'static str] = &["measure", "layer", "factors"];

    fn check(&self) -> Result<(), Invalid> {
        if let WordOr::Other(terms) = &self.terms {
            let is_set =
                !terms.is_empty() && (1..terms.len()).all(|at| !terms[..at].contains(&terms[at]));
            Invalid::unless(is_set, "terms", "must list one term or more, each once")?;
        }
        Invalid::unless(
            self.f_threshold > 0.0 && self.f_threshold.is_finite(),
            "f_threshold",
            "must be positive",
        )?;
        self.errors.check()
    }
}

impl AngusRegression {
    fn choose(&self, design: impl Fn(&[Term]) -> DMatrix<f64>, y: &DVector<f64>) -> Vec<Term> {
        let search = || {
            let mut candidates = Term::all();
            candidates.retain(|term| *term == Term::CONSTANT || self.candidates.contains(term));
            let x = design(&candidates);
            Search::new(candidates, x, y, y.len() / RATIOS_PER_TERM)
        };
        match self.terms {
            WordOr::Other(ref terms) => terms.clone(),
            WordOr::Word(Procedure::Paper) => Term::PAPER.into(),
            WordOr::Word(Procedure::Auto) => search().best_subset(),
            WordOr::Word(Procedure::Stepwise) => search().stepwise(self.f_threshold, Moves::Both),
            WordOr::Word(Procedure::Forward) => search().stepwise(self.f_threshold, Moves::Add),
            WordOr::Word(Procedure::Backward) => search().stepwise(self.f_threshold, Moves::Drop),
        }
    }
}

impl Model for AngusRegression {
    fn cannot_take(&self) -> &'static [Refinement] {
        &[Refinement::AverageByAge, Refinement::Floor]
    }

    fn fit(&self, task: &Task) -> Result<Estimate, Note> {
        task.triangle.require_grid()?;
        let triangle = task.triangle;
        let latest = task.triangle.latest()?;
        let ratios = LinkRatios::select(triangle, &log_growth::geometric(task.selection));
        let end = triangle.column_reaching(task.horizon.unwrap_or(triangle.oldest_age()));
        self.errors.non_positive.check(task, &ratios, &latest, end)?;
        let links = LogRatio::all(&ratios);
        if links.len() < RATIOS_PER_TERM {
            let message = format!(
                "A regression cannot be fitted to {}.",
                words::count(links.len(), "link ratio")
            );
            return Err(Note::new(Code::TooFewLinkRatios, message));
        }

        let mut exhibits = Exhibits::default();
        let power = self.errors.power(triangle, &ratios, &mut exhibits);
        let weight = |column: usize| development_index(triangle, column).powf(-power);
        let value = |term: Term, row: usize, column: usize| {
            term.at(origin_index(triangle, row), development_index(triangle, column))
        };
        // Equation (2.8): each row over the root of its weight.
        let scales: Vec<f64> =
            links.iter().map(|link| weight(link.column).sqrt().recip()).collect();
        let design = |terms: &[Term]| {
            DMatrix::from_fn(links.len(), terms.len(), |at, term| {
                value(terms[term], links[at].row, links[at].column) * scales[at]
            })
        };
        let y = DVector::from_fn(links.len(), |at, _| links[at].log * scales[at]);
        let terms = self.choose(design, &y);
        let fit = LeastSquares::fit(&design(&terms), &y).ok_or_else(|| {
            let terms = words::count(terms.len(), "term");
            let ratios = words::count(links.len(), "link ratio");
            Note::new(
                Code::TermsNotIdentified,
                format!("The triangle's {ratios} cannot tell {terms} apart. Use fewer."),
            )
        })?;

        let predict = |row: usize, column: usize| {
            let values: Vec<f64> = terms.iter().map(|&term| value(term, row, column)).collect();
            let (mean, loadings) = fit.predict(&values);
            Prediction {
                mean,
                weight: weight(column),
                loadings: loadings.into_iter().enumerate().collect(),
            }
        };
        let dimensions = Dimensions { parameters: terms.len(), width: terms.len() };
        let linear = Linear::new(task, &ratios, dimensions, &predict);
        for (at, term) in terms.iter().enumerate() {
            let variance = fit.root.row(at).norm_squared();
            exhibits.parameters.push(linear.parameter(
                format!("term {term}"),
                fit.coefficients[at],
                variance,
            ));
        }
        exhibits.parameters.push(Parameter::new(
            "bic",
            bic(fit.residual_squares, links.len() as f64, terms.len()),
        ));
        linear.describe(&mut exhibits);
        exhibits.diagnostics.push(goodness_of_fit(linear.r_squared()));
        exhibits.factors.extend(ratios.left_out(triangle));

        linear.project(&latest, triangle.age(end), self.errors.bootstrap, |forecast| {
            let mut estimate = forecast.estimate(task)?;
            estimate.exhibits.append(exhibits);
            estimate
                .warnings
                .extend(ratios.warnings(triangle).into_iter().chain(ratios.trimming_warning()));
            estimate.warnings.extend(cautions(task, &terms, &latest, end));
            estimate.warnings.extend(far_from_chain_ladder(task, &estimate));
            Ok(estimate)
        })
    }
}

/// One observation of the regression.
struct LogRatio {
    row: usize,
    /// Where its step starts.
    column: usize,
    log: f64,
}

impl LogRatio {
    /// By age, then origin.
    fn all(ratios: &LinkRatios) -> Vec<Self> {
        let mut all = Vec::new();
        for (column, links) in ratios.used.iter().enumerate() {
            all.extend(links.iter().map(|link| Self {
                row: link.row,
                column,
                log: link.ratio().ln(),
            }));
        }
        all
    }
}

/// The paper's i: the origin's place in time, from 1 for the oldest.
fn origin_index(triangle: &Triangle, row: usize) -> f64 {
    let months = triangle.rows[row].origin.start() - triangle.rows[0].origin.start();
    f64::from(months / triangle.calendar.origin.months() + 1)
}

fn goodness_of_fit(r_squared: f64) -> Diagnostic {
    let message = format!(
        "The share of the log link ratios' variance that the terms explain; flagged under {GOOD_FIT}."
    );
    Diagnostic::judged("goodness_of_fit", Some(r_squared), r_squared >= GOOD_FIT, message)
}

/// A polynomial in the origin's index can run away just past the data.
fn far_from_chain_ladder(task: &Task, estimate: &Estimate) -> Option<Note> {
    if estimate.horizon > task.triangle.oldest_age() {
        return None;
    }
    let theirs = ChainLadder {}.fit(task).ok()?.reserve();
    let (code, side) = chain_ladder::far_from(
        estimate.reserve().unpaid,
        theirs.unpaid,
        theirs.paid_to_date?.abs(),
    )?;
    let amount = words::grouped(theirs.unpaid, 0);
    let message = format!(
        "The reserve is far {side} the chain ladder's {amount}. Check the terms before relying on it."
    );
    Some(Note::new(code, message))
}

fn cautions(task: &Task, terms: &[Term], latest: &[(usize, f64)], end: usize) -> Vec<Note> {
    let triangle = task.triangle;
    let mut notes = Vec::new();
    // The sum of 1/j^q is finite only for q above 1 (the text after equation 2.4).
    let lasting: Vec<&Term> = terms.iter().filter(|term| term.age_power() <= 1).collect();
    if end >= triangle.ages.len() && !lasting.is_empty() {
        let message = format!(
            "The horizon is past the data, and the terms {} do not die out, so the reserve keeps \
             moving however far the horizon is set. List `terms` without them.",
            words::list(lasting)
        );
        notes.push(Note::new(Code::TailDoesNotDecay, message));
    }
    let empty: Vec<usize> =
        (0..latest.len()).filter(|&row| latest[row].0 < end && latest[row].1 == 0.0).collect();
    if !empty.is_empty() {
        let names = words::list(empty.into_iter().map(|row| triangle.label(row)));
        notes.push(Note::new(
            Code::ZeroLatest,
            format!("Factors project nothing for origins with no losses to date: {names}."),
        ));
    }
    if !task.selection.set.is_empty() {
        notes.push(Note::new(
            Code::SetFactorsUnused,
            "The regression does not use the factors in `factors.set`.",
        ));
    }
    notes
}
