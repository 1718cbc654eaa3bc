//! Checks the keys that say where a node runs: in a cloud region, or on an own host.

use pqmesh_measurement::Error;
use toml::Spanned;

use super::reader::Reader;
use super::schema::{NodeEntry, Text};
use crate::fleet::{Cloud, Login, Place};

const MAX_WORD_BYTES: usize = 255;

impl Reader<'_> {
    /// Where the node of that table runs.
    pub(super) fn place(&self, table: &Spanned<NodeEntry>) -> Result<Place, Error> {
        let text = &table.get_ref().provider;
        let provider = text.get_ref().trim().to_lowercase();

        match Cloud::named(&provider) {
            Some(cloud) => self.cloud_place(cloud, table),
            None if provider == "ssh" => self.host_place(table),
            None => {
                let unknown = Error::unknown("provider", &provider, ["aws", "azure", "ssh"]);
                Err(self.error(text, unknown))
            }
        }
    }

    fn cloud_place(&self, cloud: Cloud, table: &Spanned<NodeEntry>) -> Result<Place, Error> {
        let entry = table.get_ref();
        self.forbid_in_cloud("host", &entry.host)?;
        self.forbid_in_cloud("port", &entry.port)?;
        self.forbid_in_cloud("identity_file", &entry.identity_file)?;
        self.forbid_in_cloud("address", &entry.address)?;
        self.forbid_in_cloud("peer_listen", &entry.peer_listen)?;

        let region = self.required(table, "region", &entry.region)?;
        let instance_type = self.required(table, "instance_type", &entry.instance_type)?;
        Ok(Place::Cloud {
            cloud,
            region: self.region(cloud, region)?,
            instance_type: self.instance_type(cloud, instance_type)?,
        })
    }

    fn region(&self, cloud: Cloud, text: &Text) -> Result<String, Error> {
        let name = text.get_ref();
        if looks_like_region(cloud, name) {
            return Ok(name.clone());
        }

        let example = match cloud {
            Cloud::Aws => "ap-southeast-2",
            Cloud::Azure => "australiaeast",
        };
        let cloud = cloud.name();
        let cause = format!("{name:?} is not an {cloud} region such as {example:?}");
        Err(self.error(text, cause))
    }

    fn instance_type(&self, cloud: Cloud, text: &Text) -> Result<String, Error> {
        let name = text.get_ref();
        if looks_like_instance_type(cloud, name) {
            return Ok(name.clone());
        }

        let example = match cloud {
            Cloud::Aws => "c6i.xlarge",
            Cloud::Azure => "Standard_D4as_v4",
        };
        let cloud = cloud.name();
        let cause = format!("{name:?} is not an {cloud} instance type such as {example:?}");
        Err(self.error(text, cause))
    }

    fn host_place(&self, table: &Spanned<NodeEntry>) -> Result<Place, Error> {
        let entry = table.get_ref();
        let text = self.required(table, "host", &entry.host)?;
        let host = text.get_ref();
        if !looks_like_host(host) {
            return Err(self.error(text, format!("{host:?} is not HOST or USER@HOST")));
        }
        // An IPv6 address has two colons or more, so one colon is `HOST:PORT`.
        if host.matches(':').count() == 1 {
            return Err(self.error(text, "give the SSH port in the key \"port\""));
        }

        let login = Login {
            host: host.clone(),
            port: entry.port.as_ref().map(|port| port.get_ref().get()),
            identity_file: self.optional_file(entry.identity_file.as_ref())?,
        };
        let address = entry.address.clone().map(Spanned::into_inner);
        Ok(Place::Host { login, address })
    }

    /// The value of a key that the node's provider needs.
    fn required<'a>(
        &self,
        table: &Spanned<NodeEntry>,
        key: &str,
        value: &'a Option<Text>,
    ) -> Result<&'a Text, Error> {
        let provider = table.get_ref().provider.get_ref();
        value
            .as_ref()
            .ok_or_else(|| self.error(table, format!("an {provider} node needs the key {key:?}")))
    }

    /// Fails if a cloud node has this key.
    fn forbid_in_cloud<T>(&self, key: &str, value: &Option<Spanned<T>>) -> Result<(), Error> {
        let Some(value) = value else { return Ok(()) };
        let cause = format!("the key {key:?} is only for the provider \"ssh\"");
        Err(self.error(value, cause))
    }
}

fn looks_like_region(cloud: Cloud, name: &str) -> bool {
    let has_form = match cloud {
        Cloud::Aws => {
            is_word(name, "-") && name.split('-').count() >= 3 && name.ends_with(char::is_numeric)
        }
        Cloud::Azure => is_word(name, ""),
    };
    has_form && name == name.to_lowercase()
}

fn looks_like_instance_type(cloud: Cloud, name: &str) -> bool {
    match cloud {
        Cloud::Aws => is_word(name, "-.") && name.contains('.') && name == name.to_lowercase(),
        Cloud::Azure => is_word(name, "-_") && name.starts_with("Standard_"),
    }
}

/// A part that begins with `-` is refused, because `ssh` could take it for an option.
fn looks_like_host(text: &str) -> bool {
    is_word(text, "-._:@")
        && text
            .split('@')
            .all(|part| !part.is_empty() && !part.starts_with('-'))
}

/// Whether `text` is a short word of ASCII letters, digits and `punctuation`.
fn is_word(text: &str, punctuation: &str) -> bool {
    (1..=MAX_WORD_BYTES).contains(&text.len())
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || punctuation.contains(c))
}
