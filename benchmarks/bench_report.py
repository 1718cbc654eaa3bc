"""The full report for the five built-in platforms, and the short one that `run` writes."""

import tempfile
from pathlib import Path

from timing import PQMESH, report, timed

PLATFORMS = ["paper", "paper-icelake", "paper-cascadelake", "paper-milan", "paper-graviton3"]


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        page = Path(folder) / "report.html"
        full = timed(PQMESH, "--dir", folder, "report", *(f"--profile={name}" for name in PLATFORMS))
        report("full report, five platforms", f"{full.seconds:.1f} s, {full.peak_mb:.0f} MB of memory", "10 s")
        report("  its size", f"{page.stat().st_size / 1e6:.2f} MB", "under 3 MB")
        short = timed(PQMESH, "--dir", folder, "report", "--short", repeats=3)
        alone = timed(PQMESH, "--dir", folder, "simulate", repeats=3)
        report("short report, one platform", f"{short.seconds:.2f} s, {short.seconds / alone.seconds:.1f}x `simulate`")
