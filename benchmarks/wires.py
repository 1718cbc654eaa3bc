"""Network namespaces, and links between them with a known delay, rate and loss."""

import os
import subprocess
import tempfile
from contextlib import ExitStack
from pathlib import Path

from processes import wait_for


def ip(line: str) -> None:
    subprocess.run(["ip", *line.split()], check=True)


def on(namespace: str) -> list[str]:
    """The words that run a command there."""
    return ["ip", "netns", "exec", namespace]


def is_root() -> bool:
    if os.geteuid():
        print("SKIPPED: network namespaces need root")
    return os.geteuid() == 0


def host(stack: ExitStack, name: str) -> str:
    """A namespace that lasts as long as the stack."""
    namespace = f"pqmesh-bench-{os.getpid()}-{name}"
    ip(f"netns add {namespace}")
    stack.callback(ip, f"netns delete {namespace}")
    ip(f"-n {namespace} link set lo up")
    return namespace


def link(stack: ExitStack, number: int, near: str, far: str, faults: str = "") -> None:
    """Joins 10.77.NUMBER.1 on `near` to 10.77.NUMBER.2 on `far`. `faults` has options of VDE's wirefilter."""
    device = f"link{number}"
    if faults:
        socket = Path(stack.enter_context(tempfile.TemporaryDirectory())) / "hub"
        for namespace, program in [
            (near, f"vde_switch --hub --tap {device} --sock {socket}"),
            (far, f"wirefilter -v {socket}:tap://{device} {faults}"),
        ]:
            ip(f"-n {namespace} tuntap add {device} mode tap")
            process = subprocess.Popen(
                [*on(namespace), *program.split()], stdin=subprocess.PIPE, stdout=subprocess.DEVNULL
            )
            stack.callback(stack.enter_context(process).kill)
            wait_for("the VDE switch", (socket / "ctl").exists)
    else:
        ip(f"-n {near} link add {device} type veth peer name {device} netns {far}")

    for end, namespace in enumerate((near, far), 1):
        ip(f"-n {namespace} address add 10.77.{number}.{end}/24 dev {device}")
        ip(f"-n {namespace} link set {device} up")
