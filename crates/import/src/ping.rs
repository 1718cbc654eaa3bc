//! The logs of `ping` from iputils, BusyBox, macOS and Windows, in any language.
//!
//! A run has an opening line, a line for each echo and a summary. A log may lack any of the three.

mod invocation;
mod parse;

use pqmesh_measurement::Error;

use self::invocation::PingInvocation;
use self::parse::Echo;
use crate::builder::ImportBuilder;
use crate::log::Log;
use crate::pattern::pattern;
use crate::text_lines::{Line, lines};

pub(crate) const LOG: Log = Log {
    name: "ping",
    is_in,
    read,
};

const NO_TIME: &str = "this reply has no readable time with its unit";

fn is_in(text: &str) -> bool {
    pattern!(
        r"seq[= ]\d|\d packets transmitted|ping statistics",
        r"|ms ttl=\d|\bpinging \S+ .*with \d|= \d+ ?\(\d+ ?% ",
        r"|\bttl ?=\d+ \S+=\d|[=<] ?\d+ ?\S{1,3} ttl=\d|^-{2,} .*(?:ping|пінг).* -{2,}$",
        r"|= \d+ ?\S{2}[^\d=\n]+= \d+ ?\S{2}[^\d=\n]+= \d+ ?(?:ms|мс|мсек)$",
    )
    .is_match(text)
}

fn read(text: &str, import: &mut ImportBuilder) -> Result<(), Error> {
    let mut ping = PingInvocation::default();
    let mut lower = String::new();

    for line in lines(text) {
        if import.is_understood(line.number) {
            continue;
        }
        line.text.clone_into(&mut lower);
        lower.make_ascii_lowercase();

        if read_line(line, &lower, &mut ping, import)? {
            ping.first_line.get_or_insert(line.number);
            import.mark_understood(line.number);
        } else if pattern!(r"^(?:approximate round trip|pipe \d|\^C$)").is_match(line.text) {
            import.mark_understood(line.number);
        }
    }
    ping.finish(import)
}

/// Returns whether the line is part of a run. `lower` is its text in lower case.
fn read_line(
    line: Line,
    lower: &str,
    ping: &mut PingInvocation,
    import: &mut ImportBuilder,
) -> Result<bool, Error> {
    // After a run's counts, only its summary's times can still belong to it.
    let has_ended = ping.summary_counts.is_some();

    let follows_heading = std::mem::take(&mut ping.at_summary_heading);

    if let Some(echo) = parse::echo(line.text, lower) {
        if has_ended || ping.is_restarted_by(&echo) || ping.is_left_by(&echo, line.text) {
            ping.finish(import)?;
        }
        read_echo(line, lower, &echo, ping, import)?;
    } else if let Some(opening) = parse::opening(line.text) {
        ping.finish(import)?;
        ping.open(opening);
    } else if let Some(target) = parse::summary_target(line.text) {
        if has_ended {
            ping.finish(import)?;
        }
        ping.name_target(target);
        ping.at_summary_heading = true;
    } else if let Some(counts) = parse::summary_counts(line.text, follows_heading) {
        if has_ended {
            ping.finish(import)?;
        }
        ping.summary_counts = Some(counts);
    } else if let Some(times) = parse::summary_times(line.text) {
        import.printed.add(times.mean_ns);
        ping.summary_times = Some(times);
    } else if pattern!(r"^reply from .*bytes=").is_match(line.text) && !line.is_last {
        return Err(import.error(line.number, NO_TIME));
    } else if ping.awaits_windows_echo() && parse::is_refusal(line.text) {
        ping.add_loss(None, true);
    } else if ping.awaits_windows_echo() && parse::is_timeout(line.text) {
        ping.add_loss(None, false);
    } else {
        return Ok(false);
    }
    Ok(true)
}

fn read_echo(
    line: Line,
    lower: &str,
    echo: &Echo,
    ping: &mut PingInvocation,
    import: &mut ImportBuilder,
) -> Result<(), Error> {
    match echo.time {
        Some(_) if lower.contains("bad checksum") => {
            import.skip(line.number, line.text, "a damaged reply")
        }
        Some(time) => {
            if time.from_bound {
                import.warn("a time such as \"<1ms\" is taken as half of its bound");
            }
            import.printed.add(time.ns as f64);
            ping.add_reply(echo, time.ns, line.text);
        }
        None if !looks_like_reply(echo, lower) => {
            let refused = lower.contains("reply from") || parse::is_refusal(line.text);
            ping.add_loss(echo.sequence, refused)
        }
        None if line.is_last => import.skip(line.number, line.text, "cut short"),
        None => return Err(import.error(line.number, NO_TIME)),
    }
    Ok(())
}

/// Whether a line without a readable time should have had one.
fn looks_like_reply(echo: &Echo, lower: &str) -> bool {
    (echo.sequence.is_some() && pattern!(r"bytes from|\bttl ?=\d").is_match(lower))
        || (!echo.failed && lower.contains("time="))
}
