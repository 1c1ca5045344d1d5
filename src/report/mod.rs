//! What a run tells people: at the terminal, as a page and as a workbook.

mod columns;
mod files;
mod heading;
mod html;
mod progress;
mod summary;
mod workbook;

pub use columns::aligned;
pub use files::Rebuild;
pub use html::write_report;
pub use progress::Progress;
pub use summary::Summary;
