"""Every study at full size, against one simulation run: the studies share their runs."""

import tempfile

from timing import PQMESH, report, timed


def main() -> None:
    with tempfile.TemporaryDirectory() as data:
        options = ["--dir", data, "--profile", "paper", "--threads", "2", "--format", "json"]
        one = timed(PQMESH, "simulate", *options, repeats=3)
        every = timed(PQMESH, "study", "all", *options)
    figure = f"{every.seconds:.1f} s, {every.peak_mb:.0f} MB; as long as {every.seconds / one.seconds:.0f} of simulate"
    report("study all --profile paper, 2 threads", figure, "under 20 s")
    matches = [row["matches"] for row in every.rows("paper")]
    counts = f"{matches.count(True)} match, {matches.count(False)} differ, {matches.count(None)} have no counterpart"
    report("the paper's figures", counts)
