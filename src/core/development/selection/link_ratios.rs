//! The observed link ratios at each age, and which of them count.

use super::{Average, LeftOut, Selection};
use crate::exhibits::Factor;
use crate::note::{Code, Note};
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
struct Dropped {
    link: Link,
    column: usize,
    reason: LeftOut,
    note: Option<String>,
}

#[derive(Clone, Debug, Default)]
pub struct LinkRatios {
    /// For the step from each column to the next, the ratios that count, oldest origin first.
    pub used: Vec<Vec<Link>>,
    left_out: Vec<Dropped>,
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
                _ if exclusion.is_some() => LeftOut::Excluded,
                _ if link.row < first_recent_row => LeftOut::NotLatest,
                _ if link.from == 0.0 => LeftOut::ZeroCumulative,
                _ if link.from < 0.0 => LeftOut::NegativeCumulative,
                _ if link.to <= 0.0 && selection.average == Average::Geometric => {
                    LeftOut::RatioNotPositive
                }
                _ => return true,
            };
            let note = exclusion.and_then(|named| named.note()).map(str::to_owned);
            self.left_out.push(Dropped { link, column, reason, note });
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
        for (reason, dropped) in [(LeftOut::High, high), (LeftOut::Low, low)] {
            self.left_out.extend(dropped.into_iter().map(|link| Dropped {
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
            (LeftOut::ZeroCumulative, Code::ZeroCumulative, "from a zero cumulative"),
            (LeftOut::NegativeCumulative, Code::NegativeCumulative, "from a negative cumulative"),
            (
                LeftOut::RatioNotPositive,
                Code::RatioNotPositive,
                "of zero or less, which a geometric average cannot take",
            ),
        ];
        let warning = |(reason, code, cause): (LeftOut, Code, &str)| {
            let cells: Vec<&Dropped> =
                self.left_out.iter().filter(|out| out.reason == reason).collect();
            (!cells.is_empty()).then(|| {
                let names = words::list(
                    cells.iter().map(|out| triangle.cell_name(out.link.row, out.column)),
                );
                let count = words::count(cells.len(), "link ratio");
                Note::new(code, format!("Left out {count} {cause}: {names}."))
            })
        };
        causes.into_iter().filter_map(warning).collect()
    }

    /// The row and column of each cumulative of zero or less that cost a link ratio.
    pub fn non_positive_cells(&self) -> impl Iterator<Item = (usize, usize)> {
        let unusable = self.left_out.iter().filter(|out| out.reason.is_unusable());
        unusable.map(|out| {
            (out.link.row, out.column + usize::from(out.reason == LeftOut::RatioNotPositive))
        })
    }

    /// For a model that measures variances: without their extremes, the ratios look too steady.
    pub fn trimming_warning(&self) -> Option<Note> {
        let message = "Variances are measured without the high and low link ratios, so the range is too narrow.";
        let is_trimmed =
            self.left_out.iter().any(|out| [LeftOut::High, LeftOut::Low].contains(&out.reason));
        is_trimmed.then(|| Note::new(Code::VarianceTrimmed, message))
    }

    pub fn left_out<'a>(&'a self, triangle: &'a Triangle) -> impl Iterator<Item = Factor> + 'a {
        self.left_out.iter().map(|out| Factor {
            origin: Some(triangle.rows[out.link.row].origin),
            value: (out.link.from != 0.0).then(|| out.link.ratio()),
            reason: Some(out.reason.name()),
            note: out.note.clone(),
            ..Factor::new("left_out", triangle.ages[out.column], triangle.ages[out.column + 1], 0.0)
        })
    }
}
