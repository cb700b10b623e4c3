//! Delta-net's traces: `+prefix,source,target,priority` inserts a rule, and `-` removes it.
//!
//! There is no topology file, so a first pass over the trace finds the devices and links, and a
//! second streams the rules. A port is named after the node that it leads to.

use std::collections::BTreeSet;
use std::path::Path;

use rustc_hash::FxHashSet;
use vercel_model::{
    Action, Device, Endpoint, Link, Name, Network, NextHop, Prefix, Route, RouteKey, Update,
};

use crate::error::{Cause, Error};
use crate::text::{self, Lines};
use crate::updates::Dialect;
use crate::{Source, Updates};

struct Rule {
    inserts: bool,
    key: RouteKey,
    source: Name,
    target: Name,
}

/// Whether a file that starts so is a trace. No native file starts with a sign and an address.
pub(crate) fn recognises(start: &str) -> bool {
    let first_line = start.lines().find_map(text::content);
    let rule = first_line.and_then(|line| line.strip_prefix(['+', '-']));
    rule.is_some_and(|rule| {
        rule.trim_start().starts_with(|first: char| first.is_ascii_hexdigit() || first == ':')
            && rule.split(',').next().is_some_and(|prefix| prefix.contains(['.', ':']))
            && !rule.contains(": ")
    })
}

pub(crate) fn open(path: &Path) -> Result<Source, Error> {
    if path == "-" || path.metadata().is_ok_and(|found| !found.is_file() && !found.is_dir()) {
        let rule = "a Delta-net trace is read twice, so it must be a file, not a pipe";
        return Err(Cause::invalid(rule).in_file(path));
    }
    let mut pairs = FxHashSet::default();
    Lines::for_each(path, |line, _| {
        let Rule { source, target, .. } = rule(line)?;
        pairs.insert((source, target));
        Ok(())
    })?;
    if pairs.is_empty() {
        return Err(Cause::Empty.in_file(path));
    }
    let trace = Updates::in_dialect(path, Dialect::Deltanet)?;
    Ok(Source { network: topology(&pairs), trace: Some(trace) })
}

/// A node that is only ever a target is outside the network, so the port to it has no link.
fn topology(pairs: &FxHashSet<(Name, Name)>) -> Network {
    let devices = pairs.iter().map(|&(source, _)| (source, Device::default())).collect();
    let mut network = Network { devices, ..Network::default() };
    let inside = pairs.iter().filter(|(_, target)| network.devices.contains_key(target));
    let neighbours: BTreeSet<_> = inside.map(|&(a, b)| (a.min(b), a.max(b))).collect();
    network.links.extend(
        neighbours.into_iter().map(|(a, b)| {
            Link::new(Endpoint { device: a, port: b }, Endpoint { device: b, port: a })
        }),
    );
    network
}

pub(crate) fn update(line: &str) -> Result<Update, Cause> {
    let Rule { inserts, key, source: device, target } = rule(line.trim())?;
    let route = Route { key, action: Action::via(NextHop::Port(target)) };
    Ok(if inserts {
        Update::AddNextHops { device, route }
    } else {
        Update::RemoveNextHops { device, route }
    })
}

fn rule(line: &str) -> Result<Rule, Cause> {
    let malformed = || Cause::expected("+ or -, then prefix,source,target,priority", line);
    let mut fields = line.strip_prefix(['+', '-']).ok_or_else(malformed)?.split(',').map(str::trim);
    let [Some(prefix), Some(source), Some(target), Some(priority), None] =
        std::array::from_fn(|_| fields.next())
    else {
        return Err(malformed());
    };
    if line.contains('"') {
        return Err(Cause::expected("fields without quotes", line));
    }
    if source == target {
        return Err(Cause::Unsupported(format!("a rule from {source:?} to itself")));
    }
    let prefix = Prefix::parse_masking(prefix)?;
    Ok(Rule {
        inserts: line.starts_with('+'),
        key: RouteKey { priority: text::integer(priority)?, ..prefix.into() },
        source: source.parse()?,
        target: target.parse()?,
    })
}
