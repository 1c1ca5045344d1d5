//! A progress bar on a terminal, and a log line for each stage elsewhere.

use indicatif::{ProgressBar, ProgressStyle};

pub struct Progress(Option<ProgressBar>);

impl Progress {
    pub fn new(has_bar: bool) -> Self {
        let style =
            ProgressStyle::with_template("{msg:8} {wide_bar} {human_pos}/{human_len} {elapsed}");
        Self(style.ok().filter(|_| has_bar).map(|style| ProgressBar::no_length().with_style(style)))
    }

    pub fn begin(&self, stage: &'static str, total: Option<u64>) {
        tracing::info!(total, "{}", stage.to_lowercase());
        if let Some(bar) = &self.0 {
            bar.set_position(0);
            bar.set_length(total.unwrap_or(0));
            bar.set_message(stage);
        }
    }

    pub fn advance(&self, done: u64) {
        self.0.iter().for_each(|bar| bar.inc(done));
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.0.iter().for_each(ProgressBar::finish_and_clear);
    }
}
