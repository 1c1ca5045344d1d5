//! Turning a panic into a value, so that one fault cannot stop other work.

use std::any::Any;

/// Runs `work` and turns a panic into its message.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    fn message(payload: Box<dyn Any + Send>) -> String {
        match payload.downcast::<String>() {
            Ok(text) => *text,
            Err(other) => other.downcast_ref::<&str>().unwrap_or(&"unknown fault").to_string(),
        }
    }
    // Callers discard whatever the failed work was building, so no broken state is seen.
    std::panic::catch_unwind(std::panic::AssertUnwindSafe(work)).map_err(message)
}
