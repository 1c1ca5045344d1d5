//! One range from several models: a pool of their distributions.

mod borrowed;
mod mixture;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::estimate::{Estimate, Fit, Member, Method, Model, Task};
use crate::exhibits::Parameter;
use crate::note::{Code, Note};
use crate::setting::Invalid;
use crate::triangle::Measure;
use crate::words;

/// The first earlier model of paid losses with each of these methods, and its weight.
const DEFAULT_MEMBERS: [(&str, f64); 3] =
    [("changing_settlement", 4.0), ("mack", 1.0), ("reported_to_paid", 5.0)];

#[derive(Debug, Deserialize, Serialize, JsonSchema)]
#[serde(untagged, expecting = "expected a list of models' names, or a block of names and weights")]
#[schemars(inline)]
enum Members {
    Equal(Vec<String>),
    Weighted(BTreeMap<String, f64>),
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Borrow {
    /// From the line, or from the portfolio if the line is thin too.
    #[default]
    Portfolio,
    Line,
    Never,
}

/// A weighted pool of earlier models, with a result for every segment.
#[derive(Debug, Default, Deserialize, Serialize, JsonSchema)]
#[serde(default)]
pub struct Blend {
    /// The names of earlier models, as a list for equal weights or with a weight each.
    of: Option<Members>,
    /// How far a segment that is too thin to fit may go for a pattern.
    borrow: Borrow,
}

impl Method for Blend {
    const NAME: &'static str = "blend";
    const TAKES: &'static [&'static str] = &["layer", "factors", "tail"];

    fn check(&self) -> Result<(), Invalid> {
        let named = self.named();
        let is_set =
            (1..named.len()).all(|at| named[..at].iter().all(|(name, _)| *name != named[at].0));
        Invalid::unless(
            is_set && (self.of.is_none() || !named.is_empty()),
            "of",
            "must name one model or more, each once",
        )?;
        Invalid::unless(
            named.iter().all(|&(_, weight)| weight > 0.0 && weight < 1e9),
            "of",
            "each weight must be a positive number",
        )
    }
}

type Candidate<'a> = (&'a Member, &'a Fit, f64);

/// The members that can be pooled, with weights that add up to 1, and why the others cannot.
struct Screened<'a> {
    members: Vec<(&'a str, &'a Estimate, f64)>,
    left_out: Vec<String>,
}

impl Blend {
    fn named(&self) -> Vec<(&str, f64)> {
        match &self.of {
            None => Vec::new(),
            Some(Members::Equal(names)) => names.iter().map(|name| (name.as_str(), 1.0)).collect(),
            Some(Members::Weighted(weights)) => {
                weights.iter().map(|(name, &weight)| (name.as_str(), weight)).collect()
            }
        }
    }

    fn candidates<'a>(&self, task: &Task<'a>) -> Vec<Candidate<'a>> {
        let find = |is_wanted: &dyn Fn(&Member) -> bool, weight| {
            task.earlier
                .iter()
                .find(|(member, _)| is_wanted(member))
                .map(|&(member, fit)| (member, fit, weight))
        };
        let by_method = |(method, weight)| {
            find(&|member| member.method == method && is_alike(task, member), weight)
        };
        match self.of {
            None => DEFAULT_MEMBERS.into_iter().filter_map(by_method).collect(),
            Some(_) => self
                .named()
                .into_iter()
                .filter_map(|(name, weight)| find(&|member| member.name == name, weight))
                .collect(),
        }
    }
}

/// Whether a model reserves the same payments as the blend does.
fn is_alike(task: &Task, member: &Member) -> bool {
    member.measure == Measure::Paid && task.layer.is_none_or(|layer| layer == member.layer)
}

impl Model for Blend {
    fn inputs(&self) -> Vec<&str> {
        self.named().into_iter().map(|(name, _)| name).collect()
    }

    fn waits(&self) -> bool {
        true
    }

    fn fit(&self, task: &Task) -> Result<Estimate, Note> {
        let pools = &task.pools[..task.pools.len().min(2 - self.borrow as usize)];
        let borrow = || pools.iter().find_map(|pool| borrowed::from_pool(task, pool));
        let chosen = screen(self.candidates(task));
        if let Some(estimate) =
            borrowed::is_thin(task.triangle).then(borrow).flatten().or_else(|| chosen.pool(task))
        {
            return Ok(estimate);
        }
        let own = || {
            (!borrowed::is_thin(task.triangle)).then(|| borrowed::estimate(task, task)).flatten()
        };
        let others = || {
            let alike = task.earlier.iter().filter(|(member, _)| is_alike(task, member));
            Screened {
                left_out: Vec::new(),
                ..screen(alike.map(|&(member, fit)| (member, fit, 1.0)).collect())
            }
            .pool(task)
        };
        let reasons = if chosen.left_out.is_empty() {
            "the suite has none".into()
        } else {
            words::list(&chosen.left_out)
        };
        let message = format!("None of the blend's own members can be used: {reasons}.");
        let fallback = own()
            .map(|estimate| (estimate, "It uses the segment's own pattern, with a wide range."));
        let fallback = fallback
            .or_else(|| Some((others()?, "It pools the other models.")))
            .or_else(|| Some((borrow()?, "Nor can any other model.")));
        let (mut estimate, instead) = fallback.ok_or_else(|| {
            Note::new(Code::NoMembers, format!("{message} There is nothing to borrow."))
        })?;
        estimate.warnings.insert(0, Note::new(Code::NoMembers, format!("{message} {instead}")));
        Ok(estimate)
    }
}

fn screen<'a>(candidates: Vec<Candidate<'a>>) -> Screened<'a> {
    let layer = candidates.iter().find_map(|(_, fit, _)| Some(fit.estimate.as_ref()?.layer));
    let usable = |fit: &'a Fit| match &fit.estimate {
        None => Err(fit.notes[0].code.name()),
        Some(estimate) if estimate.spread.is_none() => Err("no range"),
        Some(estimate) if Some(estimate.layer) != layer => Err("another layer"),
        Some(_) if fit.notes.iter().any(|note| note.code == Code::NotConverged) => {
            Err(Code::NotConverged.name())
        }
        Some(estimate) if estimate.has_absurd_tail() => Err(Code::AbsurdTail.name()),
        Some(estimate) => Ok(estimate),
    };
    let horizon = candidates.iter().filter_map(|(_, fit, _)| Some(usable(fit).ok()?.horizon)).max();
    let mut screened = Screened { members: Vec::new(), left_out: Vec::new() };
    for (member, fit, weight) in candidates {
        match usable(fit).and_then(|estimate| {
            if Some(estimate.horizon) == horizon { Ok(estimate) } else { Err("a shorter horizon") }
        }) {
            Ok(estimate) => screened.members.push((&member.name, estimate, weight)),
            Err(reason) => screened.left_out.push(format!("`{}` ({reason})", member.name)),
        }
    }
    let whole: f64 = screened.members.iter().map(|member| member.2).sum();
    screened.members.iter_mut().for_each(|member| member.2 /= whole);
    screened
}

impl Screened<'_> {
    fn pool(&self, task: &Task) -> Option<Estimate> {
        let weighted: Vec<(&Estimate, f64)> =
            self.members.iter().map(|&(_, estimate, weight)| (estimate, weight)).collect();
        let mut estimate = mixture::of(task, &weighted)?;
        if !self.left_out.is_empty() {
            let message = format!(
                "The blend leaves out {}, so its range may be too narrow.",
                words::list(&self.left_out)
            );
            estimate.warnings.push(Note::new(Code::MembersLeftOut, message));
        }
        for &(name, member, weight) in &self.members {
            estimate.exhibits.parameters.push(Parameter::new(format!("weight {name}"), weight));
            for note in &member.warnings {
                if estimate.warnings.iter().all(|known| known.code != note.code) {
                    estimate
                        .warnings
                        .push(Note::new(note.code, format!("`{name}`: {}", note.message)));
                }
            }
        }
        Some(estimate)
    }
}
