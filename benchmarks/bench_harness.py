"""What the harness adds to an operation, and how far paced and loaded signing are from a hot loop."""

import tempfile
from typing import Any

from timing import PQMESH, report, timed

ALGORITHMS = ["ECDSA-P256", "ML-DSA-65", "Falcon-512"]
PACE = 50


def signing(*options: str) -> dict[str, dict[str, Any]]:
    with tempfile.TemporaryDirectory() as data:
        run = timed(PQMESH, "--dir", data, "bench", "--algorithms", ",".join(ALGORITHMS), *options, "--format", "json")
    return {row["algorithm"]: row for row in run.rows("crypto") if row["operation"] == "sign"}


def main() -> None:
    with tempfile.TemporaryDirectory() as data:
        [idle] = timed(PQMESH, "--dir", data, "doctor", "--format", "json").rows("harness")
    figure = f"{idle['overhead_ns']:.0f} ns; one step of the clock is {idle['timer_resolution_ns']} ns"
    report("an operation that does nothing", figure, "under 100 ns")

    hot = signing("--iterations", "5000", "--budget-ms", "300")
    loaded = signing("--iterations", "5000", "--budget-ms", "300", "--concurrency", "0")
    paced = signing("--budget-ms", "1000", "--pace", str(PACE))
    for name in ALGORITHMS:
        report(f"{name} sign, hot loop", f"mean {hot[name]['mean_us']:.1f} us, p50 {hot[name]['p50_us']:.1f} us")
        for way, row in ((f"on {loaded[name]['concurrency']} threads", loaded[name]), (f"{PACE} a second", paced[name])):
            columns = ["mean_us", "p50_us"] + (["throughput_per_second"] if row is loaded[name] else [])
            ratios = (f"{column.split('_')[0]} x{row[column] / hot[name][column]:.2f}" for column in columns)
            report(f"{name} sign, {way}", ", ".join(ratios))
