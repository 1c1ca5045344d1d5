//! Phrases that messages share: the core's, and those about the terminal and the build.

pub use runoff_core::words::*;

#[cfg(not(feature = "polars"))]
pub const NEEDS_POLARS: &str = "this build lacks the `polars` feature, which runs SQL; install it \
                                again with `cargo install --features polars`";

pub fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}

/// Users' text with control characters spelled out, so that it cannot drive a terminal.
pub fn printable(text: &str) -> String {
    let spell = |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    text.chars().map(spell).collect()
}
