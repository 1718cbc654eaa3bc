//! The agent's end of a rehearsal's signing units.

use std::collections::HashSet;
use std::io;
use std::time::Duration;

use pqmesh_measurement::rehearsal::Script;
use prost::Message;
use tokio::io::{AsyncReadExt, AsyncWriteExt, BufReader};
use tokio::net::{UnixListener, UnixStream};

use super::settings::Settings;
use super::unit::{Crew, Done, Order, PublicKeys, READ_BUFFER_BYTES, Ready, with_length};
use super::worker::{Request, Worker};
use crate::host::pressure;
use crate::provider::{Fault, Result};

/// The process in which the units run. It is killed when this is dropped.
pub(crate) struct Units {
    worker: Worker,
    /// By algorithm.
    pub(crate) providers: Vec<String>,
}

/// One unit.
pub(crate) struct Unit {
    socket: BufReader<UnixStream>,
    /// By algorithm.
    pub(crate) public_keys: Vec<Vec<u8>>,
    /// The numbers of the keys that it has been given.
    known_keys: HashSet<u32>,
}

impl Units {
    /// Starts so many units, each with a key for every algorithm of the script.
    pub(crate) async fn start(
        script: &Script,
        count: usize,
        settings: &Settings,
    ) -> Result<(Self, Vec<Unit>)> {
        settings.check_login(script.provider.as_deref())?;

        let folder = tempfile::tempdir().map_err(socket_fault)?;
        let socket = folder.path().join("units");
        let listener = UnixListener::bind(&socket).map_err(socket_fault)?;
        let request = Request::Units(Crew {
            socket,
            count,
            algorithms: script.algorithms().into_iter().cloned().collect(),
            provider: script.provider.clone(),
        });

        let mut worker = Worker::start(&settings.config).await?;
        let started = tokio::try_join!(
            worker.ask::<Ready>(&request, Script::MAX_PREPARATION),
            accept(&listener, count),
        );
        let (ready, units) = started.inspect_err(|fault| settings.note_login(fault))?;

        let providers = ready.providers;
        Ok((Self { worker, providers }, units))
    }

    /// For how long the units have so far been ready to run without a core.
    pub(crate) fn run_queue_wait(&self) -> Option<Duration> {
        pressure::run_queue_wait_of(self.worker.process_id()?)
    }
}

async fn accept(listener: &UnixListener, count: usize) -> Result<Vec<Unit>> {
    let mut units = Vec::new();
    while units.len() < count {
        let (socket, _) = listener.accept().await.map_err(socket_fault)?;
        let mut socket = BufReader::with_capacity(READ_BUFFER_BYTES, socket);
        let public: PublicKeys = read(&mut socket).await.map_err(socket_fault)?;
        units.push(Unit {
            socket,
            public_keys: public.keys,
            known_keys: HashSet::new(),
        });
    }
    Ok(units)
}

impl Unit {
    /// Has the unit carry out an order. `public_key` is the one that it is to verify with.
    pub(crate) async fn carry_out(&mut self, order: &mut Order, public_key: &[u8]) -> Result<Done> {
        if order
            .verify_with
            .is_some_and(|it| self.known_keys.insert(it))
        {
            order.public_key = public_key.to_vec();
        }

        let exchange = async {
            self.socket.write_all(&with_length(order)).await?;
            read::<Done>(&mut self.socket).await
        };
        match exchange.await {
            Ok(done) if done.fault.is_empty() => Ok(done),
            Ok(done) => Err(Fault::internal(done.fault)),
            Err(_) => Err(Fault::internal("the provider crashed its worker process")),
        }
    }
}

async fn read<T: Message + Default>(socket: &mut BufReader<UnixStream>) -> io::Result<T> {
    let mut bytes = vec![0; socket.read_u32().await? as usize];
    socket.read_exact(&mut bytes).await?;
    Ok(T::decode(bytes.as_slice())?)
}

fn socket_fault(error: io::Error) -> Fault {
    Fault::new(
        format!("cannot connect to the units: {error}"),
        "give the agent a temporary folder that it can write to, and enough open files",
    )
}
