//! A network as plain data: what a native file holds.

use std::collections::BTreeMap;
use std::fmt;
use std::net::IpAddr;
use std::str::FromStr;

use serde::ser::{SerializeMap, Serializer};
use serde::{Deserialize, Serialize};

use crate::prefix::parse_address_and_length;
use crate::{
    AclRule, Name, NotModelled, PolicyRoute, Prefix, Rewrite, Route, ValueError, serialize_as_text,
};

/// Devices and the links between them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize)]
pub struct Network {
    /// The devices, by name.
    pub devices: BTreeMap<Name, Device>,
    /// The links. A port in several of them is on a shared segment.
    pub links: Vec<Link>,
    /// What the devices do besides. It changes no answer, but says which may be wrong.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub not_modelled: NotModelled,
}

/// A router, switch or firewall. A port exists as soon as anything names it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Device {
    /// Whether a packet may leave by the port that it came in by.
    #[serde(skip_serializing_if = "Clone::clone")]
    pub hairpin: bool,
    /// The ports that have settings.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub interfaces: BTreeMap<Name, Interface>,
    /// The ACLs, by name.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub acls: BTreeMap<Name, Vec<AclRule>>,
    /// The policy routes, first match first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub policy_routes: Vec<PolicyRoute>,
    /// The rewrites, first match first.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rewrites: Vec<Rewrite>,
    /// The routes of every VRF, apart from those that interface addresses imply.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub routes: Vec<Route>,
}

impl Default for Device {
    fn default() -> Self {
        Self {
            hairpin: true,
            interfaces: BTreeMap::new(),
            acls: BTreeMap::new(),
            policy_routes: Vec::new(),
            rewrites: Vec::new(),
            routes: Vec::new(),
        }
    }
}

/// The settings of a port.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Interface {
    /// The VRF of its addresses, and of the packets that come in by it.
    #[serde(default = "Name::default_vrf", skip_serializing_if = "Name::is_default_vrf")]
    pub vrf: Name,
    /// Each is delivered here, and implies a connected route for its subnet.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub addresses: Vec<InterfaceAddress>,
    /// The ACLs that must all permit a packet that comes in.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub acl_in: Vec<Name>,
    /// The ACLs that must all permit a packet that goes out.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub acl_out: Vec<Name>,
}

impl Default for Interface {
    fn default() -> Self {
        let vrf = Name::default_vrf();
        Self { vrf, addresses: Vec::new(), acl_in: Vec::new(), acl_out: Vec::new() }
    }
}

/// An address together with its subnet, such as `192.0.2.1/24`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct InterfaceAddress {
    address: IpAddr,
    subnet: Prefix,
}

impl InterfaceAddress {
    /// `address`, on a subnet with a prefix of this length.
    pub fn new(address: IpAddr, length: u8) -> Result<Self, ValueError> {
        Ok(Self { address, subnet: Prefix::containing(address, length)? })
    }

    /// The address that the device owns.
    pub fn address(self) -> IpAddr {
        self.address
    }

    /// The connected subnet.
    pub fn subnet(self) -> Prefix {
        self.subnet
    }
}

impl FromStr for InterfaceAddress {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        let (address, length) = parse_address_and_length(text)?;
        Self::new(address, length)
    }
}

impl fmt::Display for InterfaceAddress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}/{}", self.address, self.subnet.length())
    }
}

serialize_as_text!(InterfaceAddress);

/// A port of a device.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Endpoint {
    /// The device.
    pub device: Name,
    /// Its port.
    pub port: Name,
}

impl FromStr for Endpoint {
    type Err = ValueError;

    /// Splits at the first colon, since port names may hold colons.
    fn from_str(text: &str) -> Result<Self, ValueError> {
        let names = text.split_once(':').and_then(|(device, port)| {
            Some(Self { device: device.trim().parse().ok()?, port: port.trim().parse().ok()? })
        });
        names.ok_or_else(|| ValueError::Endpoint(text.to_owned()))
    }
}

impl fmt::Display for Endpoint {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.device, self.port)
    }
}

impl Serialize for Endpoint {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !self.device.as_str().contains(':') {
            return serializer.collect_str(self);
        }
        serializer.collect_map([("device", self.device), ("port", self.port)])
    }
}

/// A connection between two ports. Two ports have at most one, so its ends identify it, in
/// either order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Link {
    /// The two ports.
    pub ends: [Endpoint; 2],
    /// Whether it has failed.
    pub down: bool,
    /// Whether it carries packets only from the first end to the second. The second end then
    /// sends as if this link were not there.
    pub one_way: bool,
}

impl Link {
    /// A live link in both directions.
    pub fn new(a: Endpoint, b: Endpoint) -> Self {
        Self { ends: [a, b], down: false, one_way: false }
    }
}

impl Serialize for Link {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if !self.down && !self.one_way {
            return self.ends.serialize(serializer);
        }
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("ends", &self.ends)?;
        for (key, set) in [("down", self.down), ("one_way", self.one_way)] {
            if set {
                map.serialize_entry(key, &true)?;
            }
        }
        map.end()
    }
}
