//! The signing units of a rehearsal, inside the worker process. Each is a thread with keys of its
//! own and a socket to the agent, on which it takes one [`Order`] at a time.

use std::collections::HashMap;
use std::io::{self, BufReader, Read, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::thread;

use pqmesh_measurement::Algorithm;
use prost::Message;
use serde::{Deserialize, Serialize};

use super::threads::STACK_BYTES;
use crate::provider::{Config, Fault, KeyPair, Result, Selection, Verifier};
use crate::stopwatch::Stopwatch;

/// Holds most orders and answers, so that one read takes a whole one.
pub(super) const READ_BUFFER_BYTES: usize = 32 << 10;

/// The units to start.
#[derive(Serialize, Deserialize)]
pub(super) struct Crew {
    /// Where each connects.
    pub(super) socket: PathBuf,
    pub(super) count: usize,
    /// Each unit gets a key pair of each. Orders name them by position.
    pub(super) algorithms: Vec<Algorithm>,
    pub(super) provider: Option<String>,
}

/// What the worker answers once all units have their keys.
#[derive(Serialize, Deserialize)]
pub(super) struct Ready {
    /// By algorithm.
    pub(super) providers: Vec<String>,
}

/// What a unit says first.
#[derive(Message)]
pub(super) struct PublicKeys {
    /// By algorithm.
    #[prost(bytes = "vec", repeated, tag = "1")]
    pub(super) keys: Vec<Vec<u8>>,
}

/// One job: verify, sign, or the one and then the other.
#[derive(Message)]
pub(crate) struct Order {
    #[prost(bytes = "vec", tag = "1")]
    pub(crate) message: Vec<u8>,
    #[prost(bytes = "vec", tag = "2")]
    pub(crate) signature: Vec<u8>,
    /// The number of the key to verify with, if it is to verify.
    #[prost(uint32, optional, tag = "3")]
    pub(crate) verify_with: Option<u32>,
    /// The algorithm of that key.
    #[prost(uint32, tag = "4")]
    pub(crate) key_algorithm: u32,
    /// That key itself, the first time that this unit needs it.
    #[prost(bytes = "vec", tag = "5")]
    pub(crate) public_key: Vec<u8>,
    /// The algorithm to sign with, if it is to sign.
    #[prost(uint32, optional, tag = "6")]
    pub(crate) sign_with: Option<u32>,
    /// Goes into the message before it is signed, so that no two signatures are of the same one.
    #[prost(fixed64, tag = "7")]
    pub(crate) stamp: u64,
}

impl Order {
    /// Makes the message the one that is signed.
    pub(crate) fn apply_stamp(&mut self) {
        for (byte, stamp) in self.message.iter_mut().zip(self.stamp.to_le_bytes()) {
            *byte = stamp;
        }
    }
}

/// A unit's answer to an order.
#[derive(Message)]
pub(crate) struct Done {
    /// The signature did not verify, so nothing was signed.
    #[prost(bool, tag = "1")]
    pub(crate) is_refused: bool,
    #[prost(bytes = "vec", tag = "2")]
    pub(crate) signature: Vec<u8>,
    #[prost(uint64, tag = "3")]
    pub(crate) verify_ns: u64,
    #[prost(uint64, tag = "4")]
    pub(crate) sign_ns: u64,
    /// Why the library failed; empty if it did not.
    #[prost(string, tag = "5")]
    pub(super) fault: String,
}

/// A message after its length, so that one write sends it.
pub(super) fn with_length(message: &impl Message) -> Vec<u8> {
    let length = message.encoded_len();
    let mut bytes = Vec::with_capacity(size_of::<u32>() + length);
    bytes.extend((length as u32).to_be_bytes());
    message.encode(&mut bytes).expect("a vector grows");
    bytes
}

impl Crew {
    /// Makes the keys, and starts the threads. They end with their sockets.
    pub(super) fn start(&self, config: &Config) -> Result<Ready> {
        let mut selections = Vec::new();
        for algorithm in &self.algorithms {
            selections.push(Selection::of(algorithm, self.provider.as_deref(), config)?);
        }

        for _ in 0..self.count {
            let mut keys = Vec::new();
            let mut public = PublicKeys::default();
            for selection in &selections {
                let mut key = (selection.scheme()?.keygen)(&mut Stopwatch::default())?;
                public.keys.push(key.public_key()?);
                keys.push(key);
            }
            self.spawn(keys, &public).map_err(|error| {
                let reason = format!("cannot start a unit: {error}");
                Fault::new(reason, "check the node's limits on threads and open files")
            })?;
        }

        let providers = selections.iter().map(Selection::provider).collect();
        Ok(Ready { providers })
    }

    fn spawn(&self, keys: Vec<Box<dyn KeyPair>>, public: &PublicKeys) -> io::Result<()> {
        let mut socket = UnixStream::connect(&self.socket)?;
        socket.write_all(&with_length(public))?;

        let thread = thread::Builder::new().stack_size(STACK_BYTES);
        thread.spawn(move || serve(socket, keys)).map(drop)
    }
}

fn serve(socket: UnixStream, keys: Vec<Box<dyn KeyPair>>) -> io::Result<()> {
    let mut socket = BufReader::with_capacity(READ_BUFFER_BYTES, socket);
    let mut signer = Signer {
        keys,
        verifiers: HashMap::new(),
    };

    loop {
        let mut length = [0; size_of::<u32>()];
        socket.read_exact(&mut length)?;
        let mut order = vec![0; u32::from_be_bytes(length) as usize];
        socket.read_exact(&mut order)?;

        let done = signer.carry_out(Order::decode(order.as_slice())?);
        let done = done.unwrap_or_else(|fault| Done {
            fault: fault.reason,
            ..Done::default()
        });
        socket.get_mut().write_all(&with_length(&done))?;
    }
}

struct Signer {
    /// By algorithm.
    keys: Vec<Box<dyn KeyPair>>,
    /// By the key's number. Each is parsed once, as a server that knows its peers would.
    verifiers: HashMap<u32, Verifier>,
}

impl Signer {
    fn carry_out(&mut self, mut order: Order) -> Result<Done> {
        let mut done = Done::default();

        if let Some(number) = order.verify_with {
            if !self.verifiers.contains_key(&number) {
                let like = &mut self.keys[order.key_algorithm as usize];
                let verifier = like.verifier(&order.public_key)?;
                self.verifiers.insert(number, verifier);
            }
            let verify = self.verifiers.get_mut(&number).expect("it was just made");

            let mut watch = Stopwatch::default();
            done.is_refused = !verify(&order.message, &order.signature, &mut watch)?;
            done.verify_ns = watch.elapsed().as_nanos() as u64;
        }

        if let Some(algorithm) = order.sign_with.filter(|_| !done.is_refused) {
            order.apply_stamp();

            let mut watch = Stopwatch::default();
            let key = &mut self.keys[algorithm as usize];
            key.produce(&order.message, &mut done.signature, &mut watch)?;
            done.sign_ns = watch.elapsed().as_nanos() as u64;
        }
        Ok(done)
    }
}
