"""A collector with a crowd of agents, the table over all that they stored, and an idle agent."""

import json
import os
import resource
import sqlite3
import subprocess
import tempfile
import time
from contextlib import closing
from pathlib import Path

from processes import cpu_seconds, memory_mb, pqmesh, rows, running
from timing import PQMESH, ROOT, report, timed

IDLE_SECONDS = 45


def commits_per_second(path: Path) -> float:
    """The baseline: one durable SQLite commit for each result of the same size, with no network."""
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE results (histogram)")
        began = time.perf_counter()
        for _ in range(1000):
            database.execute("INSERT INTO results VALUES (?)", [os.urandom(1500)])
        return 1000 / (time.perf_counter() - began)


def crowd(program: str, directory: Path, agents: int, results: int) -> None:
    with running(directory, "collector", "--listen", "127.0.0.1:0") as collector:
        command = [program, pqmesh(directory, "token").strip(), str(agents), str(results)]
        with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as clients:
            assert clients.stdout
            seconds = float(clients.stdout.readline())
            connected = sum(node["connected"] for node in rows(directory, "nodes", "nodes"))
            report(
                f"collector's peak memory, {connected} agents connected",
                f"{memory_mb(collector, 'VmHWM'):.0f} MB",
                "under 500",
            )
    with closing(sqlite3.connect(directory / "pqmesh.db")) as database:
        began = time.perf_counter()
        stored = sum(1 for _ in database.execute("SELECT * FROM results JOIN crypto ON result = seq"))
        scan = time.perf_counter() - began
    rate, baseline = stored / seconds, commits_per_second(directory / "baseline.db")
    report(f"{stored} results committed", f"{rate:.0f} a second, {rate / baseline:.1f} times one commit each", "10,000")
    table = timed(PQMESH, "--dir", directory, "table", "crypto", repeats=3)
    figures = f"{table.seconds:.2f} s, {table.peak_mb:.0f} MB, {table.seconds / scan:.1f} times Python's bare scan"
    report("table crypto over them", figures, "under 2 s")


def idle_agent(scratch: Path) -> None:
    with (
        running(scratch / "idle", "collector", "--listen", "127.0.0.1:0"),
        running(scratch / "agent", "agent", "--join", pqmesh(scratch / "idle", "token").strip()) as agent,
    ):
        pqmesh(scratch / "idle", "campaign", "--quick", "--algorithms", "ML-DSA-65")
        before = cpu_seconds(agent)
        time.sleep(IDLE_SECONDS)
        share = (cpu_seconds(agent) - before) / IDLE_SECONDS
        report("idle agent, after a campaign", f"{memory_mb(agent):.1f} MB, {share:.4%} of a core", "20 MB, 0.1%")


def main() -> None:
    resource.setrlimit(resource.RLIMIT_NOFILE, (resource.getrlimit(resource.RLIMIT_NOFILE)[1],) * 2)
    build = ["cargo", "build", "--release", "--locked", "--bench", "crowd", "--message-format", "json"]
    built = map(json.loads, subprocess.run(build, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout.splitlines())
    program = next(item["executable"] for item in built if item.get("executable") and item["target"]["name"] == "crowd")
    # Not under /tmp, which may be held in memory, where a commit costs nothing.
    with tempfile.TemporaryDirectory(dir=ROOT / "target") as scratch:
        crowd(program, Path(scratch, "small"), 100, 10_000)
        crowd(program, Path(scratch, "large"), 1000, 100_000)
        idle_agent(Path(scratch))
