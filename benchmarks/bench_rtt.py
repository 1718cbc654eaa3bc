"""Mean round trips against iputils' ping, between two network namespaces, on a bare and on a delayed link."""

import os
import re
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path
from statistics import mean

from processes import pqmesh, rows, running, wait_for
from timing import report

ECHOES, INTERVAL_MS, ROUNDS = 100, 20, 3
HERE, THERE = f"pqmesh-bench-{os.getpid()}-a", f"pqmesh-bench-{os.getpid()}-b"
ON_HERE = ["ip", "netns", "exec", HERE]


def ip(line: str) -> None:
    subprocess.run(["ip", *line.split()], check=True)


def wire(stack: ExitStack, scratch: Path) -> None:
    """10.77.1.2 is behind a veth pair, and 10.77.2.2 behind a VDE wire of 5 ms each way."""
    for namespace in (HERE, THERE):
        ip(f"netns add {namespace}")
        stack.callback(ip, f"netns delete {namespace}")
    ip(f"-n {HERE} link set lo up")
    ip(f"-n {HERE} link add link1 type veth peer name link1 netns {THERE}")
    for namespace, program in [
        (HERE, f"vde_switch --hub --tap link2 --sock {scratch}/hub"),
        (THERE, f"wirefilter -v {scratch}/hub:tap://link2 -d 5"),
    ]:
        ip(f"-n {namespace} tuntap add link2 mode tap")
        command = ["ip", "netns", "exec", namespace, *program.split()]
        stack.callback(
            stack.enter_context(subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.DEVNULL)).kill
        )
        wait_for("the VDE switch", (scratch / "hub/ctl").exists)
    for host, namespace in enumerate((HERE, THERE), 1):
        for link in (1, 2):
            ip(f"-n {namespace} address add 10.77.{link}.{host}/24 dev link{link}")
            ip(f"-n {namespace} link set link{link} up")


def iputils_ms(address: str) -> float:
    command = [*ON_HERE, "ping", "-q", f"-c{ECHOES}", f"-i{INTERVAL_MS / 1000}", address]
    summary = subprocess.run(command, check=True, capture_output=True, text=True, env=os.environ | {"LC_ALL": "C"})
    return float(re.findall(r"= [\d.]+/([\d.]+)/", summary.stdout)[0])


def main() -> None:
    if os.geteuid():
        print("SKIPPED: network namespaces need root")
        return
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        wire(stack, scratch)
        collector, plan = scratch / "collector", scratch / "plan.toml"
        stack.enter_context(running(collector, "collector", under=ON_HERE))
        token = pqmesh(collector, "token", under=ON_HERE).strip()
        stack.enter_context(running(scratch / "agent", "agent", "--rtt-only", "--join", token, under=ON_HERE))
        for link, address in [("bare", "10.77.1.2"), ("delayed", "10.77.2.2")]:
            plan.write_text(
                f"[mesh]\nechoes = {ECHOES}\ninterval_ms = {INTERVAL_MS}\ntargets = [{{ address = '{address}' }}]"
            )
            ours, theirs = [], []
            for _ in range(ROUNDS):
                ours.append(rows(collector, "rtt", "campaign", "--plan", plan, under=ON_HERE)[0]["mean_ms"])
                theirs.append(iputils_ms(address))
            figures = f"{mean(ours):.3f} ms, iputils {mean(theirs):.3f} ms: {(mean(ours) - mean(theirs)) * 1e3:+.0f} µs"
            report(f"mean round trip, {link} link", figures, f"within {max(50, mean(theirs) * 20):.0f} µs")
