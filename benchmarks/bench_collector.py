"""A collector with a crowd of agents, the table over all that they stored, and an idle agent."""

import json
import os
import resource
import sqlite3
import subprocess
import tempfile
import time
from contextlib import ExitStack, closing
from pathlib import Path

from processes import cpu_seconds, memory_mb, pqmesh, rows, running
from timing import PQMESH, ROOT, report, timed

IDLE_SECONDS = 45
RESULTS_PER_BATCH = 3
# A fixed port, since the agents must find the collector again.
LISTEN = "127.0.0.1:17443"


def commits_per_second(path: Path) -> float:
    """The baseline: one durable SQLite commit for each result of the same size, with no network."""
    with closing(sqlite3.connect(path, isolation_level=None)) as database:
        database.executescript("PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL; CREATE TABLE results (histogram)")
        began = time.perf_counter()
        for _ in range(1000):
            database.execute("INSERT INTO results VALUES (?)", [os.urandom(1500)])
        return 1000 / (time.perf_counter() - began)


def count_results(directory: Path) -> tuple[int, float]:
    """How many are stored, and the seconds that Python takes merely to read them."""
    with closing(sqlite3.connect(directory / "pqmesh.db")) as database:
        began = time.perf_counter()
        stored = sum(1 for _ in database.execute("SELECT * FROM results JOIN crypto ON result = seq"))
        return stored, time.perf_counter() - began


def report_memory(directory: Path, collector: int) -> None:
    connected = sum(node["connected"] for node in rows(directory, "nodes", "nodes"))
    report(f"collector's peak memory, {connected} agents connected", f"{memory_mb(collector, 'VmHWM'):.0f} MB", "1 GB")


def report_storing(directory: Path, seconds: float) -> None:
    stored, scan_seconds = count_results(directory)
    rate = stored / seconds
    baseline = commits_per_second(directory / "baseline.db")
    report(f"{stored} results committed", f"{rate:.0f} a second, {rate / baseline:.1f} times one commit each", "10,000")

    table = timed(PQMESH, "--dir", directory, "table", "crypto", repeats=5)
    ratio = table.seconds / scan_seconds
    report("table crypto over them", f"{table.seconds:.2f} s, {table.peak_mb:.0f} MB, {ratio:.1f} times a scan", "0.5 s")


def crowd(program: str, directory: Path, agents: int, results: int) -> None:
    with ExitStack() as stack:
        with running(directory, "collector", "--listen", LISTEN) as collector:
            command = [program, pqmesh(directory, "token").strip(), str(agents), str(results)]
            clients = subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True)
            stack.enter_context(clients)
            assert clients.stdin
            assert clients.stdout
            seconds = float(clients.stdout.readline())
            report_memory(directory, collector)
            report_storing(directory, seconds)

        expected = count_results(directory)[0] + RESULTS_PER_BATCH * agents
        with running(directory, "collector", "--listen", LISTEN) as collector:
            print(file=clients.stdin, flush=True)
            report("all reconnect after a kill, and deliver", f"{float(clients.stdout.readline()):.1f} s")
            report_memory(directory, collector)
            report("results stored", str(count_results(directory)[0]), str(expected))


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
        crowd(program, Path(scratch, "small"), 1000, 100_000)
        crowd(program, Path(scratch, "large"), 10_000, 100_000)
        idle_agent(Path(scratch))
