"""Runs the benchmarks: `run.py [NAME]...`, or all of them. Each `bench_NAME.py` here has a `main()`."""

import importlib
import sys
from pathlib import Path

from timing import report


def cpu_ticks() -> tuple[int, int]:
    """The time that the machine has worked, and the time that its hypervisor has kept it waiting."""
    user, nice, system, _, _, interrupts, soft, steal = map(int, Path("/proc/stat").read_text().split()[1:9])
    return user + nice + system + interrupts + soft, steal


def main(names: list[str]) -> None:
    known = sorted(path.stem.removeprefix("bench_") for path in Path(__file__).parent.glob("bench_*.py"))
    if unknown := set(names) - set(known):
        sys.exit(f"unknown benchmark {', '.join(sorted(unknown))}; choose from {', '.join(known)}")
    for name in names or known:
        print(f"\n== {name}", flush=True)
        before = cpu_ticks()
        importlib.import_module(f"bench_{name}").main()
        worked, stolen = (now - then for now, then in zip(cpu_ticks(), before, strict=True))
        report("CPU steal meanwhile", f"{stolen / max(worked + stolen, 1):.0%}", "under 2%")


if __name__ == "__main__":
    main(sys.argv[1:])
