//! A network in a form that is quick to change, and the updates that lead from one to another.

use std::collections::{BTreeMap, BTreeSet};

use vercel_model::{
    Action, Device, Endpoint, Interface, Link, ListEdit, Name, Network, NotModelled, Route,
    RouteKey, Update,
};

/// Equal networks give equal models, whatever the order of their routes and links.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Model {
    /// Each without its routes, and then those.
    devices: BTreeMap<Name, (Device, BTreeMap<RouteKey, Action>)>,
    /// By their ends, sorted.
    links: BTreeMap<[Endpoint; 2], Link>,
    not_modelled: NotModelled,
}

impl Model {
    pub fn of(network: Network) -> Self {
        let mut model = Self { not_modelled: network.not_modelled, ..Self::default() };
        for (name, mut device) in network.devices {
            let routes = std::mem::take(&mut device.routes);
            let routes = routes.into_iter().map(|route| (route.key, route.action)).collect();
            model.devices.insert(name, (device, routes));
        }
        for link in network.links {
            let mut ends = link.ends;
            ends.sort_unstable();
            model.links.insert(ends, if link.one_way { link } else { Link { ends, ..link } });
        }
        model
    }

    pub fn network(&self) -> Network {
        let devices = self.devices.iter().map(|(&name, (device, routes))| {
            let mut device = device.clone();
            device.routes.extend(routes.iter().map(|(&key, it)| Route { key, action: it.clone() }));
            (name, device)
        });
        let links = self.links.values().copied().collect();
        Network { devices: devices.collect(), links, not_modelled: self.not_modelled.clone() }
    }

    /// Sets or removes one route. There is an update if that changes anything.
    pub fn put(&mut self, device: Name, key: RouteKey, action: Option<Action>) -> Option<Update> {
        let (_, routes) = self.devices.get_mut(&device)?;
        match action {
            None => routes.remove(&key).map(|_| Update::Delete { device, route: key }),
            Some(action) => (routes.insert(key, action.clone()).as_ref() != Some(&action))
                .then_some(Update::Insert { device, route: Route { key, action } }),
        }
    }

    /// Becomes `new`, and returns the updates that do the same, in an order that an engine takes.
    ///
    /// A device that has gone is left empty, since an intent may name it.
    pub fn change_to(&mut self, mut new: Self) -> Vec<Update> {
        for &name in self.devices.keys() {
            new.devices.entry(name).or_default();
        }
        let (mut updates, nothing) = (Vec::new(), Default::default());
        for (&device, (settings, routes)) in &new.devices {
            let known = self.devices.get(&device);
            if known.is_none_or(|(old, _)| old.hairpin != settings.hairpin) {
                updates.push(Update::AddDevice { device, hairpin: settings.hairpin });
            }
            let (old_settings, old_routes) = known.unwrap_or(&nothing);
            settings_updates(device, old_settings, settings, &mut updates);
            updates.extend(changes(old_routes, routes).map(
                |(key, action)| match action.cloned() {
                    Some(action) => Update::Insert { device, route: Route { key, action } },
                    None => Update::Delete { device, route: key },
                },
            ));
        }
        updates.extend(changes(&self.links, &new.links).map(|(ends, link)| {
            match (self.links.get(&ends), link) {
                (_, None) => Update::RemoveLink { link: ends },
                (Some(&old), Some(&link)) if link == (Link { down: true, ..old }) => {
                    Update::LinkDown { link: ends }
                }
                (Some(&old), Some(&link)) if link == (Link { down: false, ..old }) => {
                    Update::LinkUp { link: ends }
                }
                (_, Some(&link)) => Update::AddLink { link },
            }
        }));
        updates.extend(changes(&self.not_modelled, &new.not_modelled).map(|(device, gaps)| {
            Update::NotModelled { device, gaps: gaps.cloned().unwrap_or_default() }
        }));
        *self = new;
        updates
    }
}

/// The entries of `new` that `old` lacks or has otherwise, and then the keys that only `old` has.
fn changes<'a, K: Copy + Ord, V: PartialEq>(
    old: &'a BTreeMap<K, V>,
    new: &'a BTreeMap<K, V>,
) -> impl Iterator<Item = (K, Option<&'a V>)> {
    let set = new.iter().filter(|(key, value)| old.get(key) != Some(value));
    let gone = old.keys().filter(|key| !new.contains_key(key));
    set.map(|(&key, value)| (key, Some(value))).chain(gone.map(|&key| (key, None)))
}

fn settings_updates(device: Name, old: &Device, new: &Device, updates: &mut Vec<Update>) {
    let mut unused = BTreeSet::new();
    for (acl, rules) in changes(&old.acls, &new.acls) {
        match rules.cloned() {
            Some(rules) => updates.push(Update::Acl { device, acl, edit: ListEdit::Set { rules } }),
            None => drop(unused.insert(acl)),
        }
    }
    for (port, interface) in changes(&old.interfaces, &new.interfaces) {
        let interface = interface.cloned().unwrap_or_default();
        if *old.interfaces.get(&port).unwrap_or(&Interface::default()) != interface {
            updates.push(Update::SetInterface { device, port, interface });
        }
    }
    updates.extend(unused.into_iter().map(|acl| Update::RemoveAcl { device, acl }));
    if old.policy_routes != new.policy_routes {
        let edit = ListEdit::Set { rules: new.policy_routes.clone() };
        updates.push(Update::PolicyRoutes { device, edit });
    }
    if old.rewrites != new.rewrites {
        let edit = ListEdit::Set { rules: new.rewrites.clone() };
        updates.push(Update::Rewrites { device, edit });
    }
}

#[cfg(test)]
mod tests {
    use vercel_reach::Engine;

    use super::*;

    const BEFORE: &str = r#"
version: 1
devices:
  a:
    interfaces: {e0: {addresses: [10.0.0.0/31], acl_in: old}, e1: {addresses: [10.0.1.0/31]}}
    acls: {old: [{action: permit}]}
    routes: [{prefix: 10.1.0.0/16, via: [e0]}, {prefix: 10.2.0.0/16, via: [e0]}]
    rewrites: [{dst: 10.9.0.0/24, to: 10.1.0.0/24}]
  b: {}
  c: {}
links: [["a:e0", "b:e0"], ["b:e1", "a:e1"], ["b:e2", "c:e0"]]
not_modelled: {a: [{feature: mpls}], b: [{feature: nat}]}
"#;
    const AFTER: &str = r#"
version: 1
devices:
  a:
    interfaces: {e0: {addresses: [10.0.0.0/31], acl_in: new}}
    acls: {new: [{action: deny}]}
    routes: [{prefix: 10.1.0.0/16, action: drop}, {prefix: 10.3.0.0/16, via: [e0]}]
    policy_routes: [{src: 10.0.0.0/8, via: [e0]}]
  b: {hairpin: false}
  c: {}
links: [{ends: ["b:e0", "a:e0"], down: true}, {ends: ["c:e0", "b:e2"], one_way: true}]
not_modelled: {a: [{feature: tunnel}]}
"#;

    fn model(text: &str) -> Model {
        Model::of(vercel_ingest::parse_network(text).unwrap())
    }

    #[test]
    fn the_updates_lead_an_engine_to_the_new_network() {
        let (mut known, mut engine) = (Model::default(), Engine::new(&Network::default()).unwrap());
        for text in [BEFORE, AFTER, BEFORE] {
            engine.apply(&Update::Batch { updates: known.change_to(model(text)) }).unwrap();
            let expected = Engine::new(&model(text).network()).unwrap();
            assert_eq!(engine.network(), expected.network());
            assert_eq!(known.change_to(model(text)), []);
        }
    }

    #[test]
    fn a_device_that_goes_is_left_empty() {
        let mut known = model(BEFORE);
        known.change_to(model("version: 1\ndevices: {b: {}}"));
        let network = known.network();
        assert_eq!(network.devices[&"a".parse().unwrap()], Device::default());
        assert_eq!(network.links, []);
    }
}
