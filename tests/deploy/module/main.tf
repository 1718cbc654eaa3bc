# Stands in for a cloud's module, with no provider. A node's instance type ends in the number of its test host.
# The test adds that cloud's own variables.tf, and the local value "lab".

resource "terraform_data" "address" {
  for_each = var.nodes
  input    = "10.77.0.${1 + substr(each.value.instance_type, -1, 1)}"
}

# Like a firewall, it needs the other cloud's addresses.
resource "terraform_data" "machine" {
  for_each = var.nodes

  input = {
    file = "${local.lab}/machine-${substr(each.value.instance_type, -1, 1)}.json"
    facts = jsonencode({
      owner           = var.owner
      expires_at      = var.expires_at
      operator_ranges = var.operator_ranges
      peer_addresses  = var.peer_addresses
      collector       = each.value.collector
    })
  }

  provisioner "local-exec" {
    command     = "printf %s \"$FACTS\" >\"$FILE\" && echo \"$KEY\" >>'${local.lab}/cloud_keys'"
    environment = { FACTS = self.input.facts, FILE = self.input.file, KEY = var.ssh_public_key }
  }

  provisioner "local-exec" {
    when    = destroy
    command = "test ! -e \"$(dirname '${self.input.file}')/outage\" && rm '${self.input.file}'"
  }
}

output "addresses" {
  value = [for address in terraform_data.address : address.output]
}

output "nodes" {
  value = {
    for key, address in terraform_data.address : key => {
      address       = address.output
      user          = "tester"
      start_command = ["start-machine", key]
    }
  }
}
