# A virtual network in each region, open only to the fleet and the operator.

locals {
  fleet_addresses = concat([for address in azurerm_public_ip.node : address.ip_address], var.peer_addresses)
  fleet_ranges    = [for address in local.fleet_addresses : "${address}/32"]

  sources = {
    operator           = distinct(var.operator_ranges)
    fleet_and_operator = distinct(concat(local.fleet_ranges, var.operator_ranges))
  }

  # Leaves out each range that lies in a wider one of the operator's.
  # Azure refuses a rule whose ranges overlap.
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

resource "azurerm_virtual_network" "region" {
  for_each = local.regions

  name                = var.name
  location            = each.key
  resource_group_name = azurerm_resource_group.region[each.key].name
  address_space       = ["10.74.0.0/16"]
  tags                = local.tags
}

resource "azurerm_subnet" "region" {
  for_each = local.regions

  name                 = "nodes"
  resource_group_name  = azurerm_resource_group.region[each.key].name
  virtual_network_name = azurerm_virtual_network.region[each.key].name
  address_prefixes     = ["10.74.0.0/24"]
}

# Azure's default outbound path carries no ICMP, so each node has its own address. Static, it outlives deallocation.
resource "azurerm_public_ip" "node" {
  for_each = var.nodes

  name                = each.key
  location            = each.value.region
  resource_group_name = azurerm_resource_group.region[each.value.region].name
  sku                 = "Standard"
  allocation_method   = "Static"
  tags                = local.tags
}

resource "azurerm_network_interface" "node" {
  for_each = var.nodes

  name                = each.key
  location            = each.value.region
  resource_group_name = azurerm_resource_group.region[each.value.region].name
  tags                = local.tags

  ip_configuration {
    name                          = "public"
    subnet_id                     = azurerm_subnet.region[each.value.region].id
    private_ip_address_allocation = "Dynamic"
    public_ip_address_id          = azurerm_public_ip.node[each.key].id
  }
}

resource "azurerm_network_security_group" "node" {
  for_each = var.nodes

  name                = each.key
  location            = each.value.region
  resource_group_name = azurerm_resource_group.region[each.value.region].name
  tags                = local.tags

  dynamic "security_rule" {
    for_each = concat(
      [
        { name = "ssh", protocol = "Tcp", port = "22", sources = local.admitted.operator },
        { name = "icmp", protocol = "Icmp", port = "*", sources = local.admitted.fleet_and_operator },
      ],
      [
        for rule in [{ name = "collector", protocol = "Tcp", port = tostring(var.collector_port), sources = local.admitted.fleet_and_operator }] :
        rule if each.value.collector
      ],
      [{ name = "peers", protocol = "Tcp", port = "7444", sources = distinct(local.fleet_ranges) }],
    )

    content {
      name                       = security_rule.value.name
      priority                   = 100 + security_rule.key
      direction                  = "Inbound"
      access                     = "Allow"
      protocol                   = security_rule.value.protocol
      source_address_prefixes    = security_rule.value.sources
      source_port_range          = "*"
      destination_address_prefix = "*"
      destination_port_range     = security_rule.value.port
    }
  }

  # Azure's own rules would let the nodes of a region reach each other's every port.
  security_rule {
    name                       = "nothing-else"
    priority                   = 4000
    direction                  = "Inbound"
    access                     = "Deny"
    protocol                   = "*"
    source_address_prefix      = "*"
    source_port_range          = "*"
    destination_address_prefix = "*"
    destination_port_range     = "*"
  }
}

resource "azurerm_network_interface_security_group_association" "node" {
  for_each = var.nodes

  network_interface_id      = azurerm_network_interface.node[each.key].id
  network_security_group_id = azurerm_network_security_group.node[each.key].id
}
