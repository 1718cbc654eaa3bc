//! One invocation of `ping`: its echoes, and how they square with its summary.

use std::collections::HashSet;

use pqmesh_measurement::{Distribution, Error, Figures, Recorder, Rtt, build};

use super::parse::{self, Counts, Echo, Opening};
use crate::builder::{ImportBuilder, Sender};
use crate::imported::Trace;
use crate::log::NO_SUMMARY;

/// Sequence numbers have 16 bits.
const SEQUENCE_NUMBERS: i64 = 1 << 16;
/// A sequence number that is this little behind the highest is late; any other is ahead.
const LATE_WINDOW: i64 = 4096;

#[derive(Default)]
pub(super) struct PingInvocation {
    /// Where it begins; `None` until a line of it is read.
    pub(super) first_line: Option<usize>,
    pub(super) summary_counts: Option<Counts>,
    pub(super) summary_times: Option<Figures>,
    /// Whether the last line was the heading of its summary.
    pub(super) at_summary_heading: bool,
    /// Whether its opening line is that of Windows.
    on_windows: bool,
    target: String,
    address: String,
    /// Known only if the log has the run's opening line.
    first_sequence: Option<i64>,
    /// The lowest and highest sequence numbers, counted on past 65,535.
    span: Option<(i64, i64)>,
    answered: HashSet<i64>,
    times: Recorder,
    replies: u64,
    duplicates: u64,
    /// Lines of Windows, which has no sequence numbers, that tell of an echo without a reply.
    failures: u64,
    /// Those of them that Windows counts as received: a router's "unreachable" or "TTL expired".
    refusals: u64,
    /// When the first reply came, in Unix milliseconds; 0 if the log does not say.
    time_ms: i64,
}

impl PingInvocation {
    pub(super) fn open(&mut self, opening: Opening) {
        self.target = opening.target;
        self.address = opening.address;
        self.first_sequence = Some(opening.first_sequence);
        self.on_windows = opening.on_windows;
    }

    /// Whether the next line may be an echo of Windows, which numbers none.
    pub(super) fn awaits_windows_echo(&self) -> bool {
        let has_unnumbered_replies = self.replies > 0 && self.span.is_none();
        (self.on_windows || has_unnumbered_replies) && self.summary_counts.is_none()
    }

    /// Whether another host replies, in a log from which the opening lines were filtered.
    pub(super) fn is_left_by(&self, echo: &Echo, line: &str) -> bool {
        let may_leave = self.first_sequence.is_none() && echo.time.is_some() && !echo.duplicate;
        may_leave
            && !self.address.is_empty()
            && parse::replier(line).is_some_and(|(_, address)| address != self.address)
    }

    /// Takes the target's name from the summary, unless the opening line gave it.
    pub(super) fn name_target(&mut self, target: &str) {
        if self.first_sequence.is_none() && !target.is_empty() {
            self.target = target.to_owned();
        }
    }

    /// Whether a reply belongs to another run, in a log from which the opening lines were filtered.
    pub(super) fn is_restarted_by(&self, echo: &Echo) -> bool {
        if self.first_sequence.is_some() || echo.time.is_none() || echo.duplicate {
            return false;
        }
        let Some(sequence @ ..=1) = echo.sequence else {
            return false;
        };
        let Some((_, highest)) = self.span else {
            return false;
        };

        let ahead = (sequence - highest).rem_euclid(SEQUENCE_NUMBERS);
        let has_wrapped = (1..=LATE_WINDOW).contains(&ahead);
        self.answered.contains(&sequence) && !has_wrapped
    }

    pub(super) fn add_reply(&mut self, echo: &Echo, ns: u64, line: &str) {
        if echo.duplicate || !self.mark_answered(echo.sequence) {
            self.duplicates += 1;
            return;
        }

        if self.replies == 0 {
            self.time_ms = parse::timestamp_ms(line).unwrap_or(0);
        }
        if self.address.is_empty()
            && let Some((name, address)) = parse::replier(line)
        {
            self.address = address.to_owned();
            if self.target.is_empty() {
                self.target = name.to_owned();
            }
        }

        self.replies += 1;
        self.times.record(ns);
    }

    /// Counts an echo without a reply. It is `refused` if a router answered in the target's place.
    pub(super) fn add_loss(&mut self, sequence: Option<i64>, refused: bool) {
        if let Some(sequence) = sequence {
            self.unwrap_sequence(sequence);
        } else {
            self.failures += 1;
            self.refusals += u64::from(refused);
        }
    }

    /// Adds the run's round trips to the import, and leaves an empty run in its place.
    pub(super) fn finish(&mut self, import: &mut ImportBuilder) -> Result<(), Error> {
        let ping = std::mem::take(self);
        let Some(line) = ping.first_line else {
            return Ok(());
        };
        let Some(counts) = ping.counts(line, import)? else {
            import.warn(format!(
                "line {line}: the run that begins here has no echo, and is left out"
            ));
            return Ok(());
        };

        let rtt = build!(Rtt {
            latency: ping.latency(line, counts, import)?,
            target: ping.target,
            address: ping.address,
            sent: Some(counts.sent),
            received: Some(counts.received),
            duplicates: Some(counts.duplicates),
            ..Rtt::default()
        });
        let trace = Trace::of_echoes(line, &rtt);
        import.add_rtt(trace, Sender::default(), ping.time_ms, rtt)
    }

    /// Returns whether this is the echo's first answer, as far as can be told.
    fn mark_answered(&mut self, sequence: Option<i64>) -> bool {
        let Some(sequence) = sequence else {
            return true;
        };
        let unwrapped = self.unwrap_sequence(sequence);
        self.answered.insert(unwrapped)
    }

    /// Counts a sequence number on past its wrapping, and widens the span to it.
    fn unwrap_sequence(&mut self, sequence: i64) -> i64 {
        let (lowest, highest) = self.span.unwrap_or((sequence, sequence));
        let ahead = (sequence - highest + LATE_WINDOW).rem_euclid(SEQUENCE_NUMBERS) - LATE_WINDOW;
        let unwrapped = highest + ahead;

        self.span = Some((lowest.min(unwrapped), highest.max(unwrapped)));
        unwrapped
    }

    /// How many echoes the lines show to have been sent.
    fn logged_echoes(&self) -> u64 {
        let Some((lowest, highest)) = self.span else {
            return self.replies + self.failures;
        };
        let first = self.first_sequence.unwrap_or(lowest).min(lowest);
        (highest - first + 1).unsigned_abs().max(self.replies)
    }

    /// The summary's counts, or else those of the lines; `None` for a run without an echo.
    fn counts(&self, line: usize, import: &mut ImportBuilder) -> Result<Option<Counts>, Error> {
        if let Some(summary) = self.summary_counts {
            return Ok(Some(Counts {
                sent: summary.sent,
                received: summary.received.saturating_sub(self.refusals),
                duplicates: summary.duplicates.max(self.duplicates),
            }));
        }

        let sent = self.logged_echoes();
        if sent > 0 && (self.replies > 0 || !self.target.is_empty()) {
            import.warn(NO_SUMMARY);
            return Ok(Some(Counts {
                sent,
                received: self.replies,
                duplicates: self.duplicates,
            }));
        }

        if self.summary_times.is_some() {
            return Err(import.error(line, "this summary lacks the line that counts the packets"));
        }
        Ok(None)
    }

    /// The replies' times, or the summary's figures where the log lacks some of the replies.
    fn latency(
        &self,
        line: usize,
        counts: Counts,
        import: &mut ImportBuilder,
    ) -> Result<Option<Distribution>, Error> {
        let replies = self.replies;
        let received = counts.received;
        if replies > received {
            let cause = format!(
                "the run that begins here has {replies} replies, but its summary counts {received}"
            );
            return Err(import.error(line, cause));
        }
        if replies == received {
            return Ok(self.times.finish().map(Distribution::Histogram));
        }

        // A summary's times include duplicates, so with those any replies are the better source.
        let summary = self
            .summary_times
            .filter(|_| replies == 0 || counts.duplicates == 0);
        let latency = match summary {
            Some(figures) => Some(latency_of_summary(figures, counts, import)),
            None if replies == 0 => {
                let cause = "the run that begins here counts replies, but gives no time for them";
                return Err(import.error(line, cause));
            }
            None => self.times.finish().map(Distribution::Histogram),
        };

        if replies > 0 {
            let used = summary.map_or("they", |_| "its figures");
            import.warn(format!(
                "line {line}: only {replies} of the summary's {received} replies are there; \
                 {used} count"
            ));
        }
        Ok(latency)
    }
}

fn latency_of_summary(
    mut figures: Figures,
    counts: Counts,
    import: &mut ImportBuilder,
) -> Distribution {
    if counts.duplicates > 0 {
        import.warn("only a summary is there, and its times include the duplicates");
    }
    if figures.mean_ns == 0.0 {
        import.warn("an average of 0 ms is taken as 0.5 ms");
        figures.mean_ns = 0.5e6;
        figures.max_ns = figures.max_ns.filter(|&max| max > 0.0);
    }

    figures.count = Some(counts.received);
    Distribution::Figures(figures)
}
