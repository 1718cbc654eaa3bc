"""The event engine against SimPy, for speed and for agreement; its growth with days; and the capacity search."""

import json
import re
import statistics
import sys
import tempfile
from pathlib import Path

from timing import PQMESH, ROOT, Timed, report, timed

SIMPY = ROOT / "benchmarks/baselines/simpy_day.py"
SIMPY_PAYMENTS = 200_000
PER_SECOND = 268
PERCENTILES = ("p50_ms", "p95_ms", "p99_ms")


def events(data: Path, *options: str | Path, repeats: int = 1) -> Timed:
    return timed(PQMESH, "--dir", data, "simulate", "--engine", "events", "--format", "json", *options, repeats=repeats)


def payments_per_second(run: Timed) -> float:
    return sum(row["payments"] for row in run.rows("latency")) / run.seconds


def speed(data: Path) -> None:
    baseline = json.loads(timed(sys.executable, SIMPY, repeats=3).stdout)["payments_per_second"]
    report("simpy_day.py", f"{baseline:,} payments a second")
    for algorithm, ratio, limit in (("ML-DSA-65", "800", "100 MB"), ("SPHINCS+-SHA2-128s", "300", "250 MB")):
        day = events(data, "--profile", "paper", "--algorithms", algorithm, "--scenario", "christmas", repeats=3)
        report(
            f"a Christmas day, {algorithm}",
            f"{day.seconds:.2f} s, {payments_per_second(day) / baseline:.0f} times SimPy",
            ratio,
        )
        report("  peak memory", f"{day.peak_mb:.0f} MB", f"under {limit}")
    for days in (4, 32, 365):
        run = events(data, "--profile", "paper", "--algorithms", "ML-DSA-65", "--days", str(days))
        figures = f"{run.seconds:.1f} s, {run.seconds / days:.3f} s a day, {run.peak_mb:.0f} MB"
        report(f"{days} normal days", figures, "60 s" if days == 365 else "")
    stopped = events(data, "--profile", "paper", "--algorithms", "SPHINCS+-SHA2-128s", "--days", "365")
    report("a backlog that grows to the limit", f"{stopped.seconds:.1f} s, {stopped.peak_mb:.0f} MB", "under 1 GB")
    capacity = timed(PQMESH, "--dir", data, "capacity", "--profile", "paper", repeats=3)
    report("capacity --profile paper", f"{capacity.seconds:.1f} s", "5 s")


def agreement(data: Path) -> None:
    """Both at the Christmas peak rate all day. SimPy's sampling error is the spread of our own runs of its length."""
    flat = re.sub(r"time_of_day = \[.*?\n\]", "", timed(PQMESH, "model").stdout, flags=re.DOTALL)
    model, times = data / "flat.toml", data / "times.csv"
    model.write_text(flat.replace("per_day = 5_200_000", f"per_day = {PER_SECOND * 86_400}"))
    as_short = ("--burst", f"0@00:{SIMPY_PAYMENTS // PER_SECOND // 60}:{SIMPY_PAYMENTS // PER_SECOND % 60}-24:00")
    for name, sign_ms in (("low load", 0.281), ("hub at 90%", 0.9 * 2000 / PER_SECOND - 0.102)):
        rows = f"ML-DSA-65,sign,{sign_ms},{0.6 * sign_ms}\nML-DSA-65,verify,0.102,0.0102\n"
        times.write_text("algorithm,operation,mean_ms,sd_ms\n" + rows)
        profile = name.split()[0]
        timed(PQMESH, "--dir", data, "import", times, "--platform", profile)
        options = ("--model", model, "--profile", profile, "--algorithms", "ML-DSA-65")
        ours = events(data, *options).rows("latency")[0]
        short = [events(data, *options, *as_short, "--seed", str(seed)).rows("latency")[0] for seed in range(20)]
        theirs = json.loads(timed(sys.executable, SIMPY, str(SIMPY_PAYMENTS), str(PER_SECOND), str(sign_ms)).stdout)
        for column in PERCENTILES:
            error = statistics.stdev(row[column] for row in short)
            figures = f"{ours[column]:.2f} against {theirs[column]:.2f} ± {error:.2f}"
            report(f"{name}, {column}: pqmesh against SimPy", figures, "within 3 standard errors")


def main() -> None:
    with tempfile.TemporaryDirectory() as data:
        agreement(Path(data))
        speed(Path(data))
