//! Networks: devices, their ports, and links.

use std::collections::BTreeMap;
use std::hash::BuildHasher;

use hashbrown::hash_table::{Entry, HashTable};
use rustc_hash::{FxBuildHasher, FxHashSet};
use vercel_model::{Device, Endpoint, Interface, Link, Name, Network};

use super::rules::{acl_rule, policy_route, rewrite};
use super::{gaps, known_name, routes, versioned, vrf};
use crate::document::Node;
use crate::error::{Cause, Error};

pub(super) fn network(root: Node<'_>) -> Result<Network, Error> {
    let fields = versioned(root, "a network", &["devices", "links", "not_modelled"])?;
    let devices = fields.required("devices")?.by_name("the devices", device)?;
    let links = fields.or_default("links", |list| links(list, &devices))?;
    let not_modelled = fields.or_default("not_modelled", gaps::not_modelled)?;
    Ok(Network { devices, links, not_modelled })
}

fn device(node: Node<'_>) -> Result<Device, Error> {
    let keys = ["hairpin", "interfaces", "routes", "acls", "policy_routes", "rewrites"];
    let fields = node.fields("a device", &[&keys])?;
    let mut device = Device::default();
    device.hairpin = fields.optional("hairpin", Node::boolean)?.unwrap_or(true);
    device.acls =
        fields.or_default("acls", |acls| acls.by_name("the ACLs", |acl| acl.list(acl_rule)))?;
    let acl_name = |name| known_name(name, "ACL", &device.acls);
    device.interfaces = fields.or_default("interfaces", |interfaces| {
        interfaces.by_name("the interfaces", |settings| interface(settings, acl_name))
    })?;
    device.policy_routes = fields.or_default("policy_routes", |list| list.list(policy_route))?;
    device.rewrites = fields.or_default("rewrites", |list| list.list(rewrite))?;
    device.routes = fields.or_default("routes", routes::table)?;
    Ok(device)
}

pub(super) fn interface<'a>(
    node: Node<'a>,
    acl_name: impl Fn(Node<'a>) -> Result<Name, Error> + Copy,
) -> Result<Interface, Error> {
    let fields = node.fields("an interface", &[&["vrf", "addresses", "acl_in", "acl_out"]])?;
    let mut interface = Interface::default();
    interface.vrf = vrf(&fields)?;
    interface.addresses = fields.or_default("addresses", |list| list.one_or_more(Node::parse))?;
    interface.acl_in = fields.or_default("acl_in", |names| names.one_or_more(acl_name))?;
    interface.acl_out = fields.or_default("acl_out", |names| names.one_or_more(acl_name))?;
    Ok(interface)
}

/// A link that is written twice, as it is when each end lists it, is kept once.
fn links(list: Node<'_>, devices: &BTreeMap<Name, Device>) -> Result<Vec<Link>, Error> {
    let declared: FxHashSet<_> = devices.keys().copied().collect();
    let count = list.items()?.count();
    let (mut links, mut nodes) = (Vec::<Link>::with_capacity(count), Vec::with_capacity(count));
    let mut places = HashTable::<u32>::with_capacity(count);
    let either_way =
        |link: &Link| link.ends.iter().fold(0, |hash, end| hash ^ FxBuildHasher.hash_one(end));
    let meaning = |link: &Link| (link.down, link.one_way.then_some(link.ends[0]));
    for node in list.items()? {
        let link = link(node)?;
        if let Some(end) = link.ends.iter().find(|end| !declared.contains(&end.device)) {
            let cause = Cause::unknown_name("device", end.device.as_str(), devices.keys());
            return Err(node.error(cause));
        }
        let [a, b] = link.ends;
        let is_same = |&place: &u32| [[a, b], [b, a]].contains(&links[place as usize].ends);
        match places.entry(either_way(&link), is_same, |&it| either_way(&links[it as usize])) {
            Entry::Vacant(vacant) => {
                vacant.insert(links.len() as u32);
                links.push(link);
                nodes.push(node);
            }
            Entry::Occupied(first) => {
                let first = *first.get() as usize;
                if meaning(&links[first]) != meaning(&link) {
                    let what = format!("a different link between {a} and {b}");
                    return Err(node.repeats(what, nodes[first]));
                }
            }
        }
    }
    Ok(links)
}

pub(super) fn link(node: Node<'_>) -> Result<Link, Error> {
    if !node.is_mapping() {
        return ends(node).map(|[a, b]| Link::new(a, b));
    }
    let fields = node.fields("a link", &[&["ends", "down", "one_way"]])?;
    Ok(Link {
        ends: ends(fields.required("ends")?)?,
        down: fields.or_default("down", Node::boolean)?,
        one_way: fields.or_default("one_way", Node::boolean)?,
    })
}

pub(super) fn ends(node: Node<'_>) -> Result<[Endpoint; 2], Error> {
    match node.list(endpoint)?[..] {
        [a, b] if a == b => Err(node.invalid("a link cannot join a port to itself")),
        [a, b] => Ok([a, b]),
        _ => {
            Err(node.invalid("a link has two ends; for a shared segment, link each pair of ports"))
        }
    }
}

pub(super) fn endpoint(node: Node<'_>) -> Result<Endpoint, Error> {
    if !node.is_mapping() {
        return node.parse();
    }
    let fields = node.fields("an end of a link", &[&["device", "port"]])?;
    Ok(Endpoint {
        device: fields.required("device")?.parse()?,
        port: fields.required("port")?.parse()?,
    })
}
