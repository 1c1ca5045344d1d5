//! Rows of `reserves` and `ranges`, at every level.

use super::Sheet;
use super::tables::{Ranges, Reserves};
use crate::calendar::Day;
use crate::models::{Reserve, Spread};
use crate::portfolio::Total;

/// One reserve with its keys. Those that a total spans are `None`.
pub struct Figure<'a> {
    pub line: Option<&'a str>,
    pub segment: Option<&'a str>,
    pub origin: Option<(&'a str, Day)>,
    pub model: &'a str,
    pub reserve: Reserve,
    pub spread: Option<&'a Spread>,
    /// The total that this is, or is part of, for what describes it.
    pub within: &'a Total,
}

impl<'a> Figure<'a> {
    pub fn total(
        line: Option<&'a str>,
        segment: Option<&'a str>,
        model: &'a str,
        total: &'a Total,
    ) -> Self {
        Self {
            line,
            segment,
            origin: None,
            model,
            reserve: total.reserve,
            spread: total.spread.as_ref(),
            within: total,
        }
    }

    fn level(&self) -> &'static str {
        match (self.line, self.segment, self.origin) {
            (None, ..) => "portfolio",
            (_, None, _) => "line",
            (.., None) => "segment",
            _ => "origin",
        }
    }
}

/// The totals of a line, or of the portfolio, by model.
pub fn total_sheets<'a>(
    line: Option<&'a str>,
    models: impl Iterator<Item = &'a str>,
    totals: &'a [Option<Total>],
    probabilities: &[f64],
) -> [Sheet; 2] {
    let figures = models
        .zip(totals)
        .filter_map(|(model, total)| Some(Figure::total(line, None, model, total.as_ref()?)));
    sheets(&figures.collect::<Vec<_>>(), probabilities)
}

pub fn sheets(figures: &[Figure], probabilities: &[f64]) -> [Sheet; 2] {
    let reserves = Reserves::sheet(|push| {
        for figure in figures {
            let (Reserve { unpaid, paid_to_date, case_reserve, unearned }, within) =
                (figure.reserve, figure.within);
            let leaves_out = within
                .omissions
                .iter()
                .map(|omission| omission.code())
                .collect::<Vec<_>>()
                .join(",");
            push(Reserves {
                line: figure.line,
                segment: figure.segment,
                model: figure.model,
                level: figure.level(),
                origin: figure.origin.map(|(label, _)| label),
                origin_start: figure.origin.map(|(_, start)| start),
                paid_to_date,
                reserve: unpaid,
                ultimate: paid_to_date.map(|paid| paid + unpaid),
                std_error: figure.spread.and_then(|spread| spread.std_error),
                one_year_std_error: figure.spread.and_then(|spread| spread.one_year_std_error),
                basis: within.basis,
                distribution: figure.spread.map(|spread| spread.distribution.name()),
                horizon_months: within.horizon,
                measure: within.measure.map(|measure| measure.name()),
                layer: within.layer.map(|layer| layer.name()),
                case_reserve,
                ibnr: case_reserve.map(|case| unpaid - case),
                unearned,
                leaves_out: Some(leaves_out.as_str()).filter(|text| !text.is_empty()),
            });
        }
    });
    let ranges = Ranges::sheet(|push| {
        for (figure, spread) in figures.iter().filter_map(|figure| Some((figure, figure.spread?))) {
            for &probability in probabilities {
                push(Ranges {
                    line: figure.line,
                    segment: figure.segment,
                    model: figure.model,
                    level: figure.level(),
                    origin: figure.origin.map(|(label, _)| label),
                    origin_start: figure.origin.map(|(_, start)| start),
                    probability,
                    reserve: spread.distribution.quantile(probability),
                });
            }
        }
    });
    [reserves, ranges]
}
