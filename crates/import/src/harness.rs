//! What the readers of benchmark harnesses share: a mean under a name that its author chose.

use pqmesh_measurement::{Distribution, Error, Figures, Host, Key, Measurement, build};

use crate::builder::ImportBuilder;
use crate::imported::Trace;
use crate::names;

/// One result of a harness.
pub(crate) struct Benchmark<'a> {
    /// The harness or the library, which stands as the provider.
    pub(crate) tool: &'a str,
    pub(crate) name: &'a str,
    /// Where to look for the algorithm if the name has none, such as a package or a class.
    pub(crate) group: &'a str,
    /// What sets it apart from others of its name, besides that name's spare words.
    pub(crate) variant: &'a str,
    pub(crate) build: &'a str,
    pub(crate) processor: &'a str,
    pub(crate) concurrency: u32,
    pub(crate) figures: Figures,
    pub(crate) trace: Trace,
}

impl<'a> Benchmark<'a> {
    /// The mean of `count` operations on one thread.
    pub(crate) fn new(
        tool: &'a str,
        name: &'a str,
        mean_ns: f64,
        count: Option<u64>,
        trace: Trace,
    ) -> Self {
        Self {
            tool,
            name,
            group: "",
            variant: "",
            build: "",
            processor: "",
            concurrency: 1,
            figures: build!(Figures {
                mean_ns,
                count,
                ..Figures::default()
            }),
            trace,
        }
    }

    /// Adds it to the import, or skips it unless it is of one operation of some algorithm.
    pub(crate) fn add_to(self, import: &mut ImportBuilder) -> Result<(), Error> {
        let line = self.trace.line;
        import.mark_understood(line);

        let key = match self.key(import) {
            Ok(key) => key,
            Err((reason, cause)) => {
                import.set_aside(line, self.name, reason, &format!("{:?} {cause}", self.name));
                return Ok(());
            }
        };

        let mut host = Host::default();
        self.processor.clone_into(&mut host.cpu_model);
        let measurement = Measurement::new(key, Distribution::Figures(self.figures));
        import.add_crypto(self.trace, None, &host, measurement)
    }

    /// An error is the reason to skip it, and what to say of its name.
    fn key(&self, import: &ImportBuilder) -> Result<Key, (&'static str, &'static str)> {
        let options = import.options;
        let named = names::benchmark(self.name);
        let group = names::benchmark(self.group);
        let foreign = "not a single operation of a signature or KEM";

        let operation = match (&named.operations[..], &group.operations[..]) {
            (&[operation], _) => operation,
            ([], &[operation]) if named.variant.is_empty() => operation,
            ([], _) => options.operation.ok_or((
                foreign,
                "names no operation of a signature or KEM; if it is one, give --operation",
            ))?,
            _ => return Err((foreign, "times several operations together")),
        };
        let algorithm = (named.algorithm.or(options.algorithm.clone()))
            .or(group
                .algorithm
                .filter(|algorithm| algorithm.family().is_some()))
            .ok_or(("no algorithm", "names no algorithm; give --algorithm"))?;

        if self.figures.mean_ns < 1.0 || self.figures.count == Some(0) {
            return Err(("it gives no figure", "took no time"));
        }

        let variants = [named.variant.as_str(), self.variant];
        let variant = Vec::from_iter(variants.into_iter().filter(|text| !text.is_empty()));
        let provider = match variant.join(", ") {
            variant if variant.is_empty() => self.tool.to_owned(),
            variant => format!("{} ({variant})", self.tool),
        };
        Ok(build!(Key {
            build: self.build.to_owned(),
            message_bytes: named.message_bytes,
            concurrency: self.concurrency,
            ..Key::new(&provider, algorithm, operation)
        }))
    }
}
