//! What both users of Polars need: `source.query` and `runoff query`.

use polars::prelude::PolarsError;
use runoff_core::panics::catch_panic;

use crate::error::{Error, Result};

/// Polars plans by recursion, and a few joins overflow a thread's default stack.
const STACK_BYTES: usize = 256 << 20;

pub fn with_deep_stack<T: Send>(work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
    let unable =
        |fault| Error::Run(format!("Polars cannot run the query as it is worded: {fault}"));
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        thread
            .spawn_scoped(scope, || catch_panic(work).map_err(unable)?)
            .map_err(|cause| Error::Run(format!("cannot start the query's thread: {cause}")))?
            .join()
            .unwrap_or_else(|fault| std::panic::resume_unwind(fault))
    })
}

/// Polars' message, without the plan that it prints after it.
pub fn reason(cause: &PolarsError) -> String {
    let message = cause.to_string();
    let first = message.split("\n\n").next().unwrap_or_default();
    format!("cannot run the query: {}", first.replace('\n', " "))
}
