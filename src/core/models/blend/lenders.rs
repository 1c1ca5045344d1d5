//! Which segments one segment leans on, as `borrow` has it.

use super::{Borrow, Reach};
use crate::development::credibility::{Experience, InLine, Lender, Purpose};
use crate::development::selection::Credibility;
use crate::estimate::Task;
use crate::note::{Code, Note};
use crate::setting::WordOr;
use crate::triangle::Triangle;

/// The segment among those that it leans on, with a warning if they are of lines that the
/// pipeline did not name.
pub fn place(task: &Task, borrow: &Borrow) -> (InLine, Option<Note>) {
    let lender = match &borrow.0 {
        _ if task.selection.credibility == Some(Credibility::Given(1.0)) => None,
        WordOr::Word(Reach::Never) => None,
        WordOr::Word(Reach::Line | Reach::Portfolio) => Some(Lender::Line),
        WordOr::Other(other) => Some(Lender::Named(&other.line)),
    };
    let Some((lender, neighbours)) = lender.zip(task.neighbours) else {
        let own =
            Experience { losses: task.losses, premium: task.premium, selection: task.selection };
        return (InLine::alone(own, task.horizon, Purpose::Blend), None);
    };

    let in_line = neighbours.place_in(lender, task.horizon, Purpose::Blend);
    let may_go_further = matches!(borrow.0, WordOr::Word(Reach::Portfolio));
    if !may_go_further || !lacks_pattern(task, &in_line) {
        return (in_line, None);
    }
    let in_portfolio = neighbours.place_in(Lender::Portfolio, task.horizon, Purpose::Blend);
    if !in_portfolio.line.has_development() {
        return (in_line, None);
    }
    let message = "The line has no development at all, so it borrows the pattern of its portfolio.";
    (in_portfolio, Some(Note::new(Code::PatternBorrowed, message)))
}

/// Whether there are losses to develop, and neither data nor set factors to develop them by.
pub fn lacks_pattern(task: &Task, placed: &InLine) -> bool {
    let axis = &placed.line.axis;
    let has_losses = |triangle: &Triangle| {
        let cells =
            triangle.rows.iter().flat_map(|row| row.cumulative.iter().chain(&row.incremental));
        cells.filter_map(|cell| cell.value()).any(|amount| amount != 0.0)
    };
    (axis.steps > 0 || axis.is_open_ended)
        && !placed.line.has_development()
        && task.selection.set.is_empty()
        && task.losses.values().any(has_losses)
}
