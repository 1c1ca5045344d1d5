//! What the dates of a segment's payments add to its cells.

use super::Amount;

/// The gross payments on recent losses, as the two margins of a triangle by month.
///
/// The margins are all that a pattern by month needs. They count whole months, so payments that
/// were already added up by month give the same sums.
#[derive(Clone, Debug, PartialEq)]
pub struct Lags {
    /// By months from the month of loss to the month of payment.
    pub by_lag: [Amount; Self::MONTHS],
    /// By months from the month of loss to the valuation date's.
    pub by_loss: [Amount; Self::MONTHS],
    /// The number of rows behind these sums.
    pub rows: u64,
}

impl Lags {
    /// The months of losses that count, up to the valuation date.
    pub const MONTHS: usize = 60;

    pub const NONE: Self = Self {
        by_lag: [Amount::ZERO; Self::MONTHS],
        by_loss: [Amount::ZERO; Self::MONTHS],
        rows: 0,
    };
}
