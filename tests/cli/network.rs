//! Test hosts: network namespaces on a bridge that has a namespace of its own, so nothing touches the real network.

use std::process::Command;
use std::sync::atomic::{AtomicU32, Ordering};

use crate::user::Outcome;

/// Hosts 0 to n-1, at 10.77.0.1 and fd77::1 onwards. They are removed when this is dropped. Needs root.
pub(crate) struct Network {
    switch: String,
    hosts: Vec<String>,
}

fn ip(line: &str) {
    Outcome::of(Command::new("ip").args(line.split(' '))).success();
}

impl Network {
    pub(crate) fn new(hosts: usize) -> Self {
        static SERIAL: AtomicU32 = AtomicU32::new(0);
        let switch = format!("pqmesh-{}-{}", std::process::id(), SERIAL.fetch_add(1, Ordering::Relaxed));
        let network = Self { hosts: (0..hosts).map(|host| format!("{switch}-{host}")).collect(), switch };
        let switch = &network.switch;
        ip(&format!("netns add {switch}"));
        ip(&format!("-n {switch} link add br0 up type bridge"));
        for (host, name) in network.hosts.iter().enumerate() {
            ip(&format!("netns add {name}"));
            ip(&format!("-n {switch} link add port{host} master br0 up type veth peer name eth0 netns {name}"));
            ip(&format!("-n {name} address add {}/24 dev eth0", network.address(host)));
            ip(&format!("-n {name} address add {}/64 dev eth0 nodad", network.address_v6(host)));
            ip(&format!("-n {name} link set eth0 up"));
            ip(&format!("-n {name} link set lo up"));
        }
        network
    }

    pub(crate) fn address(&self, host: usize) -> String {
        format!("10.77.0.{}", host + 1)
    }

    pub(crate) fn address_v6(&self, host: usize) -> String {
        format!("fd77::{}", host + 1)
    }

    /// The words that run a program on that host.
    pub(crate) fn on(&self, host: usize) -> [&str; 4] {
        ["ip", "netns", "exec", &self.hosts[host]]
    }

    /// Runs a program on that host, which must succeed.
    pub(crate) fn run(&self, host: usize, words: &[&str]) -> String {
        Outcome::of(Command::new("ip").args(&self.on(host)[1..]).args(words)).success()
    }
}

impl Drop for Network {
    fn drop(&mut self) {
        for name in self.hosts.iter().chain([&self.switch]) {
            let _ = Command::new("ip").args(["netns", "delete", name]).status();
        }
    }
}
