//! When a request is sent again, and when it is given up.

use std::time::{Duration, Instant};

use object_store::client::{HttpError, HttpErrorKind};

use crate::remote::failure::first_cause;
use crate::unique::unique_number;

const FIRST_PAUSE: Duration = Duration::from_millis(50);
const WARNING_TIME: Duration = Duration::from_secs(20);

#[derive(Clone, Copy, Debug)]
pub struct Patience {
    /// How long one try may go without a byte from the server.
    pub longest_silence: Duration,
    most_retries: u32,
    /// How long to go on, not counting the pauses that the server asks for.
    time: Duration,
    /// How long to go on with those pauses.
    longest_time: Duration,
    longest_pause: Duration,
}

impl Patience {
    /// A query has someone waiting for it.
    pub const READING: Self = Self {
        longest_silence: Duration::from_secs(10),
        most_retries: 8,
        time: Duration::from_secs(15),
        longest_time: Duration::from_secs(50),
        longest_pause: Duration::from_secs(2),
    };

    /// A request's signature is good for 15 minutes, so the time must stay below that.
    pub const WRITING: Self = Self {
        // A store says nothing until it has all of a request.
        longest_silence: Duration::from_secs(300),
        most_retries: u32::MAX,
        time: Duration::from_secs(600),
        longest_time: Duration::from_secs(600),
        longest_pause: Duration::from_secs(5),
    };
}

/// Why one try failed.
pub struct Trouble {
    pub cause: String,
    pub may_pass: bool,
    /// The pause that the server asks for.
    pub retry_after: Option<Duration>,
}

impl Trouble {
    pub fn passing(cause: String) -> Self {
        Self {
            cause,
            may_pass: true,
            retry_after: None,
        }
    }

    pub fn lasting(cause: String) -> Self {
        Self {
            may_pass: false,
            ..Self::passing(cause)
        }
    }
}

impl From<HttpError> for Trouble {
    fn from(error: HttpError) -> Self {
        match error.kind() {
            HttpErrorKind::Unknown => Self::lasting(first_cause(&error)),
            _ => Self::passing(first_cause(&error)),
        }
    }
}

/// The tries of one request so far.
pub struct Retries {
    patience: Patience,
    start: Instant,
    count: u32,
    pause: Duration,
    asked_pauses: Duration,
    has_warned: bool,
}

impl Retries {
    pub fn new(patience: Patience) -> Self {
        Self {
            patience,
            start: Instant::now(),
            count: 0,
            pause: FIRST_PAUSE,
            asked_pauses: Duration::ZERO,
            has_warned: false,
        }
    }

    /// The time to wait before the next try, or the cause to give up with.
    pub fn pause_after(
        &mut self,
        trouble: &Trouble,
        has_answered: bool,
    ) -> Result<Duration, String> {
        self.pause_at(self.start.elapsed(), trouble, has_answered)
    }

    fn pause_at(
        &mut self,
        elapsed: Duration,
        trouble: &Trouble,
        has_answered: bool,
    ) -> Result<Duration, String> {
        let cause = &trouble.cause;
        // A server that has never answered is more likely misspelt than busy.
        let patience = if has_answered {
            self.patience
        } else {
            Patience::READING
        };
        let is_late = elapsed.saturating_sub(self.asked_pauses) > patience.time;
        if !trouble.may_pass || is_late || self.count >= patience.most_retries {
            return Err(match self.count {
                0 => cause.clone(),
                count => format!("{cause}, also after {count} more tries"),
            });
        }
        let asked = trouble.retry_after.unwrap_or_default();
        if asked > patience.longest_time.saturating_sub(elapsed) {
            let seconds = asked.as_secs();
            return Err(format!("{cause}, and asks for a pause of {seconds} s"));
        }
        if elapsed + asked > WARNING_TIME && !std::mem::replace(&mut self.has_warned, true) {
            let seconds = patience.longest_time.as_secs();
            log::warn!("{cause}; trying again for up to {seconds} s");
        }
        // The random share keeps requests that failed together from coming back together.
        let own = self
            .pause
            .mul_f64(0.5 + f64::from(unique_number() as u8) / 512.0);
        self.pause = patience.longest_pause.min(2 * self.pause);
        self.asked_pauses += asked;
        self.count += 1;
        Ok(own.max(asked))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The seconds until a request that always fails at once is given up, and its retries.
    fn given_up(patience: Patience, retry_after: u64, has_answered: bool) -> (u64, u32) {
        let trouble = Trouble {
            retry_after: Some(Duration::from_secs(retry_after)),
            ..Trouble::passing("busy".into())
        };
        let mut retries = Retries::new(patience);
        let mut clock = Duration::ZERO;
        while let Ok(pause) = retries.pause_at(clock, &trouble, has_answered) {
            clock += pause;
        }
        (clock.as_secs(), retries.count)
    }

    #[test]
    fn an_upload_is_tried_for_ten_minutes_unless_the_store_has_never_answered() {
        assert!((600..=605).contains(&given_up(Patience::WRITING, 0, true).0));
        assert_eq!(given_up(Patience::WRITING, 0, false).1, 8);
    }

    #[test]
    fn a_read_waits_as_long_as_it_is_asked_to_within_its_limit() {
        assert_eq!(given_up(Patience::READING, 0, true).1, 8);
        assert_eq!(given_up(Patience::READING, 20, true), (40, 2));
        assert_eq!(given_up(Patience::READING, u64::MAX, true), (0, 0));
    }
}
