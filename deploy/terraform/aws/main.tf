# Ubuntu machines in any number of AWS regions, which stop at a set time.

terraform {
  required_version = ">= 1.6"

  required_providers {
    aws = {
      source  = "hashicorp/aws"
      version = ">= 6.46, < 7"
    }
  }
}

# Every resource names its own region; this one serves only for logging in.
provider "aws" {
  region = try(values(var.nodes)[0].region, "us-east-1")

  default_tags {
    tags = local.tags
  }
}

locals {
  tags = {
    pqmesh-fleet = var.name
    owner        = var.owner
    expires-at   = var.expires_at
  }
}

data "aws_ec2_instance_type" "node" {
  for_each = var.nodes

  region        = each.value.region
  instance_type = each.value.instance_type
}

data "aws_ami" "ubuntu" {
  for_each = var.nodes

  region      = each.value.region
  owners      = ["099720109477"] # Canonical
  most_recent = true

  filter {
    name = "name"
    values = [format(
      "ubuntu/images/hvm-ssd-gp3/ubuntu-noble-24.04-%s-server-*",
      contains(data.aws_ec2_instance_type.node[each.key].supported_architectures, "arm64") ? "arm64" : "amd64",
    )]
  }
}

resource "aws_instance" "node" {
  for_each = var.nodes

  region        = each.value.region
  ami           = data.aws_ami.ubuntu[each.key].id
  instance_type = each.value.instance_type
  subnet_id     = aws_subnet.zone[local.node_zones[each.key]].id
  tags          = { Name = "${var.name}-${each.key}" }

  vpc_security_group_ids = concat(
    [aws_security_group.node[each.value.region].id],
    [aws_security_group.peers[each.value.region].id],
    [for key, group in aws_security_group.collector : group.id if key == each.key],
  )

  # The machine powers itself off at the time limit. Stopped, it bills no compute and keeps its disk.
  instance_initiated_shutdown_behavior = "stop"

  user_data = templatefile("${path.module}/user-data.yaml.tftpl", {
    directory      = path.module
    expires_at     = var.expires_at
    ssh_public_key = var.ssh_public_key
  })

  metadata_options {
    http_endpoint               = "enabled"
    http_tokens                 = "required"
    http_put_response_hop_limit = 1
  }

  root_block_device {
    volume_type           = "gp3"
    volume_size           = 30
    encrypted             = true
    delete_on_termination = true
    tags                  = { Name = "${var.name}-${each.key}" }
  }

  # A newer image or a later time limit must not replace or restart a machine that holds results.
  lifecycle {
    ignore_changes = [ami, subnet_id, user_data]
  }
}

# Elastic, so that a node keeps its address while it is stopped.
resource "aws_eip" "node" {
  for_each = var.nodes

  region = each.value.region
  domain = "vpc"
  tags   = { Name = "${var.name}-${each.key}" }
}

resource "aws_eip_association" "node" {
  for_each = var.nodes

  region        = each.value.region
  allocation_id = aws_eip.node[each.key].allocation_id
  instance_id   = aws_instance.node[each.key].id

  depends_on = [aws_internet_gateway.region]
}
