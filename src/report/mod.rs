//! What a run tells the person at the terminal.

mod progress;
mod summary;

pub use progress::Progress;
pub use summary::Summary;
