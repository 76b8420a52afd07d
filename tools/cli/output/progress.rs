//! The progress bar of a bulk load. It is drawn only where standard error is a terminal.

use std::sync::Mutex;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressStyle};
use sufdex::{Phase, Progress};

const WITH_TOTAL: &str = "{msg:8} [{bar:30}] {decimal_bytes} of {decimal_total_bytes}, {decimal_bytes_per_sec}, {eta} left";
const WITHOUT_TOTAL: &str = "{msg:8} {spinner} {decimal_bytes}, {elapsed}";
const WITHOUT_COUNT: &str = "{msg:8} {spinner} {elapsed}";

pub struct LoadBar {
    bar: ProgressBar,
    input_bytes: u64,
    phase: Mutex<Option<Phase>>,
}

impl LoadBar {
    /// `input_bytes` is 0 where the size of the input is unknown.
    pub fn new(input_bytes: u64, hidden: bool) -> Self {
        let bar = if hidden {
            ProgressBar::hidden()
        } else {
            ProgressBar::no_length()
        };
        Self {
            bar,
            input_bytes,
            phase: Mutex::new(None),
        }
    }

    pub fn show(&self, progress: Progress) {
        if self.bar.is_hidden() {
            return;
        }
        if let Ok(mut phase) = self.phase.lock()
            && phase.replace(progress.phase) != Some(progress.phase)
        {
            self.start_phase(progress);
        }
        self.bar.set_position(progress.done);
    }

    fn start_phase(&self, progress: Progress) {
        let (name, template) = match progress.phase {
            Phase::Reading if self.input_bytes == 0 => ("reading", WITHOUT_TOTAL),
            Phase::Reading => ("reading", WITH_TOTAL),
            Phase::Sorting => ("sorting", WITHOUT_COUNT),
            Phase::Writing => ("writing", WITH_TOTAL),
            _ => ("working", WITHOUT_COUNT),
        };
        if let Ok(style) = ProgressStyle::with_template(template) {
            self.bar.set_style(style.progress_chars("=> "));
        }
        self.bar.set_message(name);
        self.bar
            .set_length(progress.total.unwrap_or(self.input_bytes));

        self.bar.reset();
        self.bar.enable_steady_tick(Duration::from_millis(100));
    }
}

impl Drop for LoadBar {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
