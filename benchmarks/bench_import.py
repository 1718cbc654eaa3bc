"""Imports logs of up to a million echoes, against a Python script that only takes their mean, and a zip bomb."""

import random
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Iterator
from pathlib import Path

from timing import PQMESH, report, timed

BASELINE = """
import re, sys
times = [float(found[1]) for line in open(sys.argv[1]) if (found := re.search(r"time=([0-9.]+) ms", line))]
print(sum(times) / len(times))
"""


def ping_log(echoes: int) -> Iterator[str]:
    draw = random.Random(1)
    yield "PING 192.0.2.1 (192.0.2.1) 56(84) bytes of data.\n"
    for echo in range(1, echoes + 1):
        yield f"64 bytes from 192.0.2.1: icmp_seq={echo % 65536} ttl=60 time={9 + draw.expovariate(1):.2f} ms\n"


def sample_table(rows: int) -> Iterator[str]:
    draw = random.Random(1)
    yield "algorithm,operation,latency_us\n"
    for _ in range(rows):
        yield f"ML-DSA-65,sign,{draw.lognormvariate(4.5, 0.55):.2f}\n"


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for kind, lines in [("ping log", ping_log), ("CSV of samples", sample_table)]:
            runs = []
            for size in (100_000, 1_000_000):
                path = folder / f"{kind}-{size}"
                path.write_text("".join(lines(size)))
                runs.append(timed(PQMESH, "--dir", f"{path}.data", "import", path, "--platform", "box", repeats=3))
            small, large = runs
            report(f"{kind}, a million lines", f"{large.seconds:.2f} s, {large.peak_mb:.0f} MB")
            growth = f"{large.seconds / small.seconds:.1f}x the time, {large.peak_mb / small.peak_mb:.1f}x the memory"
            report("  against a tenth of it", growth, "about 10x at most")
            if lines is ping_log:
                baseline = timed(sys.executable, "-c", BASELINE, path, repeats=3)
                (link,) = timed(PQMESH, "--dir", f"{path}.data", "table", "rtt", "--format", "json").rows("rtt")
                if link["received"] != size or abs(link["mean_ms"] - float(baseline.stdout)) > 1e-6:
                    raise RuntimeError(f"the import gave {link}, and Python a mean of {baseline.stdout}")
                report("  against Python taking the mean", f"{large.seconds / baseline.seconds:.2f}x the time")

        bomb = folder / "bomb.xlsx"
        with zipfile.ZipFile(bomb, "w", zipfile.ZIP_DEFLATED) as archive, archive.open("xl/sharedStrings.xml", "w") as part:
            for _ in range(512):
                part.write(bytes(1 << 20))
        began = time.perf_counter()
        done = subprocess.run([PQMESH, "--dir", folder, "import", bomb], capture_output=True, text=True, check=False)
        if "limit" not in done.stderr:
            raise RuntimeError(f"the zip bomb was not refused: {done.stderr}")
        report("zip bomb of 512 MiB", f"refused in {time.perf_counter() - began:.3f} s")
