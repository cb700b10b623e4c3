//! ACLs on their ports, and the other settings of a port that steer or filter.

use vercel_model::{AclAction, AclRule, Direction, Family, Match, Name, Prefix};

use super::{Draft, label};
use crate::facts::{At, PortFact};
use crate::omission::{Bearing, Feature, Omission};

impl Draft<'_> {
    pub(super) fn add_acls(&mut self) {
        let facts = &self.node.facts;
        for &(port, ref fact, at) in
            facts.ports.iter().filter(|(port, ..)| !self.node.ports[port].is_down)
        {
            let is_routed = self.device.interfaces.contains_key(&port);
            match *fact {
                PortFact::Unmodelled(feature) => {
                    let bearing = if is_routed { Bearing::Port(port) } else { Bearing::Nothing };
                    self.omissions.push(Omission::new(feature, bearing, at));
                }
                PortFact::Acl { .. } if !is_routed => {
                    self.omissions.push(Omission::new(Feature::OtherFilter, Bearing::Device, at))
                }
                PortFact::Acl { name, family, direction } => {
                    let Some(acl) = facts.acls.get(&(name, family)) else {
                        // A router permits all then, but the ACL may just not have been captured.
                        self.omissions.push(Omission::new(
                            Feature::OtherFilter,
                            Bearing::Port(port),
                            at,
                        ));
                        continue;
                    };
                    let is_namesake =
                        family == Family::V6 && facts.acls.contains_key(&(name, Family::V4));
                    let name = if is_namesake { label(&format!("{name} (ipv6)")) } else { name };
                    if !self.device.acls.contains_key(&name) {
                        self.define_acl(name, family, acl.rules.clone(), at);
                        self.omissions.extend(
                            acl.omissions
                                .iter()
                                .map(|&it| Omission { bearing: Bearing::Acl(name), ..it }),
                        );
                    }
                    self.place_acl(name, port, direction);
                }
                _ => {}
            }
        }
    }

    /// Adds an ACL of one family, with a last line that lets the other family pass.
    pub(super) fn define_acl(
        &mut self,
        name: Name,
        family: Family,
        mut rules: Vec<(AclRule, At)>,
        at: At,
    ) {
        let other = Prefix::all(if family == Family::V4 { Family::V6 } else { Family::V4 });
        let matches = Match { dst: Some(other.into()), ..Match::default() };
        rules.push((
            AclRule { action: AclAction::Permit, matches },
            rules.last().map_or(at, |(_, at)| *at),
        ));
        let (rules, lines) = rules.into_iter().unzip();
        self.device.acls.insert(name, rules);
        self.sources.acls.insert(name, lines);
    }

    pub(super) fn place_acl(&mut self, name: Name, port: Name, direction: Direction) {
        let interface = self.device.interfaces.entry(port).or_default();
        let acls =
            if direction == Direction::In { &mut interface.acl_in } else { &mut interface.acl_out };
        acls.extend((!acls.contains(&name)).then_some(name));
    }
}
