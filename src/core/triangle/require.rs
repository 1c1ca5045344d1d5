//! What most models need of a triangle, and the reason to skip one that lacks it.

use super::Triangle;
use crate::note::{Code, Note};
use crate::words;

impl Triangle {
    /// Skips a triangle whose ages are not one development period apart.
    pub fn require_grid(&self) -> Result<(), Note> {
        if self.is_on_grid() {
            return Ok(());
        }
        let message = format!(
            "The ages ({}) are not all {} apart. If they are regular, set `calendar.development`.",
            words::list(&self.ages),
            words::count(self.calendar.step() as usize, "month"),
        );
        Err(Note::new(Code::AgesOffGrid, message))
    }

    /// Each origin's latest column and cumulative. Skips a triangle in which one is unknown.
    pub fn latest(&self) -> Result<Vec<(usize, f64)>, Note> {
        let rows = &self.rows;
        let known = |row: usize| {
            rows[row].latest().filter(|&(column, _)| Some(column) == rows[row].last_observed())
        };
        (0..rows.len()).map(known).collect::<Option<_>>().ok_or_else(|| {
            let unknown = (0..rows.len()).filter(|&row| known(row).is_none());
            let message = format!(
                "Cumulative losses are unknown for {}, because earlier cells are. Set \
                 `origins.from` to leave those origins out.",
                words::list(unknown.map(|row| self.label(row)))
            );
            Note::new(Code::UnknownCumulatives, message)
        })
    }
}
