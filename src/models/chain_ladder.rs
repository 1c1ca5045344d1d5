//! The chain ladder: each origin's latest cumulative times the selected factors.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::selection::Pattern;
use super::{Case, Estimate, Method, Model};
use crate::error::Note;

/// A point estimate from the selected factors.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
pub struct ChainLadder {}

impl Method for ChainLadder {
    const NAME: &'static str = "chain_ladder";
    const TAKES: &'static [&'static str] = &["measure", "layer", "factors", "tail"];
}

impl Model for ChainLadder {
    fn fit(&self, case: &Case) -> Result<Estimate, Note> {
        let pattern = Pattern::select(case)?;
        pattern.estimate(case, &pattern.forecast(), pattern.factors())
    }
}

/// A warning's code and its word for the side, if a model's development is over twice or under
/// half the chain ladder's, and differs by over 1% of the losses to date.
pub fn far_from(ours: f64, theirs: f64, to_date: f64) -> Option<(&'static str, &'static str)> {
    match () {
        _ if (ours - theirs).abs() <= 0.01 * to_date => None,
        _ if ours > 2.0 * theirs => Some(("far_above_chain_ladder", "above")),
        _ if theirs > 2.0 * ours => Some(("far_below_chain_ladder", "below")),
        _ => None,
    }
}
