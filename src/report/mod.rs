//! What a run tells people: at the terminal, as a page and as a workbook.

mod heading;
mod html;
pub mod text;
mod workbook;

pub use html::write_report;
pub use workbook::write_workbook;
