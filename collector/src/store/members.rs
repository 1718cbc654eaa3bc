//! Join tokens, and the nodes and operators whose keys are certified.

use pqmesh_clock::now_ms;
use pqmesh_measurement::Error as Refusal;
use pqmesh_proto::v1;
use prost::Message;
use rusqlite::{OptionalExtension, Transaction};
use sha2::{Digest, Sha256};

use super::{Result, Store, damaged};

/// What a certified key may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    /// Takes assignments and submits its own results.
    Node,
    /// Manages members and campaigns, and reads results.
    Operator,
}

impl Role {
    /// As it is stored, and as messages say it.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Node => "node",
            Self::Operator => "operator",
        }
    }
}

/// A certified key that has not been revoked.
#[derive(Clone, Debug)]
pub(crate) struct Member {
    /// The digest of the public key, in hexadecimal.
    pub(crate) key_sha256: String,
    pub(crate) role: Role,
    pub(crate) name: String,
}

/// Why a node was not enrolled.
#[derive(Debug)]
pub(crate) enum Denial {
    UnknownToken,
    ExpiredToken,
    SpentToken,
    /// Another node has the name.
    NameTaken,
    /// The key was revoked, or is another member's.
    KeyTaken,
}

impl Store {
    /// Adds a join token, which can be used any number of times if `uses` is `None`.
    pub(crate) fn add_token(
        &mut self,
        secret: &[u8],
        expires_ms: i64,
        uses: Option<u32>,
    ) -> Result<()> {
        self.connection.execute(
            "INSERT INTO tokens VALUES (?, ?, ?)",
            (secret_digest(secret), expires_ms, uses),
        )?;
        Ok(())
    }

    /// Enrols a node and spends one use of the token, or says why not. A node that is enrolled
    /// already spends none.
    pub(crate) fn enrol(
        &mut self,
        secret: &[u8],
        key_sha256: &str,
        node: &v1::Node,
    ) -> Result<Option<Denial>> {
        let secret_sha256 = secret_digest(secret);

        self.transact(|transaction| {
            let Some(token) = find_token(transaction, &secret_sha256)? else {
                return Ok(Some(Denial::UnknownToken));
            };
            if token.expires_ms <= now_ms() {
                return Ok(Some(Denial::ExpiredToken));
            }

            let existing = existing_members(transaction, key_sha256, &node.name)?;
            if existing.same_node {
                return Ok(None);
            }
            if token.uses_left == Some(0) {
                return Ok(Some(Denial::SpentToken));
            }
            if existing.same_key {
                return Ok(Some(Denial::KeyTaken));
            }
            if existing.same_name {
                return Ok(Some(Denial::NameTaken));
            }

            transaction.execute(
                "UPDATE tokens SET uses_left = uses_left - 1 WHERE secret_sha256 = ?",
                [&secret_sha256],
            )?;
            let hello = encoded_hello(node);
            transaction.execute(
                "INSERT INTO members VALUES (?1, 'node', ?2, ?3, NULL, ?3, ?4, ?5)",
                (key_sha256, &node.name, node.seen_ms, &node.address, hello),
            )?;
            Ok(None)
        })
    }

    /// Adds an operator, and revokes any other key that had the name.
    pub(crate) fn add_operator(&mut self, key_sha256: &str, name: &str) -> Result<()> {
        self.transact(|transaction| {
            let values = (key_sha256, name, now_ms());
            transaction.execute(
                "UPDATE members SET revoked_ms = ?3
                 WHERE role = 'operator' AND name = ?2 AND key_sha256 != ?1 AND revoked_ms IS NULL",
                values,
            )?;
            transaction.execute(
                "INSERT OR IGNORE INTO members (key_sha256, role, name, enrolled_ms)
                 VALUES (?1, 'operator', ?2, ?3)",
                values,
            )?;
            Ok(())
        })
    }

    /// Revokes the member of that role and name. It is an error if there is none.
    pub(crate) fn revoke(&mut self, role: Role, name: &str) -> Result<()> {
        let revoked = self.connection.execute(
            "UPDATE members SET revoked_ms = ? WHERE role = ? AND name = ? AND revoked_ms IS NULL",
            (now_ms(), role.name(), name),
        )?;
        if revoked > 0 {
            return Ok(());
        }

        let known = self
            .members()?
            .into_iter()
            .filter(|member| member.role == role)
            .map(|member| member.name);
        Err(Refusal::unknown(role.name(), name, known).into())
    }

    /// The nodes and operators that are not revoked.
    pub(crate) fn members(&self) -> Result<Vec<Member>> {
        let mut statement = self.connection.prepare(
            "SELECT key_sha256, role = 'node', name FROM members WHERE revoked_ms IS NULL",
        )?;

        let members = statement.query_and_then([], |row| {
            let (key_sha256, is_node, name) = row.try_into()?;
            let role = if is_node { Role::Node } else { Role::Operator };
            Ok(Member {
                key_sha256,
                role,
                name,
            })
        })?;
        members.collect()
    }

    /// Keeps what those nodes last said of themselves, and where and when.
    pub(crate) fn update_nodes<'a>(
        &mut self,
        nodes: impl Iterator<Item = &'a v1::Node>,
    ) -> Result<()> {
        self.transact(|transaction| {
            let mut statement = transaction.prepare_cached(
                "UPDATE members SET seen_ms = ?, address = ?, hello = ?
                 WHERE role = 'node' AND name = ? AND revoked_ms IS NULL",
            )?;
            for node in nodes {
                statement.execute((
                    node.seen_ms,
                    &node.address,
                    encoded_hello(node),
                    &node.name,
                ))?;
            }
            Ok(())
        })
    }

    /// The enrolled nodes by name, none of them marked as connected.
    pub(crate) fn nodes(&self) -> Result<Vec<v1::Node>> {
        let mut statement = self.connection.prepare(
            "SELECT name, address, seen_ms, key_sha256, hello FROM members
             WHERE role = 'node' AND revoked_ms IS NULL ORDER BY name",
        )?;

        let nodes = statement.query_and_then([], |row| {
            let (name, address, seen_ms, key_sha256, hello): (_, _, _, _, Vec<u8>) =
                row.try_into()?;
            let hello = v1::Hello::decode(hello.as_slice()).map_err(damaged)?;
            Ok(v1::Node {
                name,
                address,
                seen_ms,
                key_sha256,
                hello: Some(hello),
                ..v1::Node::default()
            })
        })?;
        nodes.collect()
    }
}

/// Only this is stored of a token's secret, so that a copy of the database enrols nobody.
fn secret_digest(secret: &[u8]) -> String {
    hex::encode(Sha256::digest(secret))
}

fn encoded_hello(node: &v1::Node) -> Option<Vec<u8>> {
    node.hello.as_ref().map(Message::encode_to_vec)
}

struct StoredToken {
    expires_ms: i64,
    /// `None` is any number.
    uses_left: Option<u32>,
}

fn find_token(transaction: &Transaction, secret_sha256: &str) -> Result<Option<StoredToken>> {
    let token = transaction.query_row(
        "SELECT expires_ms, uses_left FROM tokens WHERE secret_sha256 = ?",
        [secret_sha256],
        |row| {
            Ok(StoredToken {
                expires_ms: row.get(0)?,
                uses_left: row.get(1)?,
            })
        },
    );
    Ok(token.optional()?)
}

/// What the members have in common with a node that asks to enrol.
struct ExistingMembers {
    /// An enrolled node has both its key and its name.
    same_node: bool,
    /// Some member has or had its key.
    same_key: bool,
    /// An enrolled node has its name.
    same_name: bool,
}

fn existing_members(
    transaction: &Transaction,
    key_sha256: &str,
    name: &str,
) -> Result<ExistingMembers> {
    let (same_node, same_key, same_name) = transaction.query_row(
        "SELECT
            EXISTS (SELECT 1 FROM members
                    WHERE key_sha256 = ?1 AND role = 'node' AND name = ?2 AND revoked_ms IS NULL),
            EXISTS (SELECT 1 FROM members WHERE key_sha256 = ?1),
            EXISTS (SELECT 1 FROM members
                    WHERE role = 'node' AND name = ?2 AND revoked_ms IS NULL)",
        (key_sha256, name),
        |row| row.try_into(),
    )?;
    Ok(ExistingMembers {
        same_node,
        same_key,
        same_name,
    })
}
