//! What captures say of one device, in words that no vendor owns. Readers only record: what
//! depends on another command or another device is left to assembly.

use std::collections::{BTreeMap, BTreeSet};
use std::net::IpAddr;

use rustc_hash::FxHashSet;
use smallvec::SmallVec;
use vercel_model::{AclRule, Direction, Family, InterfaceAddress, Name, Prefix};

use crate::formats::{Netfilter, RoutingRule};
use crate::omission::{Feature, Omission};
use crate::port_names::{self, Spellings};

/// A line of one of the capture's files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct At {
    pub file: u32,
    pub line: u32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum HopKind {
    /// To a gateway, out of a port, or both.
    Forward,
    /// To a subnet that the port is on, in the port's own VRF.
    Connected,
    /// To whoever on the link answers for the destination, which is on no subnet of the port.
    OnLink,
    /// Out of a port that loses all that it is given.
    NoCarrier,
    /// To the device itself.
    Local,
    Drop,
    /// To another lookup of the destination, in [`Hop::vrf`].
    Lookup,
    /// Linux's `throw`: the table has no answer.
    Throw,
    /// To one of Linux's nexthop objects.
    Object(u32),
    Unmodelled(Feature),
}

/// A next hop as a table prints it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Hop {
    pub kind: HopKind,
    pub gateway: Option<IpAddr>,
    pub port: Option<Name>,
    /// The VRF that the gateway is in, if the table names one.
    pub vrf: Option<Name>,
}

impl Hop {
    pub fn of(kind: HopKind) -> Self {
        Self { kind, gateway: None, port: None, vrf: None }
    }

    pub fn on(kind: HopKind, port: Option<Name>) -> Self {
        Self { port, ..Self::of(kind) }
    }

    pub fn forward(gateway: Option<IpAddr>, port: Option<Name>) -> Self {
        Self { gateway, ..Self::on(HopKind::Forward, port) }
    }

    pub fn lookup(vrf: Name) -> Self {
        Self { vrf: Some(vrf), ..Self::of(HopKind::Lookup) }
    }

    /// Irons out the spellings that all vendors share.
    pub fn normalised(mut self) -> Self {
        self.gateway = self.gateway.map(|it| it.to_canonical()).filter(|it| !it.is_unspecified());
        if !matches!(self.kind, HopKind::Unmodelled(_))
            && let Some(kind) = self.port.and_then(port_names::special_kind)
        {
            self.kind = kind;
        }
        self
    }
}

pub type Hops = SmallVec<[Hop; 1]>;

/// How close an output is to what the hardware does. The closest one speaks for a prefix.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Authority {
    RoutingText,
    RoutingJson,
    Forwarding,
}

/// An installed route.
#[derive(Clone, Debug)]
pub struct TableRoute {
    pub vrf: Name,
    pub prefix: Prefix,
    pub hops: Hops,
    /// Ranks the installed routes of one prefix, as Linux's metric does.
    pub metric: u32,
    /// A BGP next hop outside the route's VRF is the far end of a tunnel.
    pub from_bgp: bool,
    pub authority: Authority,
    /// Where the command's output starts, which tells two captures of one table apart.
    pub output: At,
    pub at: At,
}

pub type Mac = [u8; 6];

#[derive(Clone, Debug)]
pub enum PortFact {
    /// An address that the port has now.
    Address(InterfaceAddress),
    /// An address from the configuration, which does not say whether the port is up.
    ConfiguredAddress(InterfaceAddress),
    /// The address of an HSRP or VRRP group, and whether this device is known to answer for it.
    VirtualAddress {
        address: IpAddr,
        active: bool,
    },
    Vrf(Name),
    /// The port stands for a Linux VRF, whose routes are in this table.
    VrfDevice {
        table: Option<Name>,
    },
    /// The bundle, bridge or Linux VRF that the port belongs to.
    Master(Name),
    /// The port is a Linux VXLAN device.
    Vxlan,
    /// The number by which Linux knows the port.
    Index(u32),
    Down,
    /// The port takes only what is for the device itself.
    NoForwarding(Family),
    Mac(Mac),
    /// An entry of the ARP or neighbour cache.
    Adjacent {
        address: IpAddr,
        mac: Mac,
    },
    /// What LLDP or CDP heard. The far port goes by any of `ports`.
    Neighbour {
        device: String,
        ports: Vec<String>,
    },
    Acl {
        name: Name,
        family: Family,
        direction: Direction,
    },
    Unmodelled(Feature),
}

/// An ACL of one family.
#[derive(Clone, Debug, Default)]
pub struct Acl {
    pub rules: Vec<(AclRule, At)>,
    /// The lines that are left out, which matter only if the ACL is on a port.
    pub omissions: Vec<Omission>,
}

#[derive(Debug, Default)]
pub struct Facts {
    /// The ports of next hops that are [`HopKind::OnLink`].
    pub on_link_ports: BTreeSet<Name>,
    /// The names that the device gives itself.
    pub hostnames: Vec<String>,
    /// The first file of the device, to cite for what it lacks.
    pub first_line: Option<At>,
    pub routes: Vec<TableRoute>,
    /// The tables that were captured whole, even if empty.
    pub tables: BTreeSet<(Name, Family)>,
    /// The tables of which an output shows only some routes.
    pub excerpts: BTreeMap<(Name, Family), At>,
    /// The Linux tables, which only a rule or a VRF brings into play.
    pub linux_tables: BTreeMap<Name, At>,
    pub nexthop_objects: BTreeMap<u32, Hops>,
    pub routing_rules: Vec<RoutingRule>,
    pub netfilter: Vec<Netfilter>,
    pub ports: Vec<(Name, PortFact, At)>,
    /// Every spelling of a port in any of these facts.
    pub port_names: FxHashSet<Name>,
    pub acls: BTreeMap<(Name, Family), Acl>,
    pub omissions: Vec<Omission>,
}

impl Facts {
    pub fn absorb(&mut self, mut other: Self) {
        if self.routes.is_empty() {
            std::mem::swap(&mut self.routes, &mut other.routes);
        }
        self.routes.extend(other.routes);
        self.hostnames.extend(other.hostnames);
        self.tables.extend(other.tables);
        self.excerpts.extend(other.excerpts);
        self.linux_tables.extend(other.linux_tables);
        self.nexthop_objects.extend(other.nexthop_objects);
        self.routing_rules.extend(other.routing_rules);
        self.netfilter.extend(other.netfilter);
        self.ports.extend(other.ports);
        self.port_names.extend(other.port_names);
        self.acls.extend(other.acls);
        self.omissions.extend(other.omissions);
    }

    pub fn has_table(&self) -> bool {
        !self.tables.is_empty() || !self.excerpts.is_empty()
    }

    /// Gives each port one name.
    pub fn unify_port_names(&mut self) -> Spellings {
        let spellings = Spellings::new(self.port_names.iter().copied());
        if spellings.len() < self.port_names.len() {
            let hops = self.routes.iter_mut().flat_map(|route| &mut route.hops);
            let mut ports: Vec<_> = hops.filter_map(|hop| hop.port.as_mut()).collect();
            for (port, fact, _) in &mut self.ports {
                ports.push(port);
                if let PortFact::Master(master) = fact {
                    ports.push(master);
                }
            }
            ports
                .into_iter()
                .for_each(|port| *port = spellings.find(port.as_str()).unwrap_or(*port));
        }
        spellings
    }
}
