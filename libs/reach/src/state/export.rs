//! The state, back in the form that users write.

use std::ops::Range;

use vercel_model::{Device, Network, NotModelled, Prefix, Route, RouteRow, RouteTemplate, Stats};

use super::{DeviceId, View};

impl<'a> View<'a> {
    /// A device without its routes.
    pub(crate) fn device(self, id: DeviceId) -> Device {
        let held = &self.plane.devices[id];
        let ports = held.ports.iter().map(|&port| &self.plane.ports[port]);
        let mut device = Device::default();
        device.hairpin = held.hairpin;
        device.interfaces =
            ports.filter_map(|port| Some((port.name, port.interface()?.clone()))).collect();
        device.acls = held.acls.iter().map(|(&name, acl)| (name, acl.rules.to_vec())).collect();
        device.policy_routes = held.policy_routes.clone();
        device.rewrites = held.rewrites.clone();
        device
    }

    /// The written routes of a device, by VRF and then by prefix.
    pub(crate) fn routes_of(self, device: DeviceId) -> Vec<Route> {
        self.routes_among(device, &self.tree().classes())
    }

    fn routes_among(self, device: DeviceId, classes: &[vercel_tree::ClassId]) -> Vec<Route> {
        let mut tables = self.plane.devices[device].tables.clone();
        tables[1..].sort_unstable_by_key(|&table| self.plane.tables[table].vrf);
        let mut routes = Vec::new();
        for id in tables {
            let table = &self.plane.tables[id];
            for &class in classes {
                let candidates = table.entries[self.store.rows.get(class, id)].candidates.iter();
                let written = candidates.filter(|candidate| !candidate.implied);
                routes
                    .extend(written.map(|route| route.route(self.tree().prefix(class), table.vrf)));
            }
        }
        routes
    }

    /// The network without its routes.
    pub(crate) fn skeleton(self) -> Network {
        let devices = self.plane.present().map(|(id, device)| (device.name, self.device(id)));
        let mut links: Vec<_> =
            self.plane.links().map(|(port, peer)| self.plane.link(port, peer)).collect();
        links.sort_unstable_by_key(|link| link.ends);
        let not_modelled = NotModelled::clone(&self.plane.not_modelled);
        Network { devices: devices.collect(), links, not_modelled }
    }

    pub(crate) fn network(self) -> Network {
        let (mut network, classes) = (self.skeleton(), self.tree().classes());
        for (name, device) in &mut network.devices {
            device.routes = self.routes_among(self.plane.device_ids[name], &classes);
        }
        network
    }

    /// The written routes in bulk, by prefix.
    pub(crate) fn rows(
        self,
        keep: impl Fn(Prefix) -> bool + 'a,
    ) -> (Vec<RouteTemplate>, impl Iterator<Item = RouteRow> + 'a) {
        let mut templates = Vec::new();
        // For each table and entry, the numbers of its templates.
        let mut numbers: Vec<_> = self
            .plane
            .tables
            .iter()
            .map(|table| vec![Range::default(); table.entries.len()])
            .collect();
        for (id, table) in self.plane.table_ids().zip(&self.plane.tables) {
            let device = self.plane.device_of(id).name;
            for (entry_id, entry, _) in table.used_entries() {
                let first = templates.len() as u32;
                templates.extend(entry.candidates.iter().filter(|route| !route.implied).map(
                    |route| {
                        let (priority, distance, action) =
                            (route.priority, route.distance, route.action.clone());
                        RouteTemplate { device, vrf: table.vrf, priority, distance, action }
                    },
                ));
                numbers[id][entry_id] = first..templates.len() as u32;
            }
        }
        let classes = self.tree().classes().into_iter();
        let rows =
            classes.filter(move |&class| keep(self.tree().prefix(class))).map(move |class| {
                let mut row = RouteRow { prefix: self.tree().prefix(class), templates: Vec::new() };
                self.store.rows.for_each(class, |table, entry| {
                    row.templates.extend(numbers[table][entry].clone())
                });
                row
            });
        (templates, rows.filter(|row| !row.templates.is_empty()))
    }

    pub(crate) fn stats(self) -> Stats {
        let entries = self.plane.tables.iter().flat_map(|table| table.used_entries());
        let routes = entries
            .map(|(_, entry, uses)| uses * entry.candidates.iter().filter(|c| !c.implied).count());
        let classes = self.tree().classes().into_iter();
        Stats {
            devices: self.plane.present().count(),
            links: self.plane.links().count(),
            routes: routes.sum(),
            classes: classes
                .filter(|&class| self.store.is_held(class) && !self.tree().is_empty(class))
                .count(),
        }
    }
}
