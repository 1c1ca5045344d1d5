//! A progress bar on a terminal, and a log line for each stage elsewhere.

use indicatif::{ProgressBar, ProgressStyle};

use crate::engine::Progress;

const TEMPLATE: &str = "{msg:8} {wide_bar} {human_pos}/{human_len} {elapsed}";

pub struct Meter {
    bar: Option<ProgressBar>,
}

impl Meter {
    pub fn new(has_bar: bool) -> Self {
        let style = ProgressStyle::with_template(TEMPLATE).ok().filter(|_| has_bar);
        Self { bar: style.map(|style| ProgressBar::no_length().with_style(style)) }
    }
}

impl Progress for Meter {
    fn begin(&self, stage: &'static str, total: Option<u64>) {
        tracing::info!(total, "{}", stage.to_lowercase());
        if let Some(bar) = &self.bar {
            bar.set_position(0);
            bar.set_length(total.unwrap_or(0));
            bar.set_message(stage);
        }
    }

    fn advance(&self, done: u64) {
        if let Some(bar) = &self.bar {
            bar.inc(done);
        }
    }
}

impl Drop for Meter {
    fn drop(&mut self) {
        if let Some(bar) = &self.bar {
            bar.finish_and_clear();
        }
    }
}
