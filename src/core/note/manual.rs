//! The manual's page on the codes, from their declaration, and the test that keeps it current.

use std::collections::BTreeSet;
use std::{env, fs};

use super::Code;
use super::code::TOPICS;
use crate::development::selection::{FactorSource, LeftOut};
use crate::estimate::Omission;

const PATH: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/codes.md");

const INTRODUCTION: &str = r#"# Codes

<!-- Generated from src/core/note by `RUNOFF_RENEW=1 cargo test -p runoff-core --lib note`. -->

Every warning, skipped fit and rejected row has a code. Look it up here for what it means and what to
do about it. To list those of your latest run:

```sh
runoff query runoff-demo/pipeline.yaml open_warnings
```

A row with the `reason` `development_past_horizon`, for example, is under
[warnings about a reserve](#warnings-about-a-reserve): that segment's losses are still developing where
the projection stops, so give it a `tail`.

The code is the column `reason` of the [tables](tables.md) `warnings`, `fits`, `rejects` and `backtests`.
The first three also have a `message`, which names the origins, ages or files concerned. Filter and alert
on the code: it keeps its meaning between releases, and the message may be reworded.

A fit with a warning has a result, and a skipped one has none. Among one model's codes, those that do
not say "Skipped" are warnings.
"#;

pub(super) struct Topic {
    pub title: &'static str,
    pub introduction: &'static str,
    pub entries: &'static [Entry],
}

pub(super) struct Entry {
    pub code: Code,
    pub meaning: &'static str,
    pub remedy: &'static str,
}

/// Each variant of an enum with its meaning. It does not compile if one is missing.
macro_rules! meanings {
    ($($variant:path => $meaning:literal,)+) => {
        [$($variant),+].map(|value| match value {
            $($variant => (value, $meaning),)+
        })
    };
}

fn page() -> String {
    let topics: String = TOPICS.iter().map(topic).collect();
    [INTRODUCTION, &topics, &omissions(), &factor_sources(), &ratios_left_out()].concat()
}

fn topic(topic: &Topic) -> String {
    let mut text = format!("\n## {}\n\n{}\n\n", topic.title, topic.introduction);
    text += "| Code | Meaning | What to do |\n|---|---|---|\n";
    for Entry { code, meaning, remedy } in topic.entries {
        text += &format!("| `{code}` | {} | {remedy} |\n", meaning.trim());
    }
    text
}

fn glossary(title: &str, introduction: &str, values: &[(&str, &str)]) -> String {
    let mut text = format!("\n## {title}\n\n{introduction}\n\n| Value | Meaning |\n|---|---|\n");
    for (name, meaning) in values {
        text += &format!("| `{name}` | {meaning} |\n");
    }
    text
}

fn omissions() -> String {
    let values = meanings! {
        Omission::DevelopmentPastHorizon =>
            "Development after the age at which the projection stops. A `tail` covers it.",
        Omission::ExcessOverCap =>
            "The part of each claim above `claim_cap`. `sum_of_layers` adds it back.",
        Omission::LossesUnderCap =>
            "The part of each claim up to `claim_cap`, since the model is of the excess alone.",
        Omission::UnreportedClaims =>
            "Claims that have occurred but are not yet reported, since origins are by report date.",
    };
    glossary(
        "What a reserve leaves out",
        "`leaves_out` in `reserves` lists what the reserve does not cover.",
        &values.map(|(omission, meaning)| (omission.code(), meaning)),
    )
}

fn factor_sources() -> String {
    let values = meanings! {
        FactorSource::Average => "The average of the step's link ratios.",
        FactorSource::Weighted =>
            "The segment's link ratios, weighed against its line's by `credibility`. The blend's \
             also favour recent diagonals.",
        FactorSource::Interpolated => "The average, once cumulatives between known ones are interpolated.",
        FactorSource::Set => "Your `factors.set`, over all or part of the step.",
        FactorSource::Tail => "Your `tail`. In `heyer`, the fitted curve past the data.",
        FactorSource::Assumed => "Nothing speaks for any development, so the factor is 1.",
        FactorSource::Curve => "The model's own fitted curve.",
        FactorSource::CarriedBack =>
            "In `sherman`, an estimate for ages younger than those that the curve was fitted to.",
        FactorSource::Credibility => "In `sherman`, the average weighed against the curve.",
        FactorSource::Industry => "In `sherman`, the industry's factor, scaled to the segment.",
        FactorSource::Floored => "Changed so that no factor to ultimate is under 1, by `factors.floor_at_one`.",
    };
    glossary(
        "Where a factor comes from",
        "This is `reason` in `factors`, where `kind` is `age_to_age`. For other kinds, see the \
         model's page.",
        &values.map(|(source, meaning)| (source.name(), meaning)),
    )
}

fn ratios_left_out() -> String {
    let values = meanings! {
        LeftOut::Excluded => "`factors.exclude` names it.",
        LeftOut::NotLatest => "It is older than the newest `factors.latest` at its age.",
        LeftOut::BelowMin => "It is under `factors.min_ratio`.",
        LeftOut::AboveMax => "It is over `factors.max_ratio`.",
        LeftOut::High => "It is among the `factors.drop_high` highest at its age.",
        LeftOut::Low => "It is among the `factors.drop_low` lowest at its age.",
        LeftOut::ZeroCumulative => "It starts from a cumulative of zero.",
        LeftOut::NegativeCumulative => "It starts from a negative cumulative.",
        LeftOut::RatioNotPositive => "It is zero or less, and its logarithm is needed.",
    };
    glossary(
        "Why a link ratio is left out",
        "This is `reason` in `factors`, where `kind` is `left_out`. See \
         [which link ratios count](factors.md#which-link-ratios-count).",
        &values.map(|(reason, meaning)| (reason.name(), meaning)),
    )
}

#[test]
fn the_page_of_codes_is_current() {
    if env::var_os("RUNOFF_RENEW").is_some() {
        fs::write(PATH, page()).unwrap();
    }
    let is_current = fs::read_to_string(PATH).is_ok_and(|stored| stored == page());
    assert!(is_current, "run: RUNOFF_RENEW=1 cargo test -p runoff-core --lib note");
}

#[test]
fn no_two_codes_share_a_name() {
    let mut names = BTreeSet::new();
    for entry in TOPICS.iter().flat_map(|topic| topic.entries) {
        assert!(names.insert(entry.code.name()), "`{}` is declared twice", entry.code);
    }
}
