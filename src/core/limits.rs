//! The stated limits on dates, amounts and fits. `docs/input.md` lists them.

pub const DRAWS: std::ops::RangeInclusive<usize> = 100..=2_000_000;
/// Simulated values that one fit holds at once: draws times the series that it draws.
pub const SIMULATED_VALUES: usize = 100_000_000;
pub const CORRELATED_STEPS: usize = 60;
/// Origins plus ages, for the bootstrap's hat matrix.
pub const BOOTSTRAP_LEVELS: usize = 1_000;
/// Origins, and likewise ages, for the changing settlement rate model.
pub const SETTLEMENT_SIDE: usize = 200;
pub const PROBABILITIES: usize = 1_000;
/// Ages and horizons, in months.
pub const AGE_MONTHS: i32 = 2_400;
/// Dates outside these years are placeholders or typing errors.
pub const YEARS: std::ops::RangeInclusive<i32> = 1901..=2099;
/// The size of one row's amount.
pub const AMOUNT: f64 = 1e18;
