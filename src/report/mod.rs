//! What a run tells people: at the terminal, as a page and as a workbook.

mod columns;
mod heading;
mod html;
mod progress;
mod rebuild;
mod summary;
mod workbook;

pub use columns::aligned;
pub use html::write_report;
pub use progress::Progress;
pub use rebuild::Rebuild;
pub use summary::Summary;
