//! A collector and its agents, each a process of the built binary.

mod campaigns;
mod clocks;
mod copies;
mod durability;
mod foreign_clients;
mod live;
mod mesh;
mod probes;
mod proxies;
mod released_agent;
mod submissions;
mod trust;

use std::collections::BTreeSet;
use std::process::Command;

use pqmesh_proto::Credential;
use serde_json::Value;

use crate::background::Background;
use crate::network::Network;
use crate::output::{table, text};
use crate::user::{Outcome, User, stdout_of, words};

/// A running collector and its operator, who share one data directory.
pub(crate) struct Fleet {
    /// The operator. The agents' data directories are in this user's working directory too.
    pub(crate) user: User,
    /// Setting this to `None` kills the collector.
    pub(crate) collector: Option<Background>,
    /// Where the collector listens, as `HOST:PORT`.
    pub(crate) address: String,
    /// What the collector and the operator's commands run under, such as `ip netns exec NAME`.
    wrapper: Vec<String>,
}

impl Fleet {
    /// A collector with an empty data directory, on a free loopback port.
    pub(crate) fn new() -> Self {
        Self::on_loopback(User::new(), &[])
    }

    /// A collector with the data directory of `user` and these options, on a free loopback port.
    pub(crate) fn on_loopback(user: User, options: &[&str]) -> Self {
        Self::start(user, &[], "127.0.0.1:0", options)
    }

    /// A collector with an empty data directory, on port 7443 of the network's host 0.
    pub(crate) fn on_network(network: &Network) -> Self {
        let listen = format!("{}:7443", network.address(0));
        Self::start(User::new(), &network.on(0), &listen, &[])
    }

    fn start(user: User, wrapper: &[&str], listen: &str, options: &[&str]) -> Self {
        let mut fleet = Self {
            user,
            collector: None,
            address: listen.into(),
            wrapper: wrapper.iter().map(|word| word.to_string()).collect(),
        };
        fleet.start_collector(options);
        fleet
    }

    /// Starts the collector, at the address that it had before if this is a restart. One that still
    /// runs gets SIGKILL first.
    pub(crate) fn start_collector(&mut self, options: &[&str]) {
        self.collector = None;

        let args = [&["collector", "--listen", &self.address], options].concat();
        let collector = Background::start(self.command(&args));
        self.address = collector.wait_for_log("listening on ");
        self.collector = Some(collector);
    }

    /// `pqmesh` with these arguments on the collector's host, ready to run.
    fn command(&self, args: &[&str]) -> Command {
        let wrapper: Vec<&str> = self.wrapper.iter().map(String::as_str).collect();
        self.user.command_under(&wrapper, args)
    }

    /// [`User::ok`] on the collector's host.
    #[track_caller]
    pub(crate) fn ok(&self, args: &[&str]) -> String {
        stdout_of(&mut self.command(args))
    }

    /// [`User::json`] on the collector's host.
    #[track_caller]
    pub(crate) fn json(&self, args: &[&str]) -> Value {
        Outcome::of(self.command(args).args(["--format", "json"])).json()
    }

    /// [`User::rows`] on the collector's host.
    #[track_caller]
    pub(crate) fn rows(&self, args: &[&str], name: &str) -> Vec<Value> {
        table(&self.json(args), name).to_vec()
    }

    /// A new enrolment token, made with these options of `pqmesh token`.
    pub(crate) fn token(&self, options: &[&str]) -> String {
        self.ok(&[&["token"], options].concat()).trim().to_owned()
    }

    /// Tries to enrol a node with the data directory `directory`, without starting its agent.
    pub(crate) fn try_enrol(&self, directory: &str, name: &str, token: &str) -> Outcome {
        let mut command = self.command(&["--dir", directory, "agent", "--enrol-only"]);
        Outcome::of(command.args(["--name", name, "--join", token]))
    }

    /// Enrols a node without starting its agent, and returns its credential.
    pub(crate) fn enrol(&self, name: &str, token: &str) -> Credential {
        self.try_enrol(name, name, token).success();
        Credential::read(&self.user.path(&format!("{name}/agent.pem"))).unwrap()
    }

    /// Enrols and starts an agent, and waits until it is connected. Its data directory has its
    /// name.
    pub(crate) fn agent(&self, wrapper: &[&str], name: &str, options: &[&str]) -> Background {
        let token = self.token(&[]);
        let options = [&["--join", &token, "--name", name], options].concat();

        let agent = self.resume(wrapper, name, &options);
        agent.wait_for_log("connected to the");
        agent
    }

    /// Starts an agent from what it has saved in its data directory.
    pub(crate) fn resume(&self, wrapper: &[&str], name: &str, options: &[&str]) -> Background {
        let directory = name.replace('/', "_");
        let args = [&["--dir", &directory, "agent"], options].concat();
        Background::start(self.user.command_under(wrapper, &args))
    }

    /// Starts a campaign from the text of a plan file, and returns its id without waiting.
    pub(crate) fn start_campaign(&self, plan: &str) -> String {
        self.user.write("plan.toml", plan);
        let rows = self.rows(&words("campaign --plan plan.toml --detach"), "campaign");
        text(&rows[0], "campaign").to_owned()
    }

    /// Runs a campaign to its end, and returns its JSON.
    pub(crate) fn campaign(&self, plan: &str) -> Value {
        let id = self.start_campaign(plan);
        self.json(&["campaign", "--attach", &id])
    }

    /// A direct connection to the collector's database.
    pub(crate) fn database(&self) -> rusqlite::Connection {
        rusqlite::Connection::open(self.user.path("pqmesh-data/pqmesh.db")).unwrap()
    }

    /// Counts rows in the database. `from` is a table's name, with or without a `WHERE` clause.
    pub(crate) fn count(&self, from: &str) -> u32 {
        let sql = format!("SELECT count(*) FROM {from}");
        self.database()
            .query_row(&sql, [], |row| row.get(0))
            .unwrap()
    }

    /// The names of the nodes that are connected now.
    pub(crate) fn connected(&self) -> BTreeSet<String> {
        self.rows(&["nodes"], "nodes")
            .iter()
            .filter(|node| node["connected"] == true)
            .map(|node| text(node, "name").to_owned())
            .collect()
    }
}

/// A plan of that many short runs of ECDSA-P256, and no pings.
pub(crate) fn short_runs(runs: u32) -> String {
    format!(
        "[crypto]\nalgorithms = ['p256']\nruns = {runs}\nwarmups = 1\niterations = 20\n\
         [mesh]\nechoes = 0\n"
    )
}
