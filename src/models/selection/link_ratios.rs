//! The observed link ratios at each age, and which of them count.

use super::{Average, Selection};
use crate::error::Note;
use crate::models::exhibits::Factor;
use crate::stats::median;
use crate::triangle::Triangle;
use crate::words;

/// One origin's cumulatives at the two ends of a step.
#[derive(Clone, Copy, Debug)]
pub struct Link {
    pub row: usize,
    pub from: f64,
    pub to: f64,
}

impl Link {
    pub fn ratio(&self) -> f64 {
        self.to / self.from
    }
}

impl Average {
    pub fn of(self, links: &[Link]) -> Option<f64> {
        let sum = |term: fn(&Link) -> f64| links.iter().map(term).sum::<f64>();
        (!links.is_empty()).then(|| match self {
            Self::Volume => sum(|link| link.to) / sum(|link| link.from),
            Self::Simple => sum(Link::ratio) / links.len() as f64,
            Self::Geometric => (sum(|link| link.ratio().ln()) / links.len() as f64).exp(),
            Self::Median => median(links.iter().map(Link::ratio)),
        })
    }
}

#[derive(Clone, Debug)]
struct LeftOut {
    link: Link,
    column: usize,
    reason: &'static str,
    note: Option<String>,
}

const HIGH: &str = "high";
const LOW: &str = "low";
pub const ZERO: &str = "zero_cumulative";
pub const NEGATIVE: &str = "negative_cumulative";
pub const NO_LOGARITHM: &str = "ratio_not_positive";

#[derive(Clone, Debug, Default)]
pub struct LinkRatios {
    /// For the step from each column to the next, the ratios that count, oldest origin first.
    pub used: Vec<Vec<Link>>,
    left_out: Vec<LeftOut>,
}

impl LinkRatios {
    /// Applies, in order: the latest periods, exclusions, unusable cumulatives, high and low.
    pub fn select(triangle: &Triangle, selection: &Selection) -> Self {
        let mut ratios = Self { used: Vec::new(), left_out: Vec::new() };
        for column in 0..triangle.ages.len() - 1 {
            let links = ratios.usable(triangle, selection, column);
            let links = ratios.trimmed(links, selection, column);
            ratios.used.push(links);
        }
        ratios
    }

    fn usable(&mut self, triangle: &Triangle, selection: &Selection, column: usize) -> Vec<Link> {
        let link = |row: usize| {
            let cells = &triangle.rows[row].cumulative;
            Some(Link { row, from: cells[column].value()?, to: cells[column + 1].value()? })
        };
        let mut links: Vec<Link> = (0..triangle.rows.len()).filter_map(link).collect();
        let first_recent = links.len().saturating_sub(selection.latest.unwrap_or(usize::MAX));
        let first_recent_row = links.get(first_recent).map_or(0, |link| link.row);
        let (from, to) = (triangle.ages[column], triangle.ages[column + 1]);
        links.retain(|&link| {
            let origin = triangle.rows[link.row].origin;
            let exclusion = selection.exclude.iter().find(|named| named.matches(origin, from, to));
            let reason = match () {
                _ if exclusion.is_some() => "excluded",
                _ if link.row < first_recent_row => "not_latest",
                _ if link.from == 0.0 => ZERO,
                _ if link.from < 0.0 => NEGATIVE,
                _ if link.to <= 0.0 && selection.average == Average::Geometric => NO_LOGARITHM,
                _ => return true,
            };
            let note = exclusion.and_then(|named| named.note()).map(str::to_owned);
            self.left_out.push(LeftOut { link, column, reason, note });
            false
        });
        links
    }

    /// Drops the high and low ratios, unless that would leave none.
    fn trimmed(&mut self, mut links: Vec<Link>, selection: &Selection, column: usize) -> Vec<Link> {
        let dropped = selection.drop_high.saturating_add(selection.drop_low);
        if dropped == 0 || dropped >= links.len() {
            return links;
        }
        links.sort_by(|a, b| a.ratio().total_cmp(&b.ratio()));
        let high = links.split_off(links.len() - selection.drop_high);
        let low: Vec<Link> = links.drain(..selection.drop_low).collect();
        for (reason, dropped) in [(HIGH, high), (LOW, low)] {
            self.left_out.extend(dropped.into_iter().map(|link| LeftOut {
                link,
                column,
                reason,
                note: None,
            }));
        }
        links.sort_by_key(|link| link.row);
        links
    }

    /// The ratios that count at a column. There are none past the data.
    pub fn at(&self, column: usize) -> &[Link] {
        self.used.get(column).map_or(&[], Vec::as_slice)
    }

    pub fn average(&self, column: usize, average: Average) -> Option<f64> {
        average.of(self.at(column))
    }

    /// One warning for each kind of ratio that the data, not the actuary, left out.
    pub fn warnings(&self, triangle: &Triangle) -> Vec<Note> {
        let causes = [
            (ZERO, "from a zero cumulative"),
            (NEGATIVE, "from a negative cumulative"),
            (NO_LOGARITHM, "of zero or less, which a geometric average cannot take"),
        ];
        let warning = |(reason, cause): (&'static str, &str)| {
            let cells: Vec<&LeftOut> =
                self.left_out.iter().filter(|out| out.reason == reason).collect();
            (!cells.is_empty()).then(|| {
                let names = words::list(
                    cells.iter().map(|out| triangle.cell_name(out.link.row, out.column)),
                );
                let count = words::count(cells.len(), "link ratio");
                Note::new(reason, format!("Left out {count} {cause}: {names}."))
            })
        };
        causes.into_iter().filter_map(warning).collect()
    }

    /// The row and column of each cumulative of zero or less that cost a link ratio.
    pub fn non_positive_cells(&self) -> impl Iterator<Item = (usize, usize)> {
        let unusable =
            self.left_out.iter().filter(|out| [ZERO, NEGATIVE, NO_LOGARITHM].contains(&out.reason));
        unusable.map(|out| (out.link.row, out.column + usize::from(out.reason == NO_LOGARITHM)))
    }

    /// For a model that measures variances: without their extremes, the ratios look too steady.
    pub fn trimming_warning(&self) -> Option<Note> {
        let message = "Variances are measured without the high and low link ratios, so the range is too narrow.";
        let is_trimmed = self.left_out.iter().any(|out| [HIGH, LOW].contains(&out.reason));
        is_trimmed.then(|| Note::new("variance_trimmed", message))
    }

    pub fn left_out<'a>(&'a self, triangle: &'a Triangle) -> impl Iterator<Item = Factor> + 'a {
        self.left_out.iter().map(|out| Factor {
            origin: Some(triangle.rows[out.link.row].origin),
            value: (out.link.from != 0.0).then(|| out.link.ratio()),
            reason: Some(out.reason),
            note: out.note.clone(),
            ..Factor::new("left_out", triangle.ages[out.column], triangle.ages[out.column + 1], 0.0)
        })
    }
}
