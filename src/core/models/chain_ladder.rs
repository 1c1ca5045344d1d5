//! The chain ladder: each origin's latest cumulative times the selected factors.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::development::selection::Pattern;
use crate::estimate::{Estimate, Method, Model, Task};
use crate::note::{Code, Note};

/// A point estimate from the selected factors.
#[derive(Debug, Deserialize, Serialize, JsonSchema)]
pub struct ChainLadder {}

impl Method for ChainLadder {
    const NAME: &'static str = "chain_ladder";
    const TAKES: &'static [&'static str] = &["measure", "layer", "factors", "tail"];
}

impl Model for ChainLadder {
    fn weighs_link_ratios(&self) -> bool {
        true
    }

    fn fit(&self, task: &Task) -> Result<Estimate, Note> {
        let pattern = Pattern::select(task.basis())?;
        pattern.estimate(task, &pattern.forecast(), pattern.factors())
    }
}

/// A warning's code and its word for the side, if a model's development is over twice or under
/// half the chain ladder's, and differs by over 1% of the losses to date.
pub fn far_from(ours: f64, theirs: f64, to_date: f64) -> Option<(Code, &'static str)> {
    match () {
        _ if (ours - theirs).abs() <= 0.01 * to_date => None,
        _ if ours > 2.0 * theirs => Some((Code::FarAboveChainLadder, "above")),
        _ if theirs > 2.0 * ours => Some((Code::FarBelowChainLadder, "below")),
        _ => None,
    }
}
