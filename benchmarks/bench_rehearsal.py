"""Rehearsals against their predictions, on namespaces with the delays of Sydney and Melbourne; and the relay's cost."""

import json
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import wires
from libraries import PROVIDERS
from processes import pqmesh, running
from timing import ROOT, report

Tables = dict[str, list[dict[str, Any]]]

# One way to the hub, as in the Australian model.
CITIES = {"Sydney": 0.8, "Melbourne": 9.2}
# The hub is the bottleneck. Its signer either waits for a device, or keeps one of the two cores busy.
# Beside the options stands the number of a payment's signatures that are slow.
SLOW_SIGNERS = {
    "an HSM of 15 ms": ("--algorithms ECDSA-P256 --provider pkcs11 --units hub=1", 4),
    "SPHINCS+ on a core": ("--algorithms ECDSA-P256 --algorithm-of hub=SPHINCS+-SHA2-128f --units hub=1", 1),
}
# A payment and its acknowledgement cross so many links.
LINKS = 4


def slow_hsm(scratch: Path) -> list[str]:
    """The start of a command line that gives an agent SoftHSM, behind a module that delays each signature."""
    module = scratch / "slow.so"
    source = ROOT / "tests/fixtures/providers/counting_pkcs11.c"
    subprocess.run(["cc", "-shared", "-fPIC", "-o", module, source], check=True)

    (scratch / "tokens").mkdir()
    (scratch / "softhsm.conf").write_text(f"directories.tokendir = {scratch}/tokens")
    settings = {
        "SOFTHSM2_CONF": scratch / "softhsm.conf",
        "REAL_MODULE": "/usr/lib/softhsm/libsofthsm2.so",
        "QUIRK": "takes 15 ms to sign",
        "PQMESH_PKCS11": module,
        "PQMESH_PKCS11_PIN": "1234",
    }
    command = ["env", "-C", str(scratch), *(f"{name}={value}" for name, value in settings.items())]
    token = ["--init-token", "--free", "--label", "slow", "--pin", "1234", "--so-pin", "1234"]
    subprocess.run([*command, "softhsm2-util", *token], check=True, capture_output=True)
    return command


class Fleet:
    def __init__(self, stack: ExitStack, scratch: Path) -> None:
        hub = wires.host(stack, "hub")
        self.under = wires.on(hub)
        self.collector = scratch / "collector"
        stack.enter_context(running(self.collector, "collector", "--listen", "0.0.0.0:7443", under=self.under))

        nodes = [("hub", hub, "127.0.0.1", "role=hub")]
        for number, (city, ms) in enumerate(CITIES.items(), 1):
            namespace = wires.host(stack, city)
            wires.link(stack, number, hub, namespace, f"-d {ms}")
            nodes.append((city, namespace, f"10.77.{number}.1", f"city={city}"))

        with_hsm = slow_hsm(scratch)
        for name, namespace, address, label in nodes:
            token = pqmesh(self.collector, "token", "--address", f"{address}:7443", under=self.under).strip()
            options = ["--join", token, "--name", name, "--label", label, "--peer-listen", "0.0.0.0:7444"]
            stack.enter_context(running(scratch / name, "agent", *options, under=wires.on(namespace) + with_hsm))

    def rehearse(self, options: str) -> Tables:
        return rehearse(self.collector, options, self.under)


def rehearse(directory: Path, options: str, under: list[str]) -> Tables:
    return json.loads(pqmesh(directory, "rehearse", *options.split(), "--format", "json", under=under))["tables"]


def measured_ms(tables: Tables, stage: str) -> float:
    return next(row["measured_ms"] for row in tables["stages"] if row["stage"] == stage)


def compare(name: str, tables: Tables) -> None:
    [row] = tables["rehearsal"]
    for percentile, target in (("p50", "5%"), ("p99", "15%")):
        measured, simulated = row[f"measured_{percentile}_ms"], row[f"simulated_{percentile}_ms"]
        figures = f"{measured:.1f} ms, predicted {simulated:.1f}: {simulated / measured - 1:+.1%}"
        report(f"{name}, {percentile}", figures, target)

    stages = (f"{it['stage']} {it['measured_ms']:.2f} ({it['simulated_ms']:.2f})" for it in tables["stages"])
    report("  ms by stage (predicted)", ", ".join(stages))
    report("  judgement; share of time waiting for a core", f"{row['judgement']}; {row['core_wait_share']:.1%}")


def slow_signer(fleet: Fleet, name: str, options: str, signatures: int) -> None:
    trial = fleet.rehearse(f"{options} --rate 20 --seconds 5")
    hold_ms = measured_ms(trial, "sign") / signatures
    rate = 0.7 * 1e3 / hold_ms
    compare(f"{name} at 70%", fleet.rehearse(f"{options} --rate {rate} --seconds 40"))

    [ramp] = fleet.rehearse(f"{options} --rate {rate} --seconds 10 --ramp")["ramp"]
    measured, simulated = ramp["measured_per_second"], ramp["simulated_per_second"]
    figures = f"{measured:.1f} a second, predicted {simulated:.1f}: {simulated / measured - 1:+.1%}"
    report("  the breaking rate", figures, "10%")


def predictions(fleet: Fleet) -> None:
    compare("low load, ML-DSA-65", fleet.rehearse("--rate 100 --seconds 30"))
    for name, (options, signatures) in SLOW_SIGNERS.items():
        slow_signer(fleet, name, options, signatures)


def relay(scratch: Path) -> None:
    """A route that waits for nothing and whose hub only passes payments on, over loopback."""
    model = scratch / "relay.toml"
    steps = '[{ link = "origin-hub" }, { link = "hub-destination" }, { sign = "destination" }]'
    model.write_text(
        f'version = 1\nname = "relay"\n[[routes]]\nname = "pay"\ndeadline_ms = 2000\nper_day = 1\nsteps = {steps}\n'
    )
    bare = rehearse(scratch / "local", f"--local --model {model} --algorithms ECDSA-P256 --rate 500", [])
    crypto_ms = measured_ms(bare, "sign") + measured_ms(bare, "verify")
    hop_us = (bare["rehearsal"][0]["measured_p50_ms"] - crypto_ms) / LINKS * 1e3
    report("the relay's median time for a hop", f"{hop_us:.0f} µs, with its share of two hand-overs", "200 µs")

    [row] = rehearse(scratch / "local", "--local --algorithms ECDSA-P256 --rate 2000", [])["rehearsal"]
    figures = f"{row['failed']} of {row['payments']} failed, p99 {row['measured_p99_ms']:.1f} ms"
    report("2,000 ECDSA payments a second on NPP", f"{figures}, {row['measured_within_sla']:.2%} on time", "all")


def libraries(scratch: Path) -> None:
    """Whether the libraries that are loaded at run time keep up with a light load."""
    paths = f"--openssl {PROVIDERS}/openssl-3.5/lib/libcrypto.so --java {PROVIDERS}/jdk-25/bin/java"
    for provider in ("openssl", "jdk"):
        options = f"--local --algorithms ML-DSA-44 --rate 50 --provider {provider} {paths}"
        [row] = rehearse(scratch / "local", options, [])["rehearsal"]
        report(f"50 ML-DSA-44 payments a second with {provider}", f"{row['measured_within_sla']:.2%} on time", "all")


def main() -> None:
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        relay(scratch)
        libraries(scratch)
        if wires.is_root():
            predictions(Fleet(stack, scratch))
