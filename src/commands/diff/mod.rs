//! Two versions of a pipeline on the same data, as Markdown for a pull request.

mod markdown;
mod settings;

use std::collections::BTreeSet;
use std::path::Path;

use markdown::{code, table};

use crate::commands::run::{Figure, Outcome, Place, Results, fit_book};
use crate::config::{Pipeline, Valuation};
use crate::error::Result;
use crate::ingest::Input;
use crate::report::Progress;
use crate::words;
use crate::words::grouped;

struct Side<'a> {
    pipeline: &'a Pipeline,
    results: Results,
}

impl Side<'_> {
    fn figure(&self, place: &Place, model: &str) -> Option<Figure> {
        self.results.figures.get(place)?
            [self.pipeline.plan.names().position(|name| name == model)?]
    }

    fn lead(&self, place: &Place) -> Option<Figure> {
        self.figure(place, self.pipeline.plan.lead().1)
    }
}

/// `fail_above` is a share of the old reserve.
pub fn diff(
    old: &Path,
    new: &Path,
    valuation: Option<Valuation>,
    fail_above: Option<f64>,
    progress: &Progress,
) -> Result<Outcome> {
    let (mut old, new) = (Pipeline::load(old)?, Pipeline::load(new)?);
    old.follow(&new);
    let mut valuation = valuation.or(new.valuation);
    let mut fit = |pipeline| -> Result<_> {
        let input = Input::open(pipeline)?;
        progress.begin("Reading", input.rows());
        let extract = input.read(valuation, &|rows| progress.advance(rows))?;
        valuation = Some(Valuation::On(extract.valuation));
        Ok((
            Side {
                pipeline,
                results: fit_book(pipeline, &extract, progress, |_, _, _| Vec::new(), |_| Ok(()))?,
            },
            extract.valuation,
        ))
    };
    let ((new, date), (old, _)) = (fit(&new)?, fit(&old)?);

    let places: BTreeSet<&Place> =
        old.results.figures.keys().chain(new.results.figures.keys()).collect();
    let (segments, mut totals): (Vec<&Place>, Vec<&Place>) =
        places.into_iter().partition(|place| place.1.is_some());
    totals.rotate_left(1);
    let unit =
        new.pipeline.unit.as_ref().map_or_else(String::new, |unit| format!(", in {}", code(unit)));
    let mut parts = vec![
        format!("## {}: reserves as of {date}{unit}", code(&new.pipeline.name)),
        "### Settings".into(),
    ];
    let changes = settings::changes(&old.pipeline.resolved, &new.pipeline.resolved);
    parts.push(if changes.is_empty() {
        "No setting changed.".into()
    } else {
        table(&["Setting", "Old", "New"], 3, changes)
    });
    parts.extend([
        "### Reserves".into(),
        totals_text(&old, &new, &totals),
        "### Segments".into(),
        segments_text(&old, &new, &segments),
    ]);

    // A total that appears or disappears has moved by more than any limit.
    let is_over = |place: &&&Place, limit: f64| match (old.lead(place), new.lead(place)) {
        (Some(old), Some(new)) => (new.reserve - old.reserve).abs() > limit * old.reserve.abs(),
        (old, new) => old.is_some() != new.is_some(),
    };
    let over: Vec<String> = totals
        .iter()
        .filter(|place| fail_above.is_some_and(|limit| is_over(place, limit)))
        .map(|place| title(place))
        .collect();
    if let Some(limit) = fail_above.filter(|_| !over.is_empty()) {
        parts.push(format!(
            "**The reserve moves by more than {}:** {}.",
            words::percent(limit),
            words::list(&over)
        ));
    }
    Ok(Outcome { summary: parts.join("\n\n") + "\n", is_complete: over.is_empty() })
}

fn title(place: &Place) -> String {
    place.0.as_deref().map_or("**Portfolio**".into(), code)
}

/// The old reserve, the new one, and the change as an amount and as a share.
fn reserve_cells(old: Option<Figure>, new: Option<Figure>) -> [String; 4] {
    let signed = |value: f64, decimals| {
        format!("{}{}", if value > 0.0 { "+" } else { "" }, grouped(value, decimals))
    };
    let change = old.zip(new).map(|(old, new)| (new.reserve - old.reserve, old.reserve.abs()));
    let share = change
        .filter(|&(_, base)| base > 0.0)
        .map(|(change, base)| signed(100.0 * change / base, 1) + "%");
    let amount = |figure: Option<Figure>| figure.map(|figure| grouped(figure.reserve, 0));
    [amount(old), amount(new), change.map(|(change, _)| signed(change, 0)), share]
        .map(|cell| cell.unwrap_or("-".into()))
}

fn totals_text(old: &Side, new: &Side, totals: &[&Place]) -> String {
    let range = |figure: Option<Figure>| {
        figure
            .and_then(|figure| figure.interval)
            .map_or("-".into(), |ends| ends.map(|end| grouped(end, 0)).join(" to "))
    };
    let row = |name: String, was: Option<Figure>, is: Option<Figure>| {
        [name].into_iter().chain(reserve_cells(was, is)).chain([was, is].map(range)).collect()
    };
    let header =
        |first| [first, "Old reserve", "New reserve", "Change", "%", "Old range", "New range"];
    let both = |describe: &dyn Fn(&Pipeline) -> String| match [old, new]
        .map(|side| describe(side.pipeline))
    {
        [was, is] if was == is => is,
        [was, is] => format!("{was} and then {is}"),
    };
    let mut text = format!(
        "By {}, with a range of {}.\n\n{}",
        both(&|pipeline| code(pipeline.plan.lead().1)),
        both(&|pipeline| words::percent(pipeline.ranges.interval)),
        table(
            &header("Line"),
            1,
            totals
                .iter()
                .map(|place| row(title(place), old.lead(place), new.lead(place)))
                .collect()
        )
    );
    let others = models(old, new).into_iter().filter(|&model| model != new.pipeline.plan.lead().1);
    let figures =
        others.map(|model| (model, [old, new].map(|side| side.figure(&(None, None), model))));
    let moved: Vec<_> = figures
        .filter(|(_, [was, is])| was != is)
        .map(|(model, [was, is])| row(code(model), was, is))
        .collect();
    if !moved.is_empty() {
        text += &format!(
            "\n\nOther models whose portfolio changed:\n\n{}",
            table(&header("Model"), 1, moved)
        );
    }
    text
}

/// The new pipeline's models, then those that it dropped.
fn models<'a>(old: &Side<'a>, new: &Side<'a>) -> Vec<&'a str> {
    let dropped = old
        .pipeline
        .plan
        .names()
        .filter(|name| new.pipeline.plan.names().all(|kept| kept != *name));
    new.pipeline.plan.names().chain(dropped).collect()
}

fn segments_text(old: &Side, new: &Side, segments: &[&Place]) -> String {
    let models = models(old, new);
    let changed = |place: &Place| {
        models
            .iter()
            .filter(|model| old.figure(place, model) != new.figure(place, model))
            .map(|model| code(model))
            .collect::<Vec<_>>()
    };
    let mut touched: Vec<(&Place, Vec<String>)> = segments
        .iter()
        .map(|&place| (place, changed(place)))
        .filter(|(_, models)| !models.is_empty())
        .collect();
    if touched.is_empty() {
        return "No segment's reserve or range changed.".into();
    }
    let size = |place: &Place| {
        [old, new]
            .map(|side| side.lead(place).map_or(0.0, |figure| figure.reserve))
            .into_iter()
            .reduce(|was, is| (is - was).abs())
            .unwrap_or(0.0)
    };
    touched.sort_by(|a, b| size(b.0).total_cmp(&size(a.0)));
    let row = |(place, models): &(&Place, Vec<String>)| {
        let names =
            [title(place), code(place.1.as_deref().unwrap_or_default()), words::list(models)];
        names.into_iter().chain(reserve_cells(old.lead(place), new.lead(place))).collect()
    };
    let header =
        ["Line", "Segment", "Models that changed", "Old reserve", "New reserve", "Change", "%"];
    format!(
        "{} of {} changed.\n\n{}",
        grouped(touched.len() as f64, 0),
        words::count(segments.len(), "segment"),
        table(&header, 3, touched.iter().map(row).collect())
    )
}
