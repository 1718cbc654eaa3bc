//! The public-key tables of `openssl speed`, and its `-mr` lines. A fast operation is read from its
//! rate, since its time rounds to zero, and a slow one from its time.
//!
//! ```text
//!                               sign    verify    sign/s verify/s
//! 256 bits ecdsa (nistp256)   0.0000s   0.0001s  25000.0  10000.0
//! ```

mod invocation;
mod machine_readable;

use pqmesh_measurement::{Error, Operation};

use self::invocation::SpeedInvocation;
use crate::builder::ImportBuilder;
use crate::log::Log;
use crate::number;
use crate::pattern::pattern;
use crate::text_lines::{Line, lines};

pub(crate) const LOG: Log = Log {
    name: "openssl speed",
    is_in,
    read,
};

fn is_in(text: &str) -> bool {
    pattern!(
        r"sign/s[ \t]+verify/s|encaps/s[ \t]+decaps/s|\bop[ \t]+op/s",
        r"|^[ \t]*\+F\d*:\d|^[ \t]*built on: |^Doing .* for \d+ ?s",
    )
    .is_match(text)
}

/// The operation of each rate in a row. RSA's encryption and decryption are none of ours.
type Columns = Vec<Option<Operation>>;

/// One algorithm's results.
struct Row {
    /// As OpenSSL spells it.
    name: String,
    columns: Columns,
    /// Operations a second, one for each column.
    rates: Vec<f64>,
    /// The time of each column; empty for `-mr`, whose rates have digits enough.
    times: Vec<Option<Time>>,
}

/// A time as a table prints it.
#[derive(Clone, Copy)]
struct Time {
    seconds: f64,
    /// The most by which rounding has changed it, in seconds.
    rounding: f64,
}

impl Time {
    /// Reads a word such as `7.100000s`.
    fn parse(word: &str) -> Option<Self> {
        let digits = word.trim_end_matches(['s', 'S']);
        let (_, decimals) = digits.split_once(['.', ','])?;
        Some(Self {
            seconds: number::printed(digits)?,
            rounding: 0.5 * 0.1f64.powi(decimals.len().try_into().ok()?),
        })
    }
}

fn read(text: &str, import: &mut ImportBuilder) -> Result<(), Error> {
    let mut reader = Reader::default();
    for line in lines(text) {
        if reader.read_line(line, import)? {
            import.mark_understood(line.number);
        }
    }
    Ok(())
}

#[derive(Default)]
struct Reader {
    invocation: SpeedInvocation,
    /// Those of the latest header.
    columns: Columns,
}

impl Reader {
    /// Returns whether the line is OpenSSL's.
    fn read_line(&mut self, line: Line, import: &mut ImportBuilder) -> Result<bool, Error> {
        let version = version(line.text);
        let child = child_number(line.text);
        let is_progress = is_progress(line.text);

        // These lines come before a run's results, so after results they begin another run.
        if (version.is_some() || child.is_some() || is_progress) && self.invocation.has_results() {
            self.invocation = SpeedInvocation::default();
        }

        let words: Vec<_> = line.text.split_whitespace().take(200).collect();
        if let Some(version) = version {
            self.invocation.version = version.to_owned();
        } else if let Some(child) = child {
            self.invocation.processes = self.invocation.processes.max(child + 1);
        } else if self.invocation.pending_names.read_line(line.text) {
            return Ok(true);
        } else if words[0].eq_ignore_ascii_case("compiler:") {
            self.invocation.flags = speed_flags(&words);
        } else if pattern!(r"^\+F\d+:").is_match(line.text) {
            self.read_machine_readable(line, import)?;
        } else if let Some(columns) = header(&words) {
            self.columns = columns;
        } else if !is_progress
            && let Some(name_words @ 1..) = words.iter().position(|word| is_time(word))
        {
            let (name, figures) = words.split_at(name_words);
            self.read_table_row(line, name, figures, import)?;
        } else if pattern!(r"^\+F:|^type +\d+ bytes|\dk$").is_match(line.text) {
            import.skip(line.number, line.text, "a cipher or a digest");
        } else {
            return Ok(is_progress || is_preamble(line.text));
        }
        Ok(true)
    }

    fn read_machine_readable(
        &mut self,
        line: Line,
        import: &mut ImportBuilder,
    ) -> Result<(), Error> {
        let row = machine_readable::parse(line.text, &mut self.invocation.pending_names)
            .map_err(|cause| import.error(line.number, cause))?;

        // Its numbers have six decimals, so a last line that ends otherwise has lost digits.
        if line.is_unterminated && !pattern!(r"[.,]\d{6}$").is_match(line.text) {
            import.skip(line.number, line.text, "cut short");
            return Ok(());
        }
        self.invocation.add(line.number, &row, import)
    }

    /// `figures` should hold a time for each column, and then a rate for each.
    fn read_table_row(
        &mut self,
        line: Line,
        name: &[&str],
        figures: &[&str],
        import: &mut ImportBuilder,
    ) -> Result<(), Error> {
        let times = figures.iter().take_while(|word| is_time(word)).count();
        let rates = number::all_printed(&figures[times..]);
        let fits_header = times == self.columns.len() && figures.len() == 2 * times;
        // Rates have one decimal, so a last line that ends otherwise has lost digits.
        let lost_digits = line.is_unterminated && !pattern!(r"[.,]\d$").is_match(line.text);

        match rates {
            Some(rates) if fits_header && !lost_digits => {
                let row = Row {
                    name: name.join(" "),
                    columns: self.columns.clone(),
                    rates,
                    times: Vec::from_iter(figures[..times].iter().map(|word| Time::parse(word))),
                };
                self.invocation.add(line.number, &row, import)
            }
            _ if line.is_last => {
                import.skip(line.number, line.text, "cut short");
                Ok(())
            }
            _ => {
                let cause = "this row does not fit a header above it such as \"sign/s verify/s\"";
                Err(import.error(line.number, cause))
            }
        }
    }
}

/// `3.5.0` for OpenSSL, or `LibreSSL 3.3.6`.
fn version(line: &str) -> Option<&str> {
    let found =
        pattern!(r"^(?:version: *|openssl +)(\d+\.\d\S*)|^(libressl +\d\S*)").captures(line)?;
    Some(found.get(1).or(found.get(2))?.as_str())
}

/// The number, from 0, of the process that a line of `-multi` tells of.
fn child_number(line: &str) -> Option<u32> {
    let found = pattern!(r"^(?:forked child|got: *\+.* from) +(\d{1,6})$").captures(line)?;
    found[1].parse().ok()
}

fn is_progress(line: &str) -> bool {
    pattern!(r"^(?:doing |you have chosen|\+DT|\+R\d*:|\+H:)").is_match(line)
}

fn is_preamble(line: &str) -> bool {
    pattern!(r"^(?:built on|options|cpuinfo):|^the 'numbers' are").is_match(line)
}

fn is_time(word: &str) -> bool {
    pattern!(r"^(?:\d+[.,]\d{4,}|inf)s$").is_match(word)
}

/// Those of the compiler's flags that bear on speed.
fn speed_flags(words: &[&str]) -> String {
    const PREFIXES: [&str; 4] = ["-O", "-march", "-mcpu", "-DOPENSSL_NO_ASM"];

    let mut flags = words.to_vec();
    flags.retain(|flag| PREFIXES.iter().any(|prefix| flag.starts_with(prefix)));
    flags.join(" ")
}

/// The columns of a header such as `sign verify sign/s verify/s`.
fn header(words: &[&str]) -> Option<Columns> {
    let mut columns = Columns::new();
    for word in words {
        match word.to_lowercase().strip_suffix("/s") {
            // One key agreement is what the receiver of a Diffie-Hellman KEM does.
            Some("op") => columns.push(Some(Operation::Decaps)),
            Some(name) => columns.push(Operation::named(name)),
            None => {}
        }
    }

    let is_header = words.len() == 2 * columns.len() && columns.iter().any(Option::is_some);
    is_header.then_some(columns)
}
