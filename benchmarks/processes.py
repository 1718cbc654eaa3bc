"""Collectors and agents in the background, and what they cost."""

import json
import subprocess
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from timing import PQMESH


def wait_for(what: str, condition: Callable[[], object], seconds: float = 60) -> None:
    deadline = time.monotonic() + seconds
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError(what)
        time.sleep(0.05)


def pqmesh(directory: Path, *args: str | Path, under: Sequence[str] = ()) -> str:
    return subprocess.run(
        [*under, PQMESH, "--dir", directory, *args], check=True, capture_output=True, text=True
    ).stdout


def rows(directory: Path, table: str, *args: str | Path, under: Sequence[str] = ()) -> list[dict[str, Any]]:
    return json.loads(pqmesh(directory, *args, "--format", "json", under=under))["tables"][table]


@contextmanager
def running(directory: Path, *args: str, under: Sequence[str] = ()) -> Iterator[int]:
    """A collector or an agent that is ready, as its process id. It ends with SIGKILL."""
    log = directory.with_suffix(".log")
    with (
        log.open("w") as stderr,
        subprocess.Popen([*under, PQMESH, "--dir", directory, *args], stderr=stderr) as process,
    ):
        try:
            ready = "listening on" if args[0] == "collector" else "connected to"
            wait_for(f"{args[0]} to start", lambda: ready in log.read_text())
            yield process.pid
        finally:
            process.kill()


def memory_mb(pid: int, field: str = "VmRSS") -> float:
    return int(Path(f"/proc/{pid}/status").read_text().split(f"{field}:")[1].split()[0]) / 1024


def cpu_seconds(pid: int) -> float:
    return sum(int((task / "schedstat").read_text().split()[0]) for task in Path(f"/proc/{pid}/task").iterdir()) / 1e9


def descriptors(pid: int) -> int:
    return len(list(Path(f"/proc/{pid}/fd").iterdir()))
