//! A node whose only way out is Tinyproxy.

use super::{Fleet, short_runs};
use crate::background::{Background, wait_until};
use crate::network::Network;
use crate::output::{assert_contains, table};
use crate::prerequisites::needs_root;
use crate::user::{Outcome, words};

const PASSWORD: &str = "Open-Sesame";
const PROXY_HOST: usize = 1;
const INSIDE_HOST: usize = 2;

/// A collector that the host inside cannot reach, and a proxy that it can.
struct Bank {
    _proxy: Background,
    fleet: Fleet,
    network: Network,
}

impl Bank {
    fn new() -> Self {
        let network = Network::new(3);
        let inside = network.address(INSIDE_HOST);
        network.filter(0, &format!("ip saddr {inside} meta l4proto tcp reject"));
        let fleet = Fleet::on_network(&network);

        let config = format!("Port 3128\nConnectPort 7443\nBasicAuth teller {PASSWORD}\n");
        fleet.user.write("proxy.conf", config);
        let mut command = network.command(PROXY_HOST);
        command.args(["tinyproxy", "-d", "-c"]);
        command.arg(fleet.user.path("proxy.conf"));

        let bank = Self {
            _proxy: Background::start(command),
            fleet,
            network,
        };
        bank.wait_for_port(PROXY_HOST, 3128);
        bank
    }

    fn wait_for_port(&self, host: usize, port: u16) {
        wait_until("the port", || {
            let listening = self.network.run(host, &["ss", "-Hltn"]);
            listening.contains(&format!(":{port} "))
        });
    }

    fn proxy(&self, password: &str) -> String {
        let address = self.network.address(PROXY_HOST);
        format!("HTTPS_PROXY=http://teller:{password}@{address}:3128")
    }

    /// What runs a command inside, with those variables.
    fn inside<'a>(&'a self, variables: &[&'a str]) -> Vec<&'a str> {
        let clean = ["env", "-u", "NO_PROXY", "-u", "no_proxy"];
        [&self.network.on(INSIDE_HOST)[..], &clean, variables].concat()
    }

    fn list_nodes(&self, variables: &[&str]) -> Outcome {
        let wrapper = self.inside(variables);
        Outcome::of(&mut self.fleet.user.command_under(&wrapper, &["nodes"]))
    }
}

#[test]
fn agents_and_operators_tunnel_and_no_log_has_the_password() {
    if !needs_root() {
        return;
    }
    let bank = Bank::new();
    let proxy = bank.proxy(PASSWORD);

    let agent = bank.fleet.agent(&bank.inside(&[&proxy]), "inside", &[]);
    let output = bank.fleet.campaign(&short_runs(1));
    assert_eq!(table(&output, "campaign")[0]["state"], "complete");
    assert_contains(&bank.list_nodes(&[&proxy]).success(), "inside");

    // The proxy's address is not the node's, so nobody is to ping it.
    assert!(bank.fleet.rows(&["nodes"], "nodes")[0]["address"].is_null());

    let exempt = bank.list_nodes(&[&proxy, "NO_PROXY=example.org,10.77.0.0/24"]);
    let exempt = exempt.failure(1);
    assert!(!exempt.contains("proxy"), "{exempt}");

    let wrong = bank.list_nodes(&[&bank.proxy("Open-Sesame-2")]).failure(1);
    assert_contains(&wrong, "a user and a password");

    let malformed = bank
        .list_nodes(&[&proxy.replace("http:", "socks5:")])
        .failure(1);
    assert_contains(&malformed, "HTTPS_PROXY is not of the form");

    let logs = [agent.log(), exempt, wrong, malformed].concat();
    assert!(!logs.contains(PASSWORD), "{logs}");
}

#[test]
fn a_proxy_that_intercepts_tls_is_refused_and_named() {
    if !needs_root() {
        return;
    }
    let bank = Bank::new();

    // The proxy's tunnels now end at a TLS server with another certificate.
    let line = "--dir other collector --listen 127.0.0.1:9443";
    let on_proxy = bank.network.on(PROXY_HOST);
    let other = Background::start(bank.fleet.user.command_under(&on_proxy, &words(line)));
    other.wait_for_log("listening on ");
    let divert = "add table ip divert; \
                  add chain ip divert out { type nat hook output priority -100; }; \
                  add rule ip divert out tcp dport 7443 dnat to 127.0.0.1:9443";
    bank.network.run(PROXY_HOST, &["nft", divert]);

    let error = bank.list_nodes(&[&bank.proxy(PASSWORD)]).failure(1);

    assert_contains(&error, "the proxy 10.77.0.2:3128 intercepts TLS");
}
