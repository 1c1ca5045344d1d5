//! A run for each of several past valuation dates.

use runoff_core::calendar::ValuationDate;

use super::baseline::require_earlier;
use super::{Against, Options, Outcome, Progress, run};
use crate::config::{Pipeline, Valuation};
use crate::error::{Error, Result};
use crate::ingest::Input;
use crate::words;

/// Runs every `months` months from `from` up to the valuation date. It stops at the first date
/// that fails; those before stay published, and a second try passes over them.
pub fn backfill(
    pipeline: &Pipeline,
    from: Valuation,
    months: usize,
    options: &Options,
    progress: &dyn Progress,
) -> Result<Vec<Outcome>> {
    let last = match options.valuation.or(pipeline.valuation) {
        Some(date) => pipeline.date(date),
        None => Input::open(pipeline)?.data_ends()?,
    };
    let first = pipeline.date(from).month();
    if first > last.month() {
        return Err(Error::Run(format!("--from {from} is after the valuation date, {last}")));
    }
    let opening = match options.compare_with {
        Some(Against::Date(date)) => Some(pipeline.date(date)),
        _ => None,
    };
    opening.map_or(Ok(()), |opening| require_earlier(opening, last))?;
    let mut outcomes = Vec::new();
    for ahead in (0..=last.month() - first).step_by(months) {
        let date = ValuationDate::end_of(first + ahead);
        // Dates up to the one to compare with follow the pipeline's own rule.
        let compare_with = options.compare_with.filter(|_| opening.is_none_or(|own| own < date));
        let valuation = Some(Valuation::On(date));
        let options = Options { valuation, compare_with, ..options.clone() };
        let outcome = run(pipeline, &options, progress).map_err(|cause| {
            let done = words::count(outcomes.len(), "earlier date");
            Error::Run(format!("the backfill stopped at {date}, after {done}: {cause}"))
        })?;
        outcomes.push(outcome);
    }
    Ok(outcomes)
}
