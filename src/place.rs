//! What a figure is for: the portfolio, a line or a segment.

use runoff_core::triangle::SegmentKey;

/// What a total spans is `None`. So the portfolio sorts first, and a line before its segments.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Place {
    pub line: Option<String>,
    pub segment: Option<String>,
}

impl Place {
    pub const PORTFOLIO: Self = Self { line: None, segment: None };

    pub fn new(line: Option<&str>, segment: Option<&str>) -> Self {
        Self { line: line.map(str::to_owned), segment: segment.map(str::to_owned) }
    }

    /// A line's total, or without a line the portfolio's.
    pub fn total(line: Option<&str>) -> Self {
        Self::new(line, None)
    }

    pub fn segment(key: &SegmentKey) -> Self {
        Self { line: Some(key.line.clone()), segment: Some(key.name()) }
    }
}
