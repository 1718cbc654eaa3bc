"""Ten minutes of campaigns, with one agent killed after each: memory and file descriptors must stay flat.

The collector is killed and restarted after five minutes. The other two agents live throughout.
"""

import socket
import sqlite3
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

from processes import descriptors, memory_mb, pqmesh, rows, running
from timing import report

HALF_SECONDS = 300
PLAN = (
    "[crypto]\nalgorithms = ['p256', 'ML-DSA-44']\nruns = 2\niterations = 100\n[mesh]\nechoes = 50\ninterval_ms = 20\n"
)


def main() -> None:
    with socket.create_server(("127.0.0.1", 0)) as free:
        listen = f"127.0.0.1:{free.getsockname()[1]}"
    with tempfile.TemporaryDirectory() as name, ExitStack() as steady:
        scratch, campaigns = Path(name), 0
        directory, plan = scratch / "collector", scratch / "plan.toml"
        plan.write_text(PLAN)
        for half in (1, 2):
            with running(directory, "collector", "--listen", listen) as collector:
                join = ("agent", "--join", pqmesh(directory, "token").strip(), "--name")
                if half == 1:
                    agents = [steady.enter_context(running(scratch / node, *join, node)) for node in "ab"]
                samples, end = [], time.monotonic() + HALF_SECONDS
                while time.monotonic() < end:
                    with running(scratch / "c", *join, "c"):
                        rows(directory, "campaign", "campaign", "--plan", plan, "--require-complete")
                        samples.append([(memory_mb(pid), descriptors(pid)) for pid in (collector, agents[0])])
                campaigns += len(samples)
                for who, name in enumerate(("collector", "agent")):
                    points = (samples[len(samples) * quarter // 4 - 1][who] for quarter in (1, 2, 3, 4))
                    report(
                        f"{name}, by quarter of half {half}", ", ".join(f"{mb:.1f} MB {fds} fds" for mb, fds in points)
                    )
        with closing(sqlite3.connect(directory / "pqmesh.db")) as database:
            (stored,) = database.execute("SELECT count(*) FROM results").fetchone()
        report(f"results of {campaigns} campaigns", str(stored), str(campaigns * 3 * (2 * 2 * 3 + 2)))
