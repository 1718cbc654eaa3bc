variable "name" {
  description = "Begins the name of every resource. It must be unique in the account."
  type        = string

  validation {
    condition     = can(regex("^[a-z][a-z0-9-]{0,59}$", var.name))
    error_message = "Use up to 60 lower-case letters, digits and hyphens, beginning with a letter."
  }
}

variable "nodes" {
  description = "The machines, such as { sydney = { region = \"australiaeast\", instance_type = \"Standard_D4as_v4\" } }."
  type = map(object({
    region        = string
    instance_type = string
    collector     = optional(bool, false)
  }))

  validation {
    condition     = alltrue([for key in keys(var.nodes) : can(regex("^[a-z0-9][a-z0-9-]{0,39}$", key))])
    error_message = "A node's key is up to 40 lower-case letters, digits and hyphens."
  }
}

variable "owner" {
  description = "The owner tag."
  type        = string
}

variable "expires_at" {
  description = "When the machines stop, in UTC, such as 2030-01-31T17:00:00Z. Also the expires-at tag."
  type        = string

  validation {
    condition     = can(formatdate("YYYY", var.expires_at)) && endswith(var.expires_at, "Z")
    error_message = "Give a UTC time such as 2030-01-31T17:00:00Z."
  }
}

variable "operator_ranges" {
  description = "The IPv4 ranges that may use SSH, ping the nodes and reach the collector."
  type        = list(string)

  validation {
    condition     = length(var.operator_ranges) > 0 && alltrue([for range in var.operator_ranges : can(cidrnetmask(range)) && !endswith(range, "/0")])
    error_message = "Give at least one IPv4 range, and not the whole Internet."
  }
}

variable "peer_addresses" {
  description = "The IPv4 addresses of the fleet's nodes elsewhere, which may ping these and reach the collector."
  type        = list(string)
  default     = []
}

variable "collector_port" {
  description = "The TCP port that is opened on the collector's node."
  type        = number
  default     = 7443
}

variable "ssh_public_key" {
  description = "The key that may log in as ubuntu, in OpenSSH's format."
  type        = string
}
