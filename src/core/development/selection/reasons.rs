//! Where a selected factor comes from, and why a link ratio is left out.

use crate::note::Code;

/// What stands behind a step's factor.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FactorSource {
    /// The average of the step's link ratios.
    Average,
    /// An average that leans on the line's, or one of the blend's.
    Weighted,
    /// An average of link ratios between interpolated cumulatives.
    Interpolated,
    /// The actuary's `factors.set`.
    Set,
    Tail,
    /// Nothing speaks for any development, so the factor is 1.
    Assumed,
    /// A model's own fitted curve.
    Curve,
    /// A curve read at ages younger than those that it was fitted to.
    CarriedBack,
    /// A credibility-weighted mix of the segment's factor and another.
    Credibility,
    /// A mix of the segment's factor and the industry's.
    Industry,
    /// Changed by `factors.floor_at_one`. A step keeps the source that it had, and is published
    /// with this one.
    Floored,
}

impl FactorSource {
    pub fn name(self) -> &'static str {
        match self {
            Self::Average => "average",
            Self::Weighted => "weighted",
            Self::Interpolated => "interpolated",
            Self::Set => "set",
            Self::Tail => "tail",
            Self::Assumed => "assumed",
            Self::Curve => "curve",
            Self::CarriedBack => "carried_back",
            Self::Credibility => "credibility",
            Self::Industry => "industry",
            Self::Floored => "floored",
        }
    }

    /// Whether the actuary gave the factor.
    pub fn is_given(self) -> bool {
        matches!(self, Self::Set | Self::Tail)
    }
}

/// Why a link ratio does not count.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LeftOut {
    Excluded,
    NotLatest,
    BelowMin,
    AboveMax,
    High,
    Low,
    ZeroCumulative,
    NegativeCumulative,
    /// It has no logarithm.
    RatioNotPositive,
}

impl LeftOut {
    pub fn name(self) -> &'static str {
        match self {
            Self::Excluded => "excluded",
            Self::NotLatest => "not_latest",
            Self::BelowMin => "below_min_ratio",
            Self::AboveMax => "above_max_ratio",
            Self::High => "high",
            Self::Low => "low",
            Self::ZeroCumulative => Code::ZeroCumulative.name(),
            Self::NegativeCumulative => Code::NegativeCumulative.name(),
            Self::RatioNotPositive => Code::RatioNotPositive.name(),
        }
    }

    /// Whether the data, and not the actuary, left the ratio out.
    pub fn is_unusable(self) -> bool {
        matches!(self, Self::ZeroCumulative | Self::NegativeCumulative | Self::RatioNotPositive)
    }
}
