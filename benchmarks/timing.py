"""Runs a command and takes its wall time, CPU time and peak memory."""

import json
import resource
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parent.parent
PQMESH = str(ROOT / "target/release/pqmesh")


@dataclass
class Timed:
    seconds: float
    cpu_seconds: float
    peak_mb: float
    stdout: str

    def rows(self, table: str) -> list[dict[str, Any]]:
        return json.loads(self.stdout)["tables"][table]


def children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def timed(*command: str | Path, repeats: int = 1) -> Timed:
    """The run of median wall time. GNU time takes the memory: a child of Python would start out with Python's."""
    runs = []
    for _ in range(repeats):
        with tempfile.NamedTemporaryFile("r") as peak:
            began, cpu_before = time.perf_counter(), children_cpu_seconds()
            done = subprocess.run(
                ["/usr/bin/time", "-f%M", "-o", peak.name, *command], capture_output=True, text=True, check=False
            )
            seconds, cpu_seconds = time.perf_counter() - began, children_cpu_seconds() - cpu_before
            if done.returncode:
                raise RuntimeError(f"{command} failed: {done.stderr}")
            runs.append(Timed(seconds, cpu_seconds, int(peak.read()) / 1024, done.stdout))
    return sorted(runs, key=lambda run: run.seconds)[repeats // 2]


def report(what: str, figure: str, target: str = "") -> None:
    print(f"{what:<58} {figure}" + (f"   (target: {target})" if target else ""), flush=True)
