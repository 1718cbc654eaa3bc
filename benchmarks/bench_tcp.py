"""TCP probes on links of known delay, rate and loss, against theory and against a plain client in Python."""

import json
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import wires
from processes import pqmesh, rows, running
from timing import ROOT, report

PEER = [sys.executable, str(ROOT / "benchmarks/tcp_peer.py")]
SIZES = [64, 12_288, 20_480, 65_536]
# Linux's first congestion window is ten segments, each of which has 66 bytes of headers.
SEGMENT_BYTES, HEADER_BYTES, WINDOW_SEGMENTS = 1448, 66, 10


@dataclass
class Link:
    name: str
    faults: str
    round_trip_ms: float
    bytes_per_ms: float | None = None

    def theory_ms(self, exchange: str, size: int) -> float | None:
        """Slow start doubles the window with each round trip. On a narrow link that overlaps with the sending."""
        segments = -(-size // SEGMENT_BYTES)
        if self.bytes_per_ms:
            sending_ms = (size + segments * HEADER_BYTES) / self.bytes_per_ms
            return self.round_trip_ms + sending_ms if exchange == "warm" else None

        # TCP's handshake, that of TLS and the request. A larger one shares its window with the end of the handshake.
        if exchange == "new":
            return 3 * self.round_trip_ms if segments == 1 else None

        windows = -(-segments // WINDOW_SEGMENTS)
        return self.round_trip_ms * (windows.bit_length() if exchange == "idle" else 1)


LINKS = [
    Link("100 ms", "-d 50", 100),
    Link("40 ms at 8 Mbit/s", "-d 20 -b 1000000", 40, 1000),
    Link("40 ms with 0.2% loss", "-d 20 -l 0.2", 40),
]


def probe(stack: ExitStack, link: Link) -> None:
    scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
    near, far = wires.host(stack, "near"), wires.host(stack, "far")
    wires.link(stack, 1, near, far, link.faults)
    for namespace in (near, far):
        subprocess.run([*wires.on(namespace), "sysctl", "-qw", "net.ipv4.tcp_congestion_control=reno"], check=True)

    collector = scratch / "collector"
    stack.enter_context(running(collector, "collector", "--listen", "10.77.1.1:7443", under=wires.on(near)))
    token = pqmesh(collector, "token", under=wires.on(near)).strip()
    for name, namespace, port in [("near", near, "none"), ("far", far, "0.0.0.0:7444")]:
        options = ["--join", token, "--name", name, "--rtt-only", "--peer-listen", port]
        stack.enter_context(running(scratch / name, "agent", *options, under=wires.on(namespace)))
    stack.callback(stack.enter_context(subprocess.Popen([*wires.on(far), *PEER, "serve"])).kill)

    plan = scratch / "plan.toml"
    plan.write_text(f"[mesh]\nechoes = 0\ntcp_requests = 20\npayload_bytes = {SIZES}")
    ours = rows(collector, "rtt", "campaign", "--plan", plan, under=wires.on(near))
    client = [*wires.on(near), *PEER, "10.77.1.2", *map(str, SIZES)]
    theirs = json.loads(subprocess.run(client, check=True, capture_output=True).stdout)

    for row in ours:
        exchange, size, ms = row["exchange"], row["payload_bytes"], row["p50_ms"]
        figures, target = f"{ms:.1f} ms", ""
        if python_ms := theirs.get(f"{exchange} {size}"):
            figures, target = f"{figures}, {ms / python_ms - 1:+.1%} against Python", "5%"
        if theory_ms := link.theory_ms(exchange, size):
            figures, target = f"{figures}, {ms / theory_ms - 1:+.1%} against theory", "5%"
        report(f"{link.name}, {exchange}, {size} bytes", figures, target)


def main() -> None:
    if wires.is_root():
        for link in LINKS:
            with ExitStack() as stack:
                probe(stack, link)
