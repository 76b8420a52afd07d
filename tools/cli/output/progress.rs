//! The progress bar of a write. It is drawn only where standard error is a terminal.

use std::sync::Mutex;
use std::time::Duration;

use indicatif::{DecimalBytes, HumanDuration, ProgressBar, ProgressState, ProgressStyle};
use sufdex::{Phase, Progress};

const WITH_TOTAL: &str = "{msg:7} [{bar:20}] {decimal_bytes} of {decimal_total_bytes}{pace}";
const WITHOUT_TOTAL: &str = "{msg:7} {spinner} {decimal_bytes}{pace}";

pub struct Bar {
    bar: ProgressBar,
    /// The phase that is shown, and its total.
    shown: Mutex<Option<(Phase, Option<u64>)>>,
}

impl Bar {
    pub fn new(hidden: bool) -> Self {
        Self {
            bar: match hidden {
                true => ProgressBar::hidden(),
                false => ProgressBar::no_length(),
            },
            shown: Mutex::new(None),
        }
    }

    pub fn show(&self, progress: Progress) {
        if let Ok(mut shown) = self.shown.lock()
            && !self.bar.is_hidden()
        {
            let stage = (progress.phase, progress.total);
            // Threads report out of turn, but a phase that starts over falls far back.
            if shown.replace(stage) != Some(stage) || progress.done < self.bar.position() / 2 {
                self.start_phase(progress);
            }
            self.bar.set_position(progress.done);
        }
    }

    /// Prints a line above the bar.
    pub fn note(&self, message: &str) {
        self.bar.suspend(|| super::note(message));
    }

    pub fn clear(&self) {
        self.bar.finish_and_clear();
    }

    fn start_phase(&self, progress: Progress) {
        let template = progress.total.map_or(WITHOUT_TOTAL, |_| WITH_TOTAL);
        if let Ok(style) = ProgressStyle::with_template(template) {
            let start = progress.done;
            let write_pace = move |state: &ProgressState, out: &mut dyn std::fmt::Write| {
                let _ = out.write_str(&pace(state, start));
            };
            let style = style.with_key("pace", write_pace);
            self.bar.set_style(style.progress_chars("=> "));
        }
        match progress.total {
            Some(total) => self.bar.set_length(total),
            None => self.bar.unset_length(),
        }
        self.bar.set_message(progress.phase.name());
        self.bar.reset();
        self.bar.enable_steady_tick(Duration::from_millis(100));
    }
}

/// The rate and the time left, from the whole phase so far, since sorting advances in bursts.
fn pace(state: &ProgressState, start: u64) -> String {
    let rate = state.pos().saturating_sub(start) as f64 / state.elapsed().as_secs_f64();
    if !rate.is_normal() {
        return format!(", {} so far", HumanDuration(state.elapsed()));
    }
    let seconds_left = state
        .len()
        .map(|len| len.saturating_sub(state.pos()) as f64 / rate);
    let left = seconds_left.and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let left = left.map_or(String::new(), |left| {
        format!(", {} left", HumanDuration(left))
    });
    format!(", {}/s{left}", DecimalBytes(rate as u64))
}

impl Drop for Bar {
    fn drop(&mut self) {
        self.clear();
    }
}
