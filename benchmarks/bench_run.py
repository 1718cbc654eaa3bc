"""How long a first run takes."""

import tempfile

from timing import PQMESH, report, timed


def main() -> None:
    for options, target in [(["--quick"], "about 10 s"), ([], "about a minute")]:
        with tempfile.TemporaryDirectory() as directory:
            run = timed(PQMESH, "--dir", directory, "run", *options)
        report(" ".join(["pqmesh run", *options]), f"{run.seconds:.1f} s, {run.peak_mb:.0f} MB", target)
