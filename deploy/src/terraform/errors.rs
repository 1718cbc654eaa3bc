//! Finds the node or region that each error in Terraform's log is about.

use crate::fleet::{Cloud, Node, Place};

/// An error in one resource of a cloud's module.
#[derive(Debug, PartialEq)]
pub(crate) struct ResourceError {
    cloud: Cloud,
    owner: ResourceOwner,
    /// On one line.
    pub(crate) cause: String,
    /// All that Terraform printed of it.
    pub(crate) text: String,
}

/// What a resource was made for.
#[derive(Debug, PartialEq)]
enum ResourceOwner {
    /// The node with this key.
    Node(String),
    Region(String),
}

impl ResourceError {
    /// Whether the node needs the resource that failed.
    pub(crate) fn concerns(&self, node: &Node) -> bool {
        let Place::Cloud { cloud, region, .. } = &node.place else {
            return false;
        };

        let is_owner = match &self.owner {
            ResourceOwner::Node(key) => *key == node.key(),
            ResourceOwner::Region(name) => name == region,
        };
        is_owner && *cloud == self.cloud
    }
}

/// The errors in a log that name a resource.
pub(super) fn parse(log: &str) -> Vec<ResourceError> {
    log.split("\nError: ")
        .skip(1)
        .filter_map(parse_one)
        .collect()
}

/// The cause is followed by a line such as `with module.aws.aws_instance.node["sydney"],`.
fn parse_one(text: &str) -> Option<ResourceError> {
    let (cause, rest) = text.split_once("\n  with module.")?;
    let address = rest.lines().next()?;
    let (path, key) = address.strip_suffix("\"],")?.split_once("[\"")?;

    // The modules name a resource for what there is one of.
    let owner = match path.rsplit('.').next()? {
        "provider" => return None,
        "region" => ResourceOwner::Region(key.into()),
        "zone" => ResourceOwner::Region(key.trim_end_matches(char::is_alphabetic).into()),
        _ => ResourceOwner::Node(key.into()),
    };
    Some(ResourceError {
        cloud: Cloud::named(path.split('.').next()?)?,
        owner,
        cause: Vec::from_iter(cause.split_whitespace()).join(" "),
        text: format!("Error: {text}"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_belongs_to_the_node_or_region_in_its_address_and_others_to_none() {
        let log = r#"
Error: creating a machine (Subscription: "0"
Name: "zone"): over quota

  with module.azure.azurerm_linux_virtual_machine.node["zone"],
  on modules/azure/main.tf line 43

Error: no login

  with module.aws.provider["registry.terraform.io/hashicorp/aws"],

Error: Invalid index

Error: no subnet

  with module.aws.aws_subnet.zone["ap-southeast-2b"],
"#;

        let errors = parse(log);

        let cause = r#"creating a machine (Subscription: "0" Name: "zone"): over quota"#;
        assert_eq!(errors.len(), 2, "{errors:#?}");
        assert_eq!(errors[0].cause, cause);
        assert_eq!(errors[0].cloud, Cloud::Azure);
        assert_eq!(errors[0].owner, ResourceOwner::Node("zone".into()));
        assert_eq!(
            errors[1].owner,
            ResourceOwner::Region("ap-southeast-2".into())
        );
    }
}
