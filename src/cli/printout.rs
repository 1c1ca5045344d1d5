//! What a command leaves on standard output.

use std::io::{self, ErrorKind, Write};

use crate::error::{Error, Result};

pub struct Printout {
    text: String,
    /// False for exit code 1: the job was done, and its result needs someone's attention.
    pub is_complete: bool,
    /// Whether the text is all that the command makes, so that losing it is an error.
    is_product: bool,
}

impl Printout {
    /// An account of work that stands whether or not it is read.
    pub fn summary(text: String) -> Self {
        Self { text, is_complete: true, is_product: false }
    }

    /// Text that is the command's whole result.
    pub fn product(text: String) -> Self {
        Self { text, is_complete: true, is_product: true }
    }

    pub fn complete_if(self, is_complete: bool) -> Self {
        Self { is_complete, ..self }
    }

    /// A closed pipe is never an error.
    pub fn print(&self) -> Result<()> {
        let mut out = io::stdout();
        match out.write_all(self.text.as_bytes()).and_then(|()| out.flush()) {
            Err(cause) if self.is_product && cause.kind() != ErrorKind::BrokenPipe => {
                Err(Error::Run(format!("cannot write to standard output: {cause}")))
            }
            _ => Ok(()),
        }
    }
}
