//! The tables of liboqs's `speed_sig` and `speed_kem`. Only the microsecond columns count: the
//! cycle counts wrap.
//!
//! ```text
//! Operation | Iterations | Total time (s) | Time (us): mean | pop. stdev | ...
//! ML-DSA-65 |            |                |                 |            |
//! sign      |      30000 |          3.000 |         100.000 |     60.000 | ...
//! public key bytes: 1952, secret key bytes: 4032, signature bytes: 3309
//! ```

mod configuration;

use pqmesh_measurement::{
    Algorithm, Distribution, Error, Figures, Host, Key, Measurement, Operation, Sizes, build,
};

use self::configuration::Configuration;
use crate::builder::ImportBuilder;
use crate::imported::Trace;
use crate::log::Log;
use crate::number;
use crate::pattern::pattern;
use crate::text_lines::{Line, lines};

pub(crate) const LOG: Log = Log {
    name: "liboqs speed",
    is_in,
    read,
};

// The positions of a row's cells.
const NAME: usize = 0;
const ITERATIONS: usize = 1;
const MEAN_US: usize = 3;
const SD_US: usize = 4;

fn is_in(text: &str) -> bool {
    pattern!(
        r"^[ \t|]*operation *\| *iterations *\| *total time[^|]*\| *time",
        r"|^[ \t|]*(?:keypair|keygen|sign|encaps)[ \t]*\|[ \t]*\d+[ \t]*\|",
        r"(?:[ \t]*\d+[.,]\d+[ \t]*\|){3}",
    )
    .is_match(text)
}

fn read(text: &str, import: &mut ImportBuilder) -> Result<(), Error> {
    let mut reader = Reader::default();
    for line in lines(text) {
        if reader.read_line(line, import)? {
            import.mark_understood(line.number);
        }
    }
    reader.close_block(Sizes::default(), import)
}

#[derive(Default)]
struct Reader {
    configuration: Configuration,
    block: Block,
}

/// An algorithm's rows, held until the line of sizes that follows them.
#[derive(Default)]
struct Block {
    algorithm: Option<Algorithm>,
    host: Host,
    /// Each with its line number.
    rows: Vec<(usize, Measurement)>,
}

impl Reader {
    /// Returns whether the line is liboqs's.
    fn read_line(&mut self, line: Line, import: &mut ImportBuilder) -> Result<bool, Error> {
        let cells: Vec<_> = line
            .text
            .trim_start_matches('|')
            .split('|')
            .take(8)
            .map(str::trim)
            .collect();
        let is_row = cells.len() > SD_US;

        if cells.len() > 1
            && let Some(operation) = Operation::named(cells[NAME])
        {
            self.read_operation(line, operation, &cells, import)?;
        } else if is_row && cells[NAME + 1..].iter().all(|cell| cell.is_empty()) {
            self.close_block(Sizes::default(), import)?;
            self.block.algorithm = Some(Algorithm::named(cells[NAME]));
            self.block.host = self.configuration.host.clone();
        } else if is_row && cells[ITERATIONS].eq_ignore_ascii_case("iterations") {
            check_unit(cells[MEAN_US]).map_err(|cause| import.error(line.number, cause))?;
            self.close_block(Sizes::default(), import)?;
        } else if is_row && figures(&cells).is_some() {
            let reason = "not a single operation of a signature or KEM";
            import.skip(line.number, line.text, reason);
        } else if pattern!(r"^public key bytes:").is_match(line.text) {
            self.close_block(sizes(line.text), import)?;
        } else if line.text.eq_ignore_ascii_case("configuration info") {
            self.configuration = Configuration::default();
        } else {
            return Ok(self.configuration.read_line(line.text) || is_decoration(line.text));
        }
        Ok(true)
    }

    fn read_operation(
        &mut self,
        line: Line,
        operation: Operation,
        cells: &[&str],
        import: &mut ImportBuilder,
    ) -> Result<(), Error> {
        // The bar after the SD shows that it is whole.
        let Some(figures) = cells.get(SD_US + 1).and_then(|_| figures(cells)) else {
            if line.is_last {
                import.skip(line.number, line.text, "cut short");
                return Ok(());
            }
            let cause = "this row lacks a readable count of iterations, mean or SD";
            return Err(import.error(line.number, cause));
        };

        // A second row for one operation belongs to an algorithm whose name was lost.
        let rows = &mut self.block.rows;
        let repeated = rows.iter().any(|(_, row)| row.key.operation == operation);
        let Some(algorithm) = self.block.algorithm.clone().filter(|_| !repeated) else {
            let cause = format!("no row above this {operation} names its algorithm");
            return Err(import.error(line.number, cause));
        };

        let mut key = Key::new("liboqs", algorithm, operation);
        key.build = self.configuration.build();
        let measurement = Measurement::new(key, Distribution::Figures(figures));
        rows.push((line.number, measurement));
        Ok(())
    }

    fn close_block(&mut self, sizes: Sizes, import: &mut ImportBuilder) -> Result<(), Error> {
        let block = std::mem::take(&mut self.block);
        for (line, mut measurement) in block.rows {
            measurement.sizes = sizes;
            let trace = Trace::new(line, "Time (us): mean", "µs")
                .with("SD: pop. stdev (µs)")
                .with("samples: Iterations");
            import.add_crypto(trace, None, &block.host, measurement)?;
        }
        Ok(())
    }
}

/// Whether a line is a rule, a title or a remark that says nothing of any result.
fn is_decoration(line: &str) -> bool {
    pattern!(r"^(?:[-=|: ]+$|speed test$|started at|ended at|actual signature length)")
        .is_match(line)
}

fn check_unit(heading: &str) -> Result<(), String> {
    if !pattern!(r"^time *\((?:us|µs)\)").is_match(heading) {
        return Err(format!(
            "the fourth column is {heading:?}, not \"Time (us): mean\""
        ));
    }
    Ok(())
}

fn figures(cells: &[&str]) -> Option<Figures> {
    Some(build!(Figures {
        count: Some(number::count(cells[ITERATIONS])?),
        mean_ns: number::scaled(number::printed(cells[MEAN_US])?, 1e3),
        sd_ns: Some(number::scaled(number::printed(cells[SD_US])?, 1e3)),
        ..Figures::default()
    }))
}

fn sizes(line: &str) -> Sizes {
    build!(Sizes {
        public_key_bytes: size(line, "public key bytes"),
        secret_key_bytes: size(line, "secret key bytes"),
        signature_bytes: size(line, "signature bytes"),
        ciphertext_bytes: size(line, "ciphertext bytes"),
        ..Sizes::default()
    })
}

/// The number after `name` in a line of `NAME: NUMBER, ...`.
fn size(line: &str, name: &str) -> Option<u32> {
    let mut pairs = line.split(',').filter_map(|pair| pair.split_once(':'));
    let (_, bytes) = pairs.find(|(key, _)| key.trim().eq_ignore_ascii_case(name))?;
    bytes.trim().parse().ok()
}
