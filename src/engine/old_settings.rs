//! The previous run's settings on today's data, which measure the effect of changed assumptions.

use std::collections::BTreeMap;

use runoff_core::estimate::Fit;

use super::job::Job;
use crate::config::Pipeline;
use crate::ingest::Extract;

pub struct OldSettings<'a> {
    pipeline: &'a Pipeline,
    /// The segments whose results may differ under them, by their place in the extract.
    jobs: BTreeMap<usize, Job<'a>>,
}

impl<'a> OldSettings<'a> {
    /// `None` if the old settings do not suit today's segments.
    pub fn new(old: &'a Pipeline, new: &Pipeline, extract: &'a Extract) -> Option<Self> {
        let has_same_draws =
            old.ranges.seed == new.ranges.seed && old.ranges.draws == new.ranges.draws;
        let new_jobs = Job::all(new, extract).ok()?;
        let old_jobs = Job::all(old, extract).ok()?;
        let differs =
            |(old, new): (&Job, &Job)| old.assumptions.fingerprint != new.assumptions.fingerprint;
        let changed: Vec<bool> = old_jobs.iter().zip(&new_jobs).map(differs).collect();

        // A selection for one segment also moves those that lean on it.
        let any_changed = changed.contains(&true);
        let may_differ = |(job, is_changed): &(Job, bool)| {
            *is_changed || !has_same_draws || (any_changed && job.assumptions.leans_on_others())
        };
        let jobs = old_jobs.into_iter().zip(changed).filter(may_differ);
        Some(Self { pipeline: old, jobs: jobs.map(|(job, _)| (job.place, job)).collect() })
    }

    /// Each of the old models' fits by name, unless they would be those of today's `job`.
    pub fn fit(&self, job: &Job, extract: &Extract) -> Option<BTreeMap<&'a str, Fit>> {
        let old = self.jobs.get(&job.place)?;
        Some(
            self.pipeline
                .plan
                .names()
                .zip(old.fit(&old.assumptions, self.pipeline, extract))
                .collect(),
        )
    }
}
