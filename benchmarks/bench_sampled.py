"""The sampled engine's 80 million NPP payments, with everything included, against vectorised NumPy."""

import json
import sys
import tempfile

from timing import PQMESH, ROOT, report, timed


def main() -> None:
    baseline = timed(sys.executable, ROOT / "benchmarks/baselines/numpy_npp.py")
    with tempfile.TemporaryDirectory() as data:
        ours = timed(PQMESH, "--dir", data, "simulate", "--profile", "paper", "--format", "json", repeats=7)
    theirs = json.loads(baseline.stdout)
    stable = [row for row in ours.rows("latency") if row["route"] == "NPP" and not row["saturated"]]
    gap = max(abs(row[name] / ms - 1) for row in stable for name, ms in theirs[row["algorithm"]].items())
    report("numpy_npp.py", f"{baseline.seconds:.1f} s")
    report("simulate --profile paper", f"{ours.seconds:.3f} s")
    report("times faster", f"{baseline.seconds / ours.seconds:.0f}", "100")
    report("peak memory", f"{ours.peak_mb:.0f} MB", "under 100 MB")
    report("largest difference in a percentile", f"{gap:.2%}")
