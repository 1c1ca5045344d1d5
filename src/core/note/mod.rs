//! What a run has to say about a row, a fit or itself, short of stopping.

mod code;
mod declare;
#[cfg(test)]
mod manual;

pub use code::Code;

/// A stable code for programs and a sentence for people.
#[derive(Clone, Debug, PartialEq)]
pub struct Note {
    pub code: Code,
    pub message: String,
}

impl Note {
    pub fn new(code: Code, message: impl Into<String>) -> Self {
        Self { code, message: message.into() }
    }
}
