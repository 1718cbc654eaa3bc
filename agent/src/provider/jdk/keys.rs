//! Key pairs that live in numbered slots of one thread of the JVM.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use pqmesh_measurement::Sizes;

use super::connection::{Connection, Request};
use crate::provider::standard::Standard;
use crate::provider::{Fault, KeyPair, Result, Verifier, lock};
use crate::stopwatch::Stopwatch;

/// One thread of the JVM, and its slots.
struct Thread {
    connection: Connection,
    slots: u32,
    /// Slots whose keys were dropped. The JVM forgets a key when its slot is used again.
    free_slots: Vec<u32>,
}

impl Thread {
    fn take_slot(&mut self) -> u32 {
        self.free_slots.pop().unwrap_or_else(|| {
            self.slots += 1;
            self.slots
        })
    }
}

/// Makes key pairs of one algorithm.
pub(super) struct Generator {
    thread: Arc<Mutex<Thread>>,
    standard: &'static Standard,
}

impl Generator {
    /// `connection` must have selected that algorithm.
    pub(super) fn new(connection: Connection, standard: &'static Standard) -> Self {
        let thread = Thread {
            connection,
            slots: 0,
            free_slots: Vec::new(),
        };
        Self {
            thread: Arc::new(Mutex::new(thread)),
            standard,
        }
    }

    pub(super) fn standard(&self) -> &'static Standard {
        self.standard
    }

    pub(super) fn generate(&self, watch: &mut Stopwatch) -> Result<Keys> {
        let mut thread = lock(&self.thread);
        let slot = thread.take_slot();

        watch.time_remote(|| thread.connection.call(Request::Keygen, slot, &[], &[]))?;
        Ok(Keys {
            thread: self.thread.clone(),
            standard: self.standard,
            slot,
        })
    }

    /// How long the JIT compiler has worked since the JVM started.
    pub(super) fn compile_time(&self) -> Result<Duration> {
        let answer = lock(&self.thread)
            .connection
            .ask(Request::CompileTime, "")?;
        let millis = answer
            .parse()
            .map_err(|_| Fault::internal("the JVM does not tell its compile time"))?;
        Ok(Duration::from_millis(millis))
    }
}

pub(super) struct Keys {
    thread: Arc<Mutex<Thread>>,
    standard: &'static Standard,
    slot: u32,
}

impl KeyPair for Keys {
    fn sizes(&self) -> Sizes {
        self.standard.sizes()
    }

    fn produce(
        &mut self,
        message: &[u8],
        output: &mut Vec<u8>,
        watch: &mut Stopwatch,
    ) -> Result<()> {
        let connection = &mut lock(&self.thread).connection;
        let answer =
            watch.time_remote(|| connection.call(Request::Produce, self.slot, message, &[]))?;

        output.extend_from_slice(answer);
        Ok(())
    }

    fn check(&mut self, message: &[u8], output: &[u8], watch: &mut Stopwatch) -> Result<bool> {
        let connection = &mut lock(&self.thread).connection;
        let answer =
            watch.time_remote(|| connection.call(Request::Check, self.slot, message, output))?;
        Ok(answer == [1])
    }

    fn public_key(&mut self) -> Result<Vec<u8>> {
        self.standard
            .bare_key(&self.call_untimed(Request::Export, &[])?)
    }

    fn verifier(&mut self, public_key: &[u8]) -> Result<Verifier> {
        let own = self.call_untimed(Request::Export, &[])?;
        let mut other = Self {
            thread: self.thread.clone(),
            standard: self.standard,
            slot: lock(&self.thread).take_slot(),
        };
        other.call_untimed(
            Request::Import,
            &self.standard.with_bare_key(&own, public_key)?,
        )?;

        Ok(Box::new(move |message, signature, watch| {
            other.check(message, signature, watch)
        }))
    }
}

impl Keys {
    fn call_untimed(&self, request: Request, argument: &[u8]) -> Result<Vec<u8>> {
        let connection = &mut lock(&self.thread).connection;
        let (answer, _) = connection.call(request, self.slot, argument, &[])?;
        Ok(answer.to_vec())
    }
}

impl Drop for Keys {
    fn drop(&mut self) {
        lock(&self.thread).free_slots.push(self.slot);
    }
}
