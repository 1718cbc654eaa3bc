"""Mean round trips against iputils' ping, between two network namespaces, on a bare and on a delayed link."""

import os
import re
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path
from statistics import mean

import wires
from processes import pqmesh, rows, running
from timing import report

ECHOES, INTERVAL_MS, ROUNDS = 100, 20, 3


def iputils_ms(here: list[str], address: str) -> float:
    command = [*here, "ping", "-q", f"-c{ECHOES}", f"-i{INTERVAL_MS / 1000}", address]
    summary = subprocess.run(command, check=True, capture_output=True, text=True, env=os.environ | {"LC_ALL": "C"})
    return float(re.findall(r"= [\d.]+/([\d.]+)/", summary.stdout)[0])


def main() -> None:
    if not wires.is_root():
        return
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        near, far = wires.host(stack, "near"), wires.host(stack, "far")
        wires.link(stack, 1, near, far)
        wires.link(stack, 2, near, far, "-d 5")
        here = wires.on(near)

        collector, plan = scratch / "collector", scratch / "plan.toml"
        stack.enter_context(running(collector, "collector", under=here))
        token = pqmesh(collector, "token", under=here).strip()
        stack.enter_context(running(scratch / "agent", "agent", "--rtt-only", "--join", token, under=here))
        for link, address in [("bare", "10.77.1.2"), ("delayed", "10.77.2.2")]:
            plan.write_text(
                f"[mesh]\nechoes = {ECHOES}\ninterval_ms = {INTERVAL_MS}\ntargets = [{{ address = '{address}' }}]"
            )
            ours, theirs = [], []
            for _ in range(ROUNDS):
                ours.append(rows(collector, "rtt", "campaign", "--plan", plan, under=here)[0]["mean_ms"])
                theirs.append(iputils_ms(here, address))
            figures = f"{mean(ours):.3f} ms, iputils {mean(theirs):.3f} ms: {(mean(ours) - mean(theirs)) * 1e3:+.0f} µs"
            report(f"mean round trip, {link} link", figures, f"within {max(50, mean(theirs) * 20):.0f} µs")
