"""What the verdict and its budgets cost, and reading a recorded day of ten million payments."""

import json
import random
import tempfile
from pathlib import Path

from timing import PQMESH, report, timed

LARGE_DAY = """
version = 1
name = "large"
target_share = 0.99
units.hub = 1000

[[routes]]
name = "pay"
deadline_ms = 1000
per_day = 43_200_000
steps = [{ p50_ms = 300, p99_ms = 900 }, { sign = "hub" }]
"""


def write_stamps(path: Path, rows: int) -> None:
    """One row for each payment, in no order, as a database exports them."""
    generator = random.Random(42)
    seconds = [f"2026-03-02T{s // 3600:02}:{s // 60 % 60:02}:{s % 60:02}.250Z" for s in range(86_400)]
    with path.open("w") as file:
        file.write("id,created_at,amount\n")
        file.writelines(f"{row},{generator.choice(seconds)},12.50\n" for row in range(rows))


def verdicts(data: Path) -> None:
    """With one sampled day, nearly all of the time goes to the verdicts."""
    timed(PQMESH, "--dir", data, "run", "--quick")
    starter = data / "starter.toml"
    starter.write_text(timed(PQMESH, "model", "starter").stdout)

    for name, options, target in (
        ("the profile paper", ("--profile", "paper"), ""),
        ("what run --quick measured", (), "under 1 s"),
        ("the same, on the starter model", ("--model", str(starter)), ""),
    ):
        run = timed(PQMESH, "--dir", data, "simulate", "--days", "1", *options, repeats=3)
        report(f"verdicts and budgets, {name}", f"{run.seconds:.2f} s", target)


def large_day(data: Path) -> None:
    """Nothing queues, so the budget is the 100 ms that the delay leaves, less a few for the spread."""
    model = data / "large.toml"
    model.write_text(LARGE_DAY)
    options = ("--profile", "paper", "--algorithms", "ML-DSA-65", "--days", "1", "--format", "json")

    run = timed(PQMESH, "--dir", data, "simulate", "--model", model, *options)
    verdict = json.loads(run.stdout)["tables"]["verdict"][0]
    report("a day of 43.2 million payments near its target", f"{run.seconds:.1f} s")
    report("its budget", f"{verdict['budget_ms']:.1f} to {verdict['budget_exceeded_ms']:.1f} ms", "just under 100 ms")


def traffic(data: Path) -> None:
    """`study cost` reads the day and simulates nothing."""
    stamps = data / "stamps.csv"
    for rows in (1_000_000, 10_000_000):
        write_stamps(stamps, rows)
        run = timed(PQMESH, "--dir", data, "study", "cost", "--profile", "paper", "--traffic", stamps)
        report(f"--traffic, {rows:,} time stamps", f"{run.seconds:.1f} s, {run.peak_mb:.0f} MB", "linear, under 500 MB")


def main() -> None:
    with tempfile.TemporaryDirectory() as data:
        verdicts(Path(data))
        large_day(Path(data))
        traffic(Path(data))
