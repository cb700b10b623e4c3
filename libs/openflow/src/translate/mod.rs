//! From flows to the model.
//!
//! `pipeline` makes one table of a switch's many, and `ways` says where each entry sends a packet.
//! `layout` sorts the entries into routes and policy routes, which `device` writes. `edge` adds the
//! senders beyond the ports that flows tell apart.

mod course;
mod device;
mod doubts;
mod edge;
mod layout;
mod pipeline;
mod ways;

use std::collections::{BTreeMap, BTreeSet};

use vercel_capture::foreign::Notes;
use vercel_capture::{Feature, Provenance};
use vercel_model::{Bearing, Endpoint, Link, Match, Name, Network};

use self::course::Course;
pub use self::device::LOSING_DISTANCE;
use self::device::{Writer, without_hairpin};
use self::doubts::Doubts;
pub use self::layout::{Form, Rule};
pub use self::ways::Way;
use crate::fabric::{Fabric, Switch};

pub struct Translation {
    pub network: Network,
    pub provenance: Provenance,
    /// The rules of each switch, first match first.
    pub rules: BTreeMap<Name, Vec<Rule>>,
    /// The port that each edge device stands at.
    pub edges: BTreeMap<Name, Endpoint>,
}

/// The ports of one switch that have links.
#[derive(Default)]
struct Wiring {
    sending: BTreeSet<Name>,
    receiving: BTreeSet<Name>,
}

pub fn fabric(fabric: &Fabric) -> Translation {
    let (mut network, mut notes) = (Network::default(), Notes::default());
    let mut wiring = BTreeMap::<_, Wiring>::new();
    for cable in fabric.cables.values() {
        let Link { ends: [a, b], one_way, .. } = cable.link;
        for [from, to] in [[a, b]].into_iter().chain((!one_way).then_some([b, a])) {
            wiring.entry(from.device).or_default().sending.insert(from.port);
            wiring.entry(to.device).or_default().receiving.insert(to.port);
        }
        network.links.push(cable.link);
        notes.link(cable.link, cable.kind, cable.summary, cable.written.place.clone());
    }
    let (mut all_rules, mut all_edges) = (BTreeMap::new(), BTreeMap::new());
    for (&name, switch) in &fabric.switches {
        let (mut doubts, mut wiring) =
            (Doubts::default(), wiring.remove(&name).unwrap_or_default());
        let courses = pipeline::run(switch, &mut doubts);
        let mut edges = edge_ports(switch, &courses, &doubts, &wiring);
        // A switch that has an edge device's name keeps it.
        edges.retain(|&port, _| {
            let edge = edge::end_of(Endpoint { device: name, port }).device;
            let is_taken = fabric.switches.contains_key(&edge) || all_edges.contains_key(&edge);
            doubts.everything = doubts.everything.or(is_taken.then_some(Feature::UnknownNeighbour));
            !is_taken
        });
        wiring.receiving.extend(edges.keys());
        wiring.sending.extend(edges.iter().filter(|(_, hosts)| !hosts.is_empty()).map(|it| it.0));

        let mut rules: Vec<_> = courses.iter().flat_map(|it| rules(it, switch, &wiring)).collect();
        layout::lay_out(&mut rules);
        let mut writer = Writer::new(name, switch, &wiring.sending);
        rules.iter().for_each(|rule| writer.add(rule, &mut notes));
        let (device, detours) = writer.finish();
        network.devices.insert(name, device);
        network.links.extend(detours);

        for (port, hosts) in edges {
            let port = Endpoint { device: name, port };
            let end = edge::end_of(port);
            let device = edge::device(port, &rules, &doubts.unmatched, &hosts);
            for dst in edge::unsent(&device).prefixes() {
                let packets = Match { dst: Some(dst.into()), ..Match::default() };
                let place = &switch.written.place;
                notes.omit(end.device, Feature::EdgeTraffic, Bearing::Change, packets, place);
            }
            network.devices.insert(end.device, device);
            network.links.push(Link { ends: [end, port], down: false, one_way: hosts.is_empty() });
            all_edges.insert(end.device, port);
        }
        doubts.report(name, switch, &mut notes);
        report_unclear_ports(name, switch, &rules, &mut notes);
        all_rules.insert(name, rules);
    }
    let provenance = notes.finish(&mut network, fabric.unused.clone(), fabric.skipped.clone());
    Translation { network, provenance, rules: all_rules, edges: all_edges }
}

/// The ports that need an edge device, each with the addresses of its hosts.
fn edge_ports(
    switch: &Switch,
    courses: &[Course<'_>],
    doubts: &Doubts,
    wiring: &Wiring,
) -> BTreeMap<Name, BTreeSet<std::net::IpAddr>> {
    let turns = |course: &Course<'_>| {
        course.in_port.is_none() && course.outputs.ports().any(|port| port.is_none())
    };
    let all_matter = courses.iter().any(turns);
    let listed = switch.ports.iter().filter(|(_, port)| all_matter || !port.hosts.is_empty());
    let matched = courses.iter().map(|it| it.in_port).chain(doubts.unmatched.iter().map(|it| it.1));
    (matched.flatten().chain(listed.map(|(&name, _)| name)))
        .filter(|port| !wiring.receiving.contains(port) && !wiring.sending.contains(port))
        .filter(|&port| switch.is_up(port))
        .map(|port| (port, switch.ports.get(&port).map(|it| it.hosts.clone()).unwrap_or_default()))
        .collect()
}

/// One rule for the course, after one for each ingress port whose packets fare otherwise.
fn rules(course: &Course<'_>, switch: &Switch, wiring: &Wiring) -> Vec<Rule> {
    let rule = |in_port| Rule {
        flows: course.flows.clone(),
        priority: course.flows.first().map(|&flow| switch.flows()[flow].priority),
        ..Rule::new(course.pattern, in_port, course.outputs.ways(switch, in_port))
    };
    if let Some(port) = course.in_port {
        return wiring.receiving.get(&port).map(|_| rule(Some(port))).into_iter().collect();
    }
    let (general, targets) = (rule(None), course.outputs.ports().collect::<Option<BTreeSet<_>>>());
    let special = targets.as_ref().unwrap_or(&wiring.receiving).intersection(&wiring.receiving);
    let mut rules: Vec<_> = special
        .map(|&port| (port, rule(Some(port))))
        .filter(|(port, rule)| rule.ways != without_hairpin(&general.ways, *port, &wiring.sending))
        .map(|(_, rule)| rule)
        .collect();
    rules.push(general);
    rules
}

/// Packets that are sent to a tunnel, say, may come back into the network.
fn report_unclear_ports(name: Name, switch: &Switch, rules: &[Rule], notes: &mut Notes) {
    let ports = rules.iter().flat_map(|rule| &rule.ways).filter_map(|way| match *way {
        Way::Port(port) | Way::Detour(port, _) => Some(port),
        _ => None,
    });
    for port in ports.collect::<BTreeSet<_>>() {
        let other = switch.other_ports.filter(|_| port.as_str() != crate::fabric::LOCAL);
        if let Some(feature) = switch.ports.get(&port).map_or(other, |port| port.doubt) {
            let place = &switch.written.place;
            notes.omit(name, feature, Bearing::Port(port), Match::default(), place);
        }
    }
}
