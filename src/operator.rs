//! Calls to a collector with an operator's credential.

use std::error::Error as _;
use std::fmt;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Context, anyhow, bail};
use pqmesh_collector::store::Store;
use pqmesh_measurement::Record;
use pqmesh_proto::v1::operator_client::OperatorClient;
use pqmesh_proto::{ClockSkew, Credential, Error, v1};
use tokio::runtime::Runtime;
use tonic::transport::Channel;
use tonic::{Code, Response, Status};

use crate::data::DataDir;
use crate::exit::Exit;
use crate::runtime;

/// How long to wait for a collector that was started a moment ago.
const STARTUP_TIMEOUT: Duration = Duration::from_secs(5);
const RETRY_INTERVAL: Duration = Duration::from_millis(100);
const CALL_TIMEOUT: Duration = Duration::from_secs(120);
const MAX_RESPONSE_BYTES: usize = 64 << 20;
const BRIEF_TOKEN_LIFETIME_S: u64 = 600;
const RESULTS_PER_COMMIT: usize = 5000;

/// Which collector to call, and as whom.
#[derive(clap::Args)]
pub(crate) struct CredentialArgs {
    /// The operator's credential [default: operator.pem in the data directory]
    #[arg(
        long,
        value_name = "FILE",
        env = "PQMESH_CREDENTIAL",
        hide_env_values = true
    )]
    credential: Option<PathBuf>,
}

impl CredentialArgs {
    /// Connects to the collector that the credential names.
    pub(crate) fn connect(&self, data: &DataDir) -> anyhow::Result<Operator> {
        Operator::connect(&self.path(data))
    }

    /// Whether there is a collector to ask: a credential was named, or the data directory has one.
    pub(crate) fn is_available(&self, data: &DataDir) -> bool {
        self.credential.is_some() || self.path(data).exists()
    }

    fn path(&self, data: &DataDir) -> PathBuf {
        match &self.credential {
            Some(path) => path.clone(),
            None => data.path().join(Credential::OPERATOR_FILE),
        }
    }
}

/// An operator's connection to a collector. Its calls block.
pub(crate) struct Operator {
    client: OperatorClient<Channel>,
    channel: Channel,
    runtime: Runtime,
    /// The collector's `HOST:PORT`.
    pub(crate) address: String,
}

/// What a pull found.
#[derive(Default)]
pub(crate) struct Pulled {
    /// How many results the collector sent.
    pub(crate) results: usize,
    /// How many of them the local store did not have.
    pub(crate) new: usize,
}

/// Marks the error of a call that may succeed if it is made again.
#[derive(Debug)]
pub(crate) struct ConnectionLost;

impl fmt::Display for ConnectionLost {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("lost the collector")
    }
}

impl Operator {
    /// Connects with the credential in that file, and waits for a collector that is still starting.
    pub(crate) fn connect(credential: &Path) -> anyhow::Result<Self> {
        let deadline = Instant::now() + STARTUP_TIMEOUT;
        loop {
            let outcome =
                read_credential(credential).and_then(|credential| Self::connect_once(&credential));
            match outcome {
                Err(error) if may_be_starting(&error) && Instant::now() < deadline => {
                    std::thread::sleep(RETRY_INTERVAL);
                }
                outcome => return outcome,
            }
        }
    }

    /// Makes one attempt to connect.
    pub(crate) fn connect_once(credential: &Credential) -> anyhow::Result<Self> {
        // The runtime's thread answers the collector's keepalive between calls.
        let runtime = runtime::background()?;
        let channel = runtime.block_on(credential.connect())?;

        Ok(Self {
            client: OperatorClient::new(channel.clone())
                .max_decoding_message_size(MAX_RESPONSE_BYTES),
            channel,
            runtime,
            address: credential.address.clone(),
        })
    }

    /// Makes one call, with a time limit.
    pub(crate) fn call<T>(
        &self,
        call: impl AsyncFnOnce(&mut OperatorClient<Channel>) -> Result<Response<T>, Status>,
    ) -> anyhow::Result<T> {
        let mut client = self.client.clone();
        let answer = self
            .runtime
            .block_on(async { tokio::time::timeout(CALL_TIMEOUT, call(&mut client)).await });

        match answer {
            Ok(Ok(response)) => Ok(response.into_inner()),
            Ok(Err(status)) => Err(call_error(status)),
            Err(_elapsed) => Err(call_error(Status::deadline_exceeded("it does not answer"))),
        }
    }

    /// How far this machine's clock is from the collector's, if that tells its time.
    pub(crate) fn clock_skew(&self) -> Option<ClockSkew> {
        self.runtime.block_on(ClockSkew::ask(self.channel.clone()))
    }

    /// The enrolled nodes.
    pub(crate) fn nodes(&self) -> anyhow::Result<Vec<v1::Node>> {
        let request = v1::ListNodesRequest {};
        let response = self.call(async |client| client.list_nodes(request).await)?;
        Ok(response.nodes)
    }

    /// A new join token.
    pub(crate) fn token(&self, request: v1::CreateTokenRequest) -> anyhow::Result<String> {
        let response = self.call(async |client| client.create_token(request).await)?;
        Ok(response.token)
    }

    /// A short-lived token for so many agents.
    pub(crate) fn token_for(&self, agents: u32) -> anyhow::Result<String> {
        self.token(v1::CreateTokenRequest {
            address: String::new(),
            lifetime_s: BRIEF_TOKEN_LIFETIME_S,
            uses: Some(agents),
        })
    }

    /// Stops a campaign on all its nodes.
    pub(crate) fn cancel_campaign(&self, id: &str) -> anyhow::Result<v1::Campaign> {
        let request = v1::CampaignRequest { id: id.into() };
        self.call(async |client| client.cancel_campaign(request).await)
    }

    /// Starts a campaign, and does not wait for it.
    pub(crate) fn start_campaign(&self, plan: v1::Plan) -> anyhow::Result<v1::Campaign> {
        self.call(async |client| client.start_campaign(plan).await)
    }

    /// A campaign as it stands now.
    pub(crate) fn campaign(&self, id: &str) -> anyhow::Result<v1::Campaign> {
        let request = v1::CampaignRequest { id: id.into() };
        self.call(async |client| client.get_campaign(request).await)
    }

    /// All of the collector's campaigns.
    pub(crate) fn campaigns(&self) -> anyhow::Result<Vec<v1::Campaign>> {
        let request = v1::ListCampaignsRequest {};
        let stream = self.call(async |client| client.list_campaigns(request).await)?;
        self.messages(stream).collect()
    }

    /// The results of those campaigns, or of all if none is named.
    pub(crate) fn results(
        &self,
        campaigns: Vec<String>,
    ) -> anyhow::Result<impl Iterator<Item = anyhow::Result<Record>>> {
        let request = v1::ReadResultsRequest {
            campaigns,
            all_kinds: true,
        };
        let stream = self.call(async |client| client.read_results(request).await)?;

        Ok(self.messages(stream).map(|message| {
            Record::try_from(message?).context("the collector sent a result that cannot be read")
        }))
    }

    /// Copies every result that `store` lacks: of those campaigns, or of all if none is named.
    pub(crate) fn pull(&self, store: &mut Store, campaigns: Vec<String>) -> anyhow::Result<Pulled> {
        let mut results = self.results(campaigns)?.fuse();
        let mut pulled = Pulled::default();
        loop {
            let batch: Vec<Record> = results
                .by_ref()
                .take(RESULTS_PER_COMMIT)
                .collect::<anyhow::Result<_>>()?;
            if batch.is_empty() {
                return Ok(pulled);
            }

            pulled.results += batch.len();
            pulled.new += store.add(&batch)?;
        }
    }

    /// A response stream as a blocking iterator.
    fn messages<T>(
        &self,
        mut stream: tonic::Streaming<T>,
    ) -> impl Iterator<Item = anyhow::Result<T>> {
        std::iter::from_fn(move || {
            let message = self.runtime.block_on(stream.message());
            message.map_err(call_error).transpose()
        })
    }
}

fn read_credential(path: &Path) -> anyhow::Result<Credential> {
    if !path.exists() {
        bail!(
            "there is no operator's credential at {}; start `pqmesh collector` with this --dir, \
             or bring one from `pqmesh operator NAME`",
            path.display()
        );
    }
    Ok(Credential::read(path)?)
}

/// A collector that is starting may not have written the credential yet, or may not listen yet.
fn may_be_starting(error: &anyhow::Error) -> bool {
    match error.downcast_ref::<Error>() {
        None | Some(Error::Unreachable { .. }) => true,
        Some(_) => false,
    }
}

/// Tells wrong usage and a lost connection from the collector's other refusals.
fn call_error(status: Status) -> anyhow::Error {
    let cause = pqmesh_proto::describe(&status);
    let is_transport_error = status.source().is_some();

    match status.code() {
        Code::NotFound => Exit::Usage(cause).into(),
        Code::Unavailable | Code::Unknown | Code::Cancelled | Code::DeadlineExceeded => {
            anyhow!(cause).context(ConnectionLost)
        }
        _ if is_transport_error => anyhow!(cause).context(ConnectionLost),
        _ => anyhow!(cause),
    }
}
