"""Mean sign and verify times of `pqmesh bench` against liboqs's own speed_sig, linked to the same liboqs.a.

A shared machine's speed wanders by more than 5% within seconds, so the two take many short turns on one core.
"""

import json
import os
import shutil
import statistics
import subprocess
import tempfile
from pathlib import Path

from timing import PQMESH, ROOT, report, timed

ALGORITHMS = ["ML-DSA-44", "ML-DSA-65", "ML-DSA-87", "Falcon-512", "Falcon-1024", "SPHINCS+-SHA2-128s"]
OPERATIONS = ["sign", "verify"]
MESSAGE_BYTES = 50  # fixed in speed_sig.c
ROUNDS = 25
TURN_MS = 50


def build(folder: Path) -> None:
    """Builds speed_sig and repeated_verify in `folder`. Cargo says where the source and the library are."""
    command = ["cargo", "build", "--release", "--locked", "--message-format=json"]
    lines = subprocess.run(command, cwd=ROOT, capture_output=True, text=True, check=True).stdout.splitlines()
    messages = [message for message in map(json.loads, lines) if "#oqs-sys@" in message.get("package_id", "")]
    source = next(Path(m["manifest_path"]).parent / "liboqs" for m in messages if "manifest_path" in m)
    built = next(Path(m["out_dir"]) for m in messages if "out_dir" in m)
    # The one change: --duration counts milliseconds.
    timer = (source / "tests/ds_benchmark.h").read_text()
    if "1000000 * secs" not in timer:
        raise RuntimeError("ds_benchmark.h no longer turns seconds into microseconds as expected")
    (folder / "ds_benchmark.h").write_text(timer.replace("1000000 * secs", "1000 * secs"))
    includes = [f"-I{built}/include", f"-I{source}/src", f"-I{source}/tests", '-DOQS_COMPILE_OPTIONS=""']
    libraries = [*map(str, built.glob("lib*/liboqs.a")), "-lm", "-lpthread"]
    shutil.copy(source / "tests/speed_sig.c", folder)
    for program in (folder / "speed_sig.c", ROOT / "benchmarks/baselines/repeated_verify.c"):
        subprocess.run(["cc", "-O2", *includes, program, *libraries, "-o", folder / program.stem], check=True)


def theirs(speed_sig: Path, algorithm: str) -> dict[str, float]:
    name = algorithm + "-simple" if algorithm.startswith("SPHINCS+") else algorithm
    rows = [line.split("|") for line in timed(speed_sig, "--duration", str(TURN_MS), name).stdout.splitlines()]
    return {row[0].strip(): float(row[3]) for row in rows if row[0].strip() in OPERATIONS}


def ours(algorithm: str) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as data:
        options = ["--algorithms", algorithm, "--iterations", "100000", "--runs", "1", "--budget-ms", str(TURN_MS)]
        run = timed(PQMESH, "--dir", data, "bench", *options, "--message-bytes", str(MESSAGE_BYTES), "--format", "json")
    return {row["operation"]: row["mean_us"] for row in run.rows("crypto")}


def compare(folder: Path, algorithm: str) -> None:
    rounds = [(ours(algorithm), theirs(folder / "speed_sig", algorithm)) for _ in range(ROUNDS)]
    for operation in OPERATIONS:
        ratios = [pqmesh[operation] / reference[operation] - 1 for pqmesh, reference in rounds]
        low, median, high = statistics.quantiles(ratios, n=4)
        typical = statistics.median(reference[operation] for _, reference in rounds)
        figure = f"{median:+.1%} of {typical:.1f} us (quartiles {low:+.1%}, {high:+.1%})"
        report(f"{algorithm} {operation}, against speed_sig", figure, "within 5%")
    if algorithm.startswith("Falcon"):
        excess = float(timed(folder / "repeated_verify", algorithm).stdout)
        report("  in plain C, new signatures against one repeated", f"{excess:+.1%}")


def main() -> None:
    cores = os.sched_getaffinity(0)
    with tempfile.TemporaryDirectory() as folder:
        build(Path(folder))
        os.sched_setaffinity(0, {max(cores)})
        try:
            for algorithm in ALGORITHMS:
                compare(Path(folder), algorithm)
        finally:
            os.sched_setaffinity(0, cores)
