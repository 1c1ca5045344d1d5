//! Comparisons for unit tests.

/// Asserts agreement within a relative `tolerance`; against zero it is absolute.
#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert_within(
        actual,
        expected,
        if expected == 0.0 { tolerance } else { tolerance * expected.abs() },
    );
}

#[track_caller]
pub fn assert_within(actual: f64, expected: f64, gap: f64) {
    assert!((actual - expected).abs() <= gap, "got {actual}, expected {expected} within {gap}");
}
