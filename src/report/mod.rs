//! What a run tells the person at the terminal.

mod columns;
mod progress;
mod summary;

pub use columns::aligned;
pub use progress::Progress;
pub use summary::Summary;
