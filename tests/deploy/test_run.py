"""`deploy run`, from a fleet file to a report, and what it leaves when it is stopped."""

import re
import signal

from workstation import aws_node, azure_node, node

CAMPAIGN = "--quick --algorithms ECDSA-P256,ML-DSA-44"


def write_short_model(workstation):
    command = workstation.start("model")
    command.ends_with(0)
    samples = r"(?m)^sample = \{.*\}"
    model, changes = re.subn(samples, "sample = { in_all = 2_000 }", command.stdout.read_text())
    assert changes > 0
    workstation.write("model.toml", model)


def test_a_fleet_in_both_clouds_is_measured_removed_and_reported(workstation, aws, azure, hosts):
    workstation.install("tofu")
    workstation.write_fleet(aws_node("a") + "rtt_only = true\n", azure_node("z"))
    write_short_model(workstation)
    aws.on_machine = azure.on_machine = hosts.boot

    tables = workstation.json(f"deploy run {CAMPAIGN} --model model.toml")["tables"]

    assert {row["algorithm"] for row in tables["verdict"]} >= {"ECDSA-P256", "ML-DSA-44"}
    assert {(row["source"], row["target"]) for row in tables["rtt"]} == {("a", "z"), ("z", "a")}
    assert {row["probe"] for row in tables["rtt"]} == {"icmp", "tcp"}
    assert workstation.json("table crypto")["tables"]["crypto"] == tables["crypto"]
    assert "ML-DSA-44" in (workstation.directory / "pqmesh-data/report.html").read_text()
    assert aws.everything() == azure.everything() == []
    assert not workstation.deployment.exists()


def test_ctrl_c_during_the_apply_removes_the_fleet(workstation, aws):
    workstation.install("tofu")
    workstation.write_fleet(aws_node("a"))
    hold = aws.hold("Action=RunInstances")
    run = workstation.start("deploy run")
    run.wait_for_hold(hold)

    run.signal(signal.SIGINT)

    assert "removed the fleet" in run.ends_with(1)
    assert aws.everything() == []


def test_a_failure_removes_the_fleet(workstation, azure):
    workstation.install("terraform")
    workstation.write_fleet(azure_node("z"))
    azure.refusals[r"^PUT \S*/virtualnetworks/"] = "RequestDisallowedByPolicy"

    log = workstation.fails("deploy run")

    assert re.search("z failed at the step create: .*RequestDisallowedByPolicy", log), log
    assert azure.everything() == []
    assert not workstation.deployment.exists()


def test_a_closed_terminal_during_the_campaign_removes_the_fleet_unless_kept(workstation, hosts):
    address = "127.0.0.2"
    hosts.boot(address)
    hosts.wait_for_ssh(address)
    workstation.write_fleet(
        node("own", "ssh", f"host = 'root@{address}'\nidentity_file = '{hosts.key}'")
    )
    installed = hosts.disk(address) / "opt/pqmesh"

    for option in "", "--keep":
        run = workstation.start(f"deploy run --algorithms SPHINCS+-SHA2-128s --runs 20 {option}")
        run.wait_for_log("\ncampaign ")
        run.signal(signal.SIGHUP)
        assert "error: interrupted" in run.ends_with(1)
        assert installed.exists() == bool(option)

    assert "removes only what it made" in workstation.fails("deploy run")
    assert installed.exists()
