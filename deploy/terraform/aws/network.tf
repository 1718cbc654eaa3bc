# A VPC in each region, open only to the fleet and the operator.

locals {
  regions = toset([for node in var.nodes : node.region])

  zone_regions = merge([
    for region, zones in data.aws_availability_zones.region : { for zone in zones.names : zone => region }
  ]...)

  # Not every zone offers every instance type. If none does, AWS refuses that one instance.
  node_zones = {
    for key, offered in data.aws_ec2_instance_type_offerings.node :
    key => concat(
      sort(setintersection(offered.locations, keys(local.zone_regions))),
      data.aws_availability_zones.region[offered.region].names,
    )[0]
  }

  fleet_addresses = concat([for address in aws_eip.node : address.public_ip], var.peer_addresses)
  fleet_ranges    = [for address in local.fleet_addresses : "${address}/32"]

  sources = {
    operator           = distinct(var.operator_ranges)
    fleet_and_operator = distinct(concat(local.fleet_ranges, var.operator_ranges))
  }

  # Leaves out each range that lies in a wider one of the operator's.
  # AWS would take the overlap, but counts every range against its quota of rules.
  admitted = {
    for name, ranges in local.sources : name => [
      for range in ranges : range if !anytrue([
        for wider in var.operator_ranges :
        tonumber(split("/", wider)[1]) < tonumber(split("/", range)[1]) &&
        cidrhost("${split("/", range)[0]}/${split("/", wider)[1]}", 0) == cidrhost(wider, 0)
      ])
    ]
  }
}

data "aws_availability_zones" "region" {
  for_each = local.regions

  region = each.key

  # Leaves out Local and Wavelength Zones.
  filter {
    name   = "zone-type"
    values = ["availability-zone"]
  }
}

data "aws_ec2_instance_type_offerings" "node" {
  for_each = var.nodes

  region        = each.value.region
  location_type = "availability-zone"

  filter {
    name   = "instance-type"
    values = [each.value.instance_type]
  }
}

resource "aws_vpc" "region" {
  for_each = local.regions

  region     = each.key
  cidr_block = "10.74.0.0/16"
  tags       = { Name = var.name }
}

resource "aws_subnet" "zone" {
  for_each = local.zone_regions

  region            = each.value
  vpc_id            = aws_vpc.region[each.value].id
  availability_zone = each.key
  cidr_block        = "10.74.${parseint(substr(each.key, -1, 1), 36)}.0/24" # numbered by the zone's letter
  tags              = { Name = "${var.name}-${each.key}" }
}

resource "aws_internet_gateway" "region" {
  for_each = local.regions

  region = each.key
  vpc_id = aws_vpc.region[each.key].id
  tags   = { Name = var.name }
}

resource "aws_route" "internet" {
  for_each = local.regions

  region                 = each.key
  route_table_id         = aws_vpc.region[each.key].main_route_table_id
  destination_cidr_block = "0.0.0.0/0"
  gateway_id             = aws_internet_gateway.region[each.key].id
}

resource "aws_security_group" "node" {
  for_each = local.regions

  region      = each.key
  vpc_id      = aws_vpc.region[each.key].id
  name        = "${var.name}-node"
  description = "SSH from the operator, ICMP from the fleet and the operator"

  ingress {
    protocol    = "tcp"
    from_port   = 22
    to_port     = 22
    cidr_blocks = local.admitted.operator
  }

  ingress {
    protocol    = "icmp"
    from_port   = -1
    to_port     = -1
    cidr_blocks = local.admitted.fleet_and_operator
  }

  egress {
    protocol    = "-1"
    from_port   = 0
    to_port     = 0
    cidr_blocks = ["0.0.0.0/0"]
  }
}

# A group of its own, since AWS limits the rules of each.
resource "aws_security_group" "peers" {
  for_each = local.regions

  region      = each.key
  vpc_id      = aws_vpc.region[each.key].id
  name        = "${var.name}-peers"
  description = "The peer port, from the fleet alone"

  ingress {
    protocol    = "tcp"
    from_port   = 7444
    to_port     = 7444
    cidr_blocks = distinct(local.fleet_ranges)
  }
}

resource "aws_security_group" "collector" {
  for_each = { for key, node in var.nodes : key => node if node.collector }

  region      = each.value.region
  vpc_id      = aws_vpc.region[each.value.region].id
  name        = "${var.name}-collector-${each.key}"
  description = "The collector port, from the fleet and the operator"

  ingress {
    protocol    = "tcp"
    from_port   = var.collector_port
    to_port     = var.collector_port
    cidr_blocks = local.admitted.fleet_and_operator
  }
}
