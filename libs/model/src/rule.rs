//! The rules that look beyond the destination: ACLs, policy routes and rewrites.

use std::fmt;

use serde::ser::{SerializeMap, Serializer};
use serde::{Deserialize, Serialize};

use crate::{Action, Match, Name, Prefix, ValueError};

/// What an ACL line does with the packets that it matches.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum AclAction {
    /// Lets them pass.
    Permit,
    /// Discards them.
    Deny,
}

/// One line of an ACL. The first line that matches decides, and no match denies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct AclRule {
    /// What it does.
    pub action: AclAction,
    /// The packets that it matches.
    #[serde(flatten)]
    pub matches: Match,
}

/// A rule that decides before any route of its device, in every VRF.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct PolicyRoute {
    /// The packets that it matches.
    #[serde(flatten)]
    pub matches: Match,
    /// Restricts it to packets that came in by this port.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub in_port: Option<Name>,
    /// What it does.
    #[serde(flatten)]
    pub action: Action,
}

/// The address that a rewrite changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Field {
    /// The destination, before the lookup.
    Dst,
    /// The source, after the egress ACL.
    Src,
}

/// An address translation. Between prefixes of equal length it keeps the host bits; otherwise
/// the address may become any of [`Rewrite::to`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Rewrite {
    field: Field,
    from: Prefix,
    to: Prefix,
    in_port: Option<Name>,
    out_port: Option<Name>,
}

impl Rewrite {
    /// Rewrites destinations. It has no egress port, since it applies before the lookup.
    pub fn dst(from: Prefix, to: Prefix, in_port: Option<Name>) -> Result<Self, ValueError> {
        Ok(Self { field: Field::Dst, ..Self::src(from, to, in_port, None)? })
    }

    /// Rewrites sources.
    pub fn src(
        from: Prefix,
        to: Prefix,
        in_port: Option<Name>,
        out_port: Option<Name>,
    ) -> Result<Self, ValueError> {
        if from.family() != to.family() {
            return Err(ValueError::MixedFamilies(from.to_string(), to.to_string()));
        }
        Ok(Self { field: Field::Src, from, to, in_port, out_port })
    }

    /// The address that it changes.
    pub fn field(&self) -> Field {
        self.field
    }

    /// The addresses that it matches.
    pub fn from(&self) -> Prefix {
        self.from
    }

    /// The addresses that it writes.
    pub fn to(&self) -> Prefix {
        self.to
    }

    /// What it matches and what it writes, if those are destinations.
    pub fn of_dst(&self) -> Option<(Prefix, Prefix)> {
        (self.field == Field::Dst).then_some((self.from, self.to))
    }

    /// The ingress port that it is restricted to.
    pub fn in_port(&self) -> Option<Name> {
        self.in_port
    }

    /// The egress port that it is restricted to.
    pub fn out_port(&self) -> Option<Name> {
        self.out_port
    }

    /// Whether it maps addresses one to one.
    pub fn keeps_host_bits(&self) -> bool {
        self.from.length() == self.to.length()
    }

    /// What the addresses of `matched`, a part of [`Rewrite::from`], may become.
    pub fn image(&self, matched: Prefix) -> Prefix {
        if self.keeps_host_bits() { matched.moved_into(self.to) } else { self.to }
    }

    /// The addresses that may become one of `written`, a part of [`Rewrite::to`].
    pub fn preimage(&self, written: Prefix) -> Prefix {
        if self.keeps_host_bits() { written.moved_into(self.from) } else { self.from }
    }
}

impl Serialize for Rewrite {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry(&self.field, &self.from)?;
        map.serialize_entry("to", &self.to)?;
        for (key, port) in [("in_port", self.in_port), ("out_port", self.out_port)] {
            if let Some(port) = port {
                map.serialize_entry(key, &port)?;
            }
        }
        map.end()
    }
}

impl fmt::Display for AclRule {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let action = if self.action == AclAction::Permit { "permit" } else { "deny" };
        write!(f, "{action} {}", self.matches)
    }
}

impl fmt::Display for PolicyRoute {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.matches.fmt(f)?;
        write_port(f, "in_port", self.in_port)?;
        write!(f, " {}", self.action)
    }
}

impl fmt::Display for Field {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Dst { "dst" } else { "src" })
    }
}

impl fmt::Display for Rewrite {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {} to {}", self.field, self.from, self.to)?;
        write_port(f, "in_port", self.in_port)?;
        write_port(f, "out_port", self.out_port)
    }
}

fn write_port(f: &mut fmt::Formatter<'_>, key: &str, port: Option<Name>) -> fmt::Result {
    port.map_or(Ok(()), |port| write!(f, " {key} {port}"))
}
