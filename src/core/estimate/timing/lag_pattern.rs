//! Timing from the dates of payments: how much of a month's losses is paid in each later month.

use std::ops::Range;

use super::DAYS_A_MONTH;
use crate::calendar::Day;
use crate::triangle::{Amount, Lags};

/// Rounds of the fit, which settles in far fewer unless the line is very slow.
const ROUNDS: usize = 100;
/// The share paid at which a month's own payments count as much as the average month's.
const PRIOR_SHARE: f64 = 0.02;
/// The number of rows at which a period's pattern counts as much as the decay.
const HALF_CREDIBLE_ROWS: f64 = 10.0;
/// Payments and recoveries that cancel are followed up to this many times a period's net amount.
const MOST_TURNOVER: f64 = 20.0;

/// One origin's losses over one future period.
pub struct Span<'a> {
    /// The months of loss, counted back from the valuation date's.
    pub losses: Range<usize>,
    /// The months from the valuation date to the period's start.
    pub start: usize,
    /// The days that part the period's months.
    pub bounds: &'a [Day],
}

/// The payment at lag k on the losses of month m is taken to be `level[m] * rate[k]`.
pub struct LagPattern {
    /// By lag, for each that could have been observed.
    rates: Vec<f64>,
    /// The rate at any later lag: the mean of the last quarter of those.
    later_rate: f64,
    /// About how many rows lie behind each rate.
    rows: Vec<f64>,
    /// The mean level of each month of the year, counted back from the valuation date's.
    seasons: [f64; 12],
}

impl LagPattern {
    /// Matches both margins, by turns. This is the chain ladder by month, so it allows for growth
    /// and for the lags that recent losses have yet to reach:
    ///
    /// ```text
    /// rate[k]  = paid at lag k   / sum of level[m] over the months m that have reached k
    /// level[m] = paid on month m / sum of rate[k]  over the lags k that m has reached
    /// ```
    ///
    /// A level leans on the average while little has been paid, so no sum near zero divides.
    /// There is no pattern if the payments net to nothing.
    pub fn fit(lags: &Lags) -> Option<Self> {
        let total: Amount = lags.by_loss.iter().copied().sum();
        if total == Amount::ZERO {
            return None;
        }
        let is_used = |month: &usize| {
            lags.by_loss[*month] != Amount::ZERO || lags.by_lag[*month] != Amount::ZERO
        };
        let months = (0..Lags::MONTHS).rfind(is_used)? + 1;
        // As shares of the total, a segment of recoveries alone is like any other.
        let share = |amount: &Amount| amount.to_f64() / total.to_f64();
        let by_lag: Vec<f64> = lags.by_lag[..months].iter().map(share).collect();
        let by_loss: Vec<f64> = lags.by_loss[..months].iter().map(|a| share(a).max(0.0)).collect();

        let mut rates = rates_given(&vec![1.0; months], &by_lag);
        for _ in 0..ROUNDS {
            rates = rates_given(&levels_given(&paid_shares(&rates)?, &by_loss), &by_lag);
        }
        let last = &rates[months - months.div_ceil(4)..];
        let size: f64 = by_lag.iter().map(|paid| paid.abs()).sum();
        Some(Self {
            later_rate: crate::stats::mean(last),
            rows: by_lag.iter().map(|paid| lags.rows as f64 * paid.abs() / size).collect(),
            seasons: seasons(&paid_shares(&rates)?, &by_loss),
            rates,
        })
    }

    /// Moves a period's `shares` toward this pattern, as far as the rows behind it allow. The
    /// forecast pays `amount` in the period, and has paid `cumulative` by its end.
    pub fn refine(&self, shares: &mut [f64], span: &Span, amount: f64, cumulative: f64) {
        let first_lag = span.losses.start + span.start + 1;
        let lags = span.losses.len() + shares.len() - 1;
        let rows: f64 = self.rows.iter().skip(first_lag).take(lags).sum();
        if rows == 0.0 || amount == 0.0 {
            return;
        }
        let paid = self.paid_by_end(span);
        let level = if paid > 0.0 { cumulative / paid } else { 0.0 };
        let Some(own) = shares_of(&self.flows(span), level / amount) else { return };
        let credibility = rows / (rows + HALF_CREDIBLE_ROWS);
        for (share, own) in shares.iter_mut().zip(own) {
            *share += credibility * (own - *share);
        }
    }

    /// What the pattern pays in each month of the span. A longer month pays more.
    fn flows(&self, span: &Span) -> Vec<f64> {
        let in_month = |(ahead, ends): (usize, &[Day])| {
            let of_loss = |back: usize| self.seasons[back % 12] * self.rate(back + ahead);
            let days = f64::from(ends[1].epoch_days() - ends[0].epoch_days());
            span.losses.clone().map(of_loss).sum::<f64>() * days / DAYS_A_MONTH
        };
        (span.start + 1..).zip(span.bounds.windows(2)).map(in_month).collect()
    }

    /// What the pattern has paid on the span's losses, from the first, by its end.
    fn paid_by_end(&self, span: &Span) -> f64 {
        let end = span.start + span.bounds.len() - 1;
        let of_loss = |back: usize| {
            self.seasons[back % 12] * (0..=back + end).map(|lag| self.rate(lag)).sum::<f64>()
        };
        span.losses.clone().map(of_loss).sum()
    }

    fn rate(&self, lag: usize) -> f64 {
        self.rates.get(lag).copied().unwrap_or(self.later_rate)
    }
}

/// The month that is m back has reached the lags up to m.
fn rates_given(levels: &[f64], by_lag: &[f64]) -> Vec<f64> {
    let mut rates = vec![0.0; by_lag.len()];
    let mut exposed = 0.0;
    for lag in (0..by_lag.len()).rev() {
        exposed += levels[lag];
        rates[lag] = by_lag[lag] / exposed;
    }
    rates
}

fn levels_given(paid_shares: &[f64], by_loss: &[f64]) -> Vec<f64> {
    let average = by_loss.iter().sum::<f64>() / paid_shares.iter().sum::<f64>();
    let months = by_loss.iter().zip(paid_shares);
    months.map(|(&paid, &share)| level(paid, share, average)).collect()
}

/// The level of losses that have `paid` a `share` of their cost.
fn level(paid: f64, share: f64, average: f64) -> f64 {
    (paid + PRIOR_SHARE * average) / (share + PRIOR_SHARE)
}

/// The cumulative at each lag, as a share of its peak. `None` if it is never above zero.
fn paid_shares(rates: &[f64]) -> Option<Vec<f64>> {
    let mut cumulative = 0.0;
    let running = rates.iter().map(|rate| {
        cumulative += rate;
        cumulative.max(0.0)
    });
    let paid: Vec<f64> = running.collect();
    let peak = paid.iter().copied().fold(0.0, f64::max);
    (peak > 0.0).then(|| paid.iter().map(|paid| paid / peak).collect())
}

/// One month's own level is too noisy to weigh it by, so it is pooled with those of other years.
fn seasons(paid_shares: &[f64], by_loss: &[f64]) -> [f64; 12] {
    let average = by_loss.iter().sum::<f64>() / paid_shares.iter().sum::<f64>();
    std::array::from_fn(|month| {
        let pooled = |values: &[f64]| values.iter().skip(month).step_by(12).sum::<f64>();
        level(pooled(by_loss), pooled(paid_shares), average)
    })
}

/// Shares that add up to 1: the flows at `scale`, with what is left over spread by their sizes.
///
/// Flows of one sign get their plain shares, whatever the scale. Where recoveries nearly cancel
/// payments, plain shares would magnify any gap between the pattern and the forecast.
fn shares_of(flows: &[f64], scale: f64) -> Option<Vec<f64>> {
    let size: f64 = flows.iter().map(|flow| flow.abs()).sum();
    if !size.is_normal() {
        return None;
    }
    let scale = scale.clamp(-MOST_TURNOVER / size, MOST_TURNOVER / size);
    let left_over = 1.0 - scale * flows.iter().sum::<f64>();
    Some(flows.iter().map(|flow| scale * flow + left_over * flow.abs() / size).collect())
}
