//! The graphs that networks are generated over.

use std::collections::BTreeSet;

use rand::Rng;
use rand::seq::SliceRandom;
use rustc_hash::FxHashSet;
use vercel_model::{Device, Endpoint, Link, Name, Network};

use crate::list::entries;
use crate::shortest::{UNREACHED, distances};
use crate::{Error, Purpose, random_numbers};

/// A connected graph of devices, with at most one link between two.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Topology {
    /// Sorted. A device's number is its place here.
    pub(crate) devices: Vec<Name>,
    /// For each device, sorted. A port's number is the place of its neighbour here.
    pub(crate) neighbours: Vec<Vec<u16>>,
    /// The devices that may deliver prefixes.
    pub(crate) owners: Vec<usize>,
    left_out: Vec<Name>,
}

impl Topology {
    /// The most devices. Shortest paths take memory in proportion to the square of their number.
    pub const MAX_DEVICES: usize = 10_000;

    const MAX_LINKS: usize = 1_000_000;
    const MAX_FAT_TREE_PORTS: usize = 88;

    /// A random tree over `devices` devices, with random links added until there are `links`.
    pub fn random(devices: usize, links: usize, seed: u64) -> Result<Self, Error> {
        check_size(devices, links)?;
        let mut rng = random_numbers(seed, Purpose::Links);
        let mut order: Vec<usize> = (0..devices).collect();
        order.shuffle(&mut rng);
        let mut pairs = FxHashSet::default();
        for joined in 1..devices {
            pairs.insert(sorted([order[joined], order[rng.random_range(0..joined)]]));
        }
        while pairs.len() < links {
            let [a, b] = sorted([rng.random_range(0..devices), rng.random_range(0..devices)]);
            if a != b {
                pairs.insert([a, b]);
            }
        }
        let names = numbered("r", devices);
        Self::of_links(pairs.into_iter().map(|pair| pair.map(|device| names[device])).collect())
    }

    /// The three-tier fat tree of switches with `ports` ports. Edge switches own the prefixes.
    pub fn fat_tree(ports: usize) -> Result<Self, Error> {
        if !(2..=Self::MAX_FAT_TREE_PORTS).contains(&ports) || ports % 2 == 1 {
            return Err(Error::FatTree { ports, max: Self::MAX_FAT_TREE_PORTS });
        }
        let half = ports / 2;
        let cores = numbered("core", half * half);
        let aggregation = numbered("agg", ports * half);
        let edges = numbered("edge", ports * half);
        let mut links = BTreeSet::new();
        for (pod_aggregation, pod_edges) in aggregation.chunks(half).zip(edges.chunks(half)) {
            for (&switch, its_cores) in pod_aggregation.iter().zip(cores.chunks(half)) {
                links.extend(pod_edges.iter().chain(its_cores).map(|&other| [switch, other]));
            }
        }
        let mut tree = Self::of_links(links)?;
        tree.owners.retain(|&device| edges.contains(&tree.devices[device]));
        Ok(tree)
    }

    /// Reads a link from each line, as two device names. A link may be listed in both directions,
    /// and `#` starts a comment. Measured maps have stray islands, so only the largest connected
    /// part is kept; tell the user of [`Topology::left_out`].
    pub fn parse_edges(text: &str) -> Result<Self, Error> {
        let links = entries(text).map(|(line, entry)| {
            let name = |word| Name::new(word).map_err(|cause| Error::Value { line, cause });
            match entry.split_whitespace().collect::<Vec<_>>()[..] {
                [a, b] if a != b => Ok(sorted([name(a)?, name(b)?])),
                _ => Err(Error::Edge { line }),
            }
        });
        Self::of_links(links.collect::<Result<_, _>>()?)
    }

    fn of_links(mut links: BTreeSet<[Name; 2]>) -> Result<Self, Error> {
        let devices = Vec::from_iter(BTreeSet::from_iter(links.iter().flatten().copied()));
        check_size(devices.len(), links.len().max(devices.len().saturating_sub(1)))?;
        let mut neighbours = vec![Vec::new(); devices.len()];
        let number = |name: Name| devices.partition_point(|&device| device < name);
        for link in &links {
            let [a, b] = link.map(number);
            neighbours[a].push(b as u16);
            neighbours[b].push(a as u16);
        }
        neighbours.iter_mut().for_each(|list| list.sort_unstable());
        let kept = largest_part(&neighbours);
        let left_out: Vec<_> = devices.iter().copied().filter(|&it| !kept[number(it)]).collect();
        if !left_out.is_empty() {
            links.retain(|link| kept[number(link[0])]);
            return Ok(Self { left_out, ..Self::of_links(links)? });
        }
        Ok(Self { owners: (0..devices.len()).collect(), devices, neighbours, left_out })
    }

    /// The devices of an edge list that no path joins to its largest part, sorted.
    pub fn left_out(&self) -> &[Name] {
        &self.left_out
    }

    /// The devices, sorted.
    pub fn devices(&self) -> &[Name] {
        &self.devices
    }

    /// The number of links.
    pub fn link_count(&self) -> usize {
        self.neighbours.iter().map(Vec::len).sum::<usize>() / 2
    }

    /// The name of each port number.
    pub(crate) fn port_names(&self) -> Vec<Name> {
        let most = self.neighbours.iter().map(Vec::len).max().unwrap_or(0);
        (0..most).map(|port| name(&format!("eth{port}"))).collect()
    }

    /// The devices and their links, with no route.
    pub fn network(&self) -> Network {
        let ports = self.port_names();
        let end = |device: usize, neighbour: usize| {
            let port = self.neighbours[device].partition_point(|&n| usize::from(n) < neighbour);
            Endpoint { device: self.devices[device], port: ports[port] }
        };
        let mut links = Vec::with_capacity(self.link_count());
        for (a, neighbours) in self.neighbours.iter().enumerate() {
            let later = neighbours.iter().map(|&b| usize::from(b)).filter(|&b| a < b);
            links.extend(later.map(|b| Link::new(end(a, b), end(b, a))));
        }
        let devices = self.devices.iter().map(|&name| (name, Device::default())).collect();
        Network { devices, links, ..Network::default() }
    }
}

/// For each device, whether it is in the largest connected part, or the first of the largest.
fn largest_part(neighbours: &[Vec<u16>]) -> Vec<bool> {
    let mut seen = vec![false; neighbours.len()];
    let mut largest = (0, Vec::new());
    while let Some(origin) = seen.iter().position(|&seen| !seen) {
        let part: Vec<_> = distances(neighbours, origin).iter().map(|&h| h != UNREACHED).collect();
        seen.iter_mut().zip(&part).for_each(|(seen, &inside)| *seen |= inside);
        let size = part.iter().filter(|&&inside| inside).count();
        if size > largest.0 {
            largest = (size, part);
        }
    }
    largest.1
}

fn check_size(devices: usize, links: usize) -> Result<(), Error> {
    if !(2..=Topology::MAX_DEVICES).contains(&devices) {
        return Err(Error::Devices(devices));
    }
    let (min, max) = (devices - 1, (devices * (devices - 1) / 2).min(Topology::MAX_LINKS));
    if !(min..=max).contains(&links) {
        return Err(Error::Links { devices, links, min, max });
    }
    Ok(())
}

fn sorted<T: Ord>(mut pair: [T; 2]) -> [T; 2] {
    pair.sort();
    pair
}

/// `count` names, padded with zeros so that they sort by number.
fn numbered(stem: &str, count: usize) -> Vec<Name> {
    let width = (count - 1).to_string().len();
    (0..count).map(|number| name(&format!("{stem}{number:0width$}"))).collect()
}

#[expect(clippy::expect_used, reason = "the text never comes from input")]
fn name(text: &str) -> Name {
    Name::new(text).expect("a word and a number are a name")
}
