"""Each job at its usual size and at ten times that. Neither CPU time nor memory should grow faster than the job."""

import random
import re
import tempfile
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path

from processes import pqmesh, running
from timing import PQMESH, Timed, report, timed

SIGNATURES = ["ECDSA-P256", "ML-DSA-44", "ML-DSA-65", "ML-DSA-87", "Falcon-512", "Falcon-1024"]

# Given an empty data directory and a size: each command's name, the size of its job, and what it cost.
Costs = Iterator[tuple[str, int, Timed]]


def cost(data: Path, *args: str | Path, repeats: int = 1) -> Timed:
    return timed(PQMESH, "--dir", data, *args, repeats=repeats)


def write(path: Path, lines: Iterable[str]) -> Path:
    path.write_text("".join(f"{line}\n" for line in lines))
    return path


def model(data: Path, pattern: str, replacement: str) -> Path:
    """The built-in model with its first match of `pattern` replaced."""
    text, found = re.subn(pattern, replacement, pqmesh(data, "model"), count=1, flags=re.DOTALL)
    if not found:
        raise RuntimeError(f"the model has no {pattern}")
    return write(data / "model.toml", [text])


def measure(data: Path, platforms: int, runs: int) -> int:
    """Stores that many runs of signing and verifying on each platform, and returns the number of results."""
    draw = random.Random(1)
    rows = [
        f"p{platform},{algorithm},{operation},1000,{draw.uniform(90, 110):.3f},20"
        for platform in range(platforms)
        for algorithm in SIGNATURES
        for operation in ("sign", "verify")
        for _ in range(runs)
    ]
    pqmesh(data, "import", write(data / "runs.csv", ["platform,algorithm,operation,samples,mean_us,sd_us", *rows]))
    return len(rows)


def days(data: Path, count: int) -> Costs:
    yield "simulate", count, cost(data, "simulate", "--days", str(count))


def sample(data: Path, payments: int) -> Costs:
    path = model(data, r"\nsample = \{ per_day = [0-9_]+", f"\nsample = {{ per_day = {payments}")
    yield "simulate", payments, cost(data, "simulate", "--model", path)


def institutions(data: Path, count: int) -> Costs:
    banks = ", ".join(f'{{ name = "bank{bank}", share = {1 / count}, city = "Sydney" }}' for bank in range(count))
    path = model(data, r"\ninstitutions = \[.*?\n\]", f"\ninstitutions = [{banks}]")
    yield "simulate", count, cost(data, "simulate", "--model", path)
    events = ("simulate", "--engine", "events", "--algorithms", "ML-DSA-65", "--model", path)
    yield "simulate --engine events", count, cost(data, *events)


def platforms(data: Path, count: int) -> Costs:
    measure(data, count, runs=30)
    yield "simulate", count, cost(data, "simulate")
    yield "table crypto", count, cost(data, "table", "crypto", repeats=5)
    yield "compare", count, cost(data, "compare", "p0", "p1", repeats=5)
    yield "report --short", count, cost(data, "report", "--short")


def results(data: Path, runs: int) -> Costs:
    """The cost of `pull` is the operator's, without the collector's."""
    count, export = measure(data, 5, runs // (5 * 2 * len(SIGNATURES))), data / "export.json"
    yield "export", count, cost(data, "export", "--output", export)
    yield "import of the export", count, cost(data / "imported", "import", export)
    with running(data, "collector", "--listen", "127.0.0.1:0"):
        pull = cost(data / "pulled", "pull", "--credential", data / "operator.pem", "--format", "json")
    if pull.rows("pull")[0]["new"] != count:
        raise RuntimeError(f"of {count} results, the pull gave {pull.stdout}")
    yield "pull", count, pull


def iterations(data: Path, count: int) -> Costs:
    bench = ("bench", "--algorithms", "ML-DSA-65", "--iterations", str(count), "--budget-ms", "600000")
    yield "bench", count, cost(data, *bench)


def mesh_nodes(data: Path, count: int) -> Costs:
    """The job is the number of ordered pairs."""
    pairs = [f"n{source},n{target},100,10,1" for source in range(count) for target in range(count) if source != target]
    pqmesh(data, "import", write(data / "mesh.csv", ["source,target,samples,mean_ms,sd_ms", *pairs]))
    yield "table rtt", len(pairs), cost(data, "table", "rtt")


def fleet_nodes(data: Path, count: int) -> Costs:
    place = 'provider = "aws"\nregion = "ap-southeast-2"\ninstance_type = "c6i.xlarge"'
    nodes = (f'[[node]]\nname = "n{node}"\n{place}\ncollector = {str(node == 0).lower()}' for node in range(count))
    yield "deploy plan", count, cost(data, "deploy", "plan", write(data / "fleet.toml", nodes), repeats=5)


USUAL: list[tuple[Callable[[Path, int], Costs], int]] = [
    (days, 1000),
    (sample, 10_000),
    (institutions, 13),
    (platforms, 5),
    (results, 12_000),
    (iterations, 1000),
    (mesh_nodes, 30),
    (fleet_nodes, 50),
]


def main() -> None:
    for dimension, size in USUAL:
        print(f"{dimension.__name__.replace('_', ' ')}: {size:,} and {10 * size:,}", flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            usual, tenfold = (list(dimension(Path(tempfile.mkdtemp(dir=scratch)), n)) for n in (size, 10 * size))
        for (command, job, small), (_, larger_job, large) in zip(usual, tenfold, strict=True):
            time = f"{large.cpu_seconds / small.cpu_seconds:.1f}x the CPU time ({large.cpu_seconds:.2f} s)"
            memory = f"{large.peak_mb / small.peak_mb:.1f}x the memory ({large.peak_mb:.0f} MB)"
            report(f"  {command}", f"{time}, {memory}", f"about {larger_job / job:.0f}x at most")
