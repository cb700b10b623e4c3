//! The state of running Linux kernels, as netlink gives it. It takes the same way to the model as
//! saved output does, but needs fewer guesses: a kernel shows every table, and knows its veth
//! peers. `vercel-live` fills these types in, and they are public for it alone.

mod facts;
mod shortcut;
mod wires;

use std::collections::BTreeMap;
use std::net::IpAddr;

use rayon::prelude::*;
use vercel_ingest::StatedLinks;
use vercel_model::{Family, Match, Name, Network, Prefix};

pub use self::shortcut::Shortcuts;
pub(crate) use self::wires::Wires;
use crate::node::Node;
use crate::{Error, Feature, Provenance, Sources, assemble, topology};

/// The table that routes are in unless they name another.
pub const MAIN_TABLE: u32 = 254;
/// The table of a device's own addresses.
pub const LOCAL_TABLE: u32 = 255;
/// The table that the last of the standard rules looks in.
const DEFAULT_TABLE: u32 = 253;
/// The [`Route::protocol`] of the routes that addresses imply.
const PROTOCOL_KERNEL: u8 = 2;

/// One network namespace.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Kernel {
    /// What is small, and seldom changes.
    pub settings: Settings,
    /// What is large, and often does.
    pub tables: Tables,
}

/// All of a namespace but its routes.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Settings {
    /// By index. It is empty if only routes are known.
    pub ports: BTreeMap<u32, Port>,
    /// In the order that the kernel tries them.
    pub rules: Vec<Rule>,
    /// The output of `iptables-save` and its kin, each with the name of the command.
    pub iptables: Vec<(String, String)>,
    /// What acts on packets and could not be read, each in a few words.
    pub unread: Vec<(Feature, String)>,
}

/// A network interface.
#[derive(Clone, Debug, PartialEq)]
pub struct Port {
    /// Its name.
    pub name: Name,
    /// What it is.
    pub kind: PortKind,
    /// Whether it is switched on.
    pub is_up: bool,
    /// Whether what it sends goes anywhere.
    pub has_carrier: bool,
    /// Whether it asks for the owner of an address, as Ethernet does and a tunnel does not.
    pub resolves: bool,
    /// The index of its bridge, bond or VRF.
    pub master: Option<u32>,
    /// The device and index of its veth peer, or of the port that it is stacked on, if that
    /// device is among those read.
    pub partner: Option<(Name, u32)>,
    /// The addresses that it answers for.
    pub addresses: Vec<IpAddr>,
    /// The families in which it takes only what is for the device itself.
    pub does_not_forward: Vec<Family>,
    /// As [`Settings::unread`].
    pub unread: Vec<(Feature, &'static str)>,
}

/// The kinds of port that bear on the model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PortKind {
    /// One end of a virtual cable.
    Veth,
    /// A bridge that joins all its members, so not one with VLANs.
    Bridge,
    /// A VRF, with the number of its table.
    Vrf(u32),
    /// The end of a VXLAN tunnel.
    Vxlan,
    /// Any other.
    Other,
}

/// An entry of `ip rule`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rule {
    /// The lowest is tried first.
    pub priority: u32,
    /// The list that it is in.
    pub family: Family,
    /// Holds every packet that it applies to.
    pub packets: Match,
    /// The ingress port that it asks for.
    pub in_port: Option<Name>,
    /// Routes with a shorter prefix count as no route.
    pub min_length: u8,
    /// What it does.
    pub action: RuleAction,
}

/// What a [`Rule`] does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RuleAction {
    /// Looks in this table.
    Lookup(u32),
    /// Looks in the table of the packet's VRF.
    LookupVrf,
    /// Discards the packet.
    Drop,
    /// It has a condition or an action that cannot be expressed.
    Unmodelled,
}

/// The routes of a namespace.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tables {
    /// Where several share an id, the kernel uses the first that is alive.
    pub routes: BTreeMap<RouteId, Vec<Route>>,
    /// The nexthop objects, by id.
    pub nexthops: BTreeMap<u32, Target>,
}

/// Where a route stands in the tables.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct RouteId {
    /// The number of its table.
    pub table: u32,
    /// Its destinations.
    pub prefix: Prefix,
    /// The lowest wins.
    pub metric: u32,
    /// The type of service that it is limited to, or 0.
    pub tos: u8,
    /// The sources that it is limited to.
    pub from: Option<Prefix>,
}

/// An installed route.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Route {
    /// Who installed it.
    pub protocol: u8,
    /// What it does.
    pub target: Target,
}

/// What a route or a nexthop object does.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Target {
    /// Delivers. An own address names its port, and a broadcast address does not.
    Local(Option<u32>),
    /// Discards.
    Drop,
    /// Passes the packet on to the next rule.
    Throw,
    /// Sends by any of these.
    Paths(Vec<Path>),
    /// Does what any of these nexthop objects does.
    Objects(Vec<u32>),
}

/// One next hop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Path {
    /// The index of the egress port, or 0.
    pub port: u32,
    /// The neighbour's address.
    pub gateway: Option<IpAddr>,
    /// What the packet is wrapped in.
    pub encapsulation: Option<Feature>,
    /// Whether the kernel passes over it.
    pub is_dead: bool,
}

impl Settings {
    /// The name of a port. Where only routes are known, it is made of the index.
    pub fn port_name(&self, index: u32) -> Name {
        match self.ports.get(&index) {
            Some(port) => port.name,
            None if index == 1 => assemble::label("lo"),
            None => assemble::label(&format!("if{index}")),
        }
    }
}

impl Kernel {
    /// Whether it has a port of this name. Where only routes are known, one of them must use it.
    pub fn has_port(&self, name: Name) -> bool {
        if !self.settings.ports.is_empty() {
            return self.settings.ports.values().any(|port| port.name == name);
        }
        self.tables.routes.iter().any(|(id, routes)| {
            let hops = |it: &Route| self.hops(id, false, &it.target, facts::OBJECT_DEPTH);
            routes.iter().flat_map(hops).any(|hop| hop.port == Some(name))
        })
    }
}

/// Makes one network of these devices.
pub fn assemble(
    kernels: &BTreeMap<Name, Kernel>,
    stated: &StatedLinks,
) -> Result<(Network, Provenance), Error> {
    let (mut sources, mut skipped) = (Sources::of_files(&[]), Vec::new());
    let devices: Vec<_> = (kernels.iter())
        .map(|(&name, kernel)| (name, facts::gather(name, kernel, &mut sources, &mut skipped)))
        .collect();
    let wires = Wires::find(kernels, &mut sources);
    let mut nodes = devices.into_par_iter().map(|(name, facts)| (name, Node::new(facts))).collect();
    let (topology, wiring) = topology::infer(&mut nodes, stated, &wires, &sources)?;
    let (network, sources) = assemble::network(nodes, &topology, &wiring, sources);
    let gaps = crate::Gaps::of(&network);
    Ok((network, Provenance { topology, sources, gaps, unused: Vec::new(), skipped }))
}
