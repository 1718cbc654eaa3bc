"""A cloud refuses part of a fleet."""

import json
import shutil
import subprocess

from waiting import TIMEOUT_S
from workstation import REPOSITORY, aws_node, azure_node


def creation_failures(status):
    return [warning for warning in status["warnings"] if "at the step create" in warning]


def test_aws_nodes_come_up_beside_one_over_quota_and_one_of_an_unknown_type(workstation, aws):
    workstation.install("terraform")
    workstation.write_fleet(
        aws_node("good"),
        aws_node("large", "c7i.xlarge"),
        aws_node("unknown", "c1z.large", "ap-southeast-1"),
    )
    aws.refusals["Action=RunInstances.*InstanceType=c7i"] = "VcpuLimitExceeded"
    aws.refusals["Action=DescribeInstanceTypes .*c1z"] = "InvalidInstanceType"

    # The stand-in gives out addresses in 127/8.
    workstation.create_machines(
        "good", "--operator-range 127.0.0.0/8 --operator-range 203.0.113.0/24"
    )

    [instance] = aws.instances()
    [address] = aws.addresses()
    assert address.instance.id == instance.id
    assert aws.admitted(22) == aws.admitted(7443) == {"127.0.0.0/8", "203.0.113.0/24"}
    assert aws.admitted(7444) == {f"{address.public_ip}/32"}

    status = workstation.json("deploy status")
    [large, unknown] = creation_failures(status)
    assert large.startswith("large failed at the step create") and "VcpuLimitExceeded" in large
    assert unknown.startswith("unknown failed") and "InvalidInstanceType" in unknown
    assert status["tables"]["strays"] == []

    workstation.ok("deploy down")
    assert aws.everything() == []


def test_azure_keeps_only_the_machines_that_get_a_time_limit(workstation, azure):
    workstation.install("tofu")
    workstation.write_fleet(
        azure_node("good"), azure_node("large"), azure_node("remote", "denmarkeast")
    )
    azure.refusals[r"^PUT \S*/virtualmachines/large"] = "OperationNotAllowed"
    azure.refusals[r"^PUT \S*/schedules/.*denmarkeast"] = "LocationNotAvailableForResourceType"

    # The stand-in refuses a rule that has both this range and a node's address in it.
    workstation.create_machines("good", "--operator-range 127.77.0.0/24")

    assert azure.limits() == {"good": True}
    status = workstation.json("deploy status")
    assert status["tables"]["strays"] == []
    [large, remote] = creation_failures(status)
    assert large.startswith("large failed") and "OperationNotAllowed" in large
    assert remote.startswith("remote failed") and "LocationNotAvailable" in remote

    # Once the quota is raised, another `up` adds that machine, and deletes nothing.
    azure.refusals = {"^DELETE": "UnexpectedDeletion"}
    workstation.write_fleet(azure_node("good"), azure_node("large"))
    workstation.create_machines("large")
    assert azure.limits() == {"good": True, "large": True}

    azure.refusals.clear()
    workstation.ok("deploy down")
    assert azure.everything() == []


def test_a_fleet_whose_login_fails_creates_nothing_and_needs_no_login_to_go(workstation, azure):
    workstation.install("tofu")
    workstation.write_fleet(azure_node("z"))
    azure.refusals["/token"] = "invalid_client"

    assert "Nothing was created" in workstation.fails("deploy up")

    workstation.ok("deploy down")
    assert not workstation.deployment.exists()


def test_the_aws_module_on_its_own_merges_ranges_and_survives_a_partial_state(workstation, aws):
    workstation.install("tofu")
    module = shutil.copytree(REPOSITORY / "deploy/terraform/aws", workstation.directory / "aws")
    machine = {"region": "ap-southeast-2", "instance_type": "c6i.large"}
    values = {
        "name": "pilot",
        "owner": "tester",
        "expires_at": "2030-01-31T17:00:00Z",
        "operator_ranges": ["203.0.113.0/24", "203.0.113.7/32"],
        "ssh_public_key": "ssh-rsa AAAA",
        "nodes": {"a": machine, "b": machine},
    }
    (module / "terraform.tfvars.json").write_text(json.dumps(values))

    def terraform(line):
        command = ["tofu", *line.split()]
        subprocess.run(
            command, cwd=module, env=workstation.environment, timeout=TIMEOUT_S, check=True
        )

    terraform("init")
    terraform("apply -auto-approve")
    assert aws.admitted(22) == {"203.0.113.0/24"}

    # The outputs now meet a machine without its address.
    terraform('state rm aws_eip.node["b"]')
    terraform("plan -refresh-only")
