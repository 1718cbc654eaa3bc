//! TCP probes between agents, and who may use the peer port.

use std::io::{Read, Write};
use std::net::TcpStream;

use serde_json::Value;

use super::Fleet;
use crate::network::Network;
use crate::output::{assert_contains, number, row_where, table};
use crate::prerequisites::needs_root;
use crate::user::{Outcome, words};

const PLAN: &str = "[crypto]\nruns = 0\n[mesh]\nechoes = 3\ninterval_ms = 10\ntimeout_ms = 1500\n\
                    tcp_requests = 5\npayload_bytes = [64, 12288, 20480]\nidle_ms = 700";

/// The link's round trip is 80 ms, and `wirefilter` may be a millisecond early each way.
const LEAST_ROUND_TRIP_MS: f64 = 78.0;

fn probe<'a>(rows: &'a [Value], exchange: &str, payload_bytes: u32) -> &'a Value {
    let mut own = rows.iter().filter(|row| row["exchange"] == exchange);
    own.find(|row| row["payload_bytes"] == payload_bytes)
        .unwrap()
}

#[test]
fn without_icmp_tcp_measures_the_link_and_the_round_trip_that_size_adds() {
    if !needs_root() {
        return;
    }
    let mut network = Network::new(2);
    network.delay(1, 40);
    for host in 0..2 {
        network.filter(host, "icmp type echo-request drop");
        // Other algorithms than the usual one pace, or keep their window while idle.
        network.run(
            host,
            &["sysctl", "-w", "net.ipv4.tcp_congestion_control=reno"],
        );
    }
    let fleet = Fleet::on_network(&network);
    let listening = words("--label city=Sydney --peer-listen 0.0.0.0:7444");
    let _sydney = fleet.agent(&network.on(0), "syd", &listening);
    let _melbourne = fleet.agent(&network.on(1), "mel", &["--label", "city=Melbourne"]);
    assert_eq!(network.run(1, &["ss", "-Hltn"]), "");

    let output = fleet.campaign(PLAN);

    let rows = table(&output, "rtt");
    assert_eq!(row_where(rows, "probe", "icmp")["received"], 0);
    assert_contains(
        &output["warnings"].to_string(),
        "TCP request takes its place",
    );

    // A slow machine only adds to these. `bench_tcp.py` shows that a quiet one adds little.
    for (exchange, bytes, round_trips) in [
        ("warm", 64, 1.0),
        ("warm", 20_480, 1.0),
        ("idle", 12_288, 1.0),
        ("idle", 20_480, 2.0),
        ("new", 64, 3.0),
        ("handshake X25519", 0, 1.0),
        ("handshake X25519MLKEM768", 0, 1.0),
    ] {
        let row = probe(rows, exchange, bytes);
        let least_ms = round_trips * LEAST_ROUND_TRIP_MS;
        assert!(number(row, "min_ms") >= least_ms, "{row}");
    }

    // With a certificate, SPHINCS+ passes the first window, and ML-DSA-44 does not.
    let model = fleet.ok(&["model"]);
    let certified = model.replace("2_048 }", "2_048, carries = 'certificate' }");
    assert_ne!(model, certified);
    fleet.user.write("model.toml", certified);
    let line = "simulate --profile paper --algorithms ML-DSA-44,SPHINCS+-SHA2-128s --days 2 \
                --network measured --model model.toml";
    let mut costs = fleet.rows(&words(line), "messages");
    costs.retain(|row| row["route"] == "RITS");

    let idle_ms = |bytes| number(probe(rows, "idle", bytes), "mean_ms");
    for (cost, probed_bytes) in [(&costs[0], 12_288), (&costs[1], 20_480)] {
        let added_ms = (idle_ms(probed_bytes) - idle_ms(64)).max(0.0);
        let error_ms = number(cost, "size_ms") - added_ms;
        assert!(error_ms.abs() < 1e-6, "{added_ms} ms is not in {cost}");
    }
}

#[test]
fn the_peer_port_answers_no_stranger_and_no_idle_node() {
    let fleet = Fleet::new();
    let agent = fleet.agent(&[], "a", &["--peer-listen", "127.0.0.1:0"]);
    let address = agent.wait_for_log("listening for peers on ");
    let probe = b"\x01\0\0\0\0";

    let mut plain = TcpStream::connect(&address).unwrap();
    plain.write_all(probe).unwrap();
    let mut answer = Vec::new();
    let _ = plain.read_to_end(&mut answer);
    assert!(!answer.starts_with(probe));

    fleet.enrol("revoked", &fleet.token(&[]));
    fleet.ok(&["revoke", "revoked"]);
    fleet.enrol("idle", &fleet.token(&[]));
    fleet.user.write("probe", probe);
    for credential in [
        "revoked/agent.pem",
        "idle/agent.pem",
        "pqmesh-data/operator.pem",
    ] {
        let mut client = std::process::Command::new("openssl");
        client.args(["s_client", "-quiet", "-connect", &address, "-cert"]);
        client.arg(fleet.user.path(credential));
        client.stdin(std::fs::File::open(fleet.user.path("probe")).unwrap());

        let outcome = Outcome::of(&mut client);
        assert_contains(&outcome.stderr, "alert");
        assert_eq!(outcome.stdout, "");
    }
}
