//! What a network lacks, and what its router output left unused.

use serde::Serialize;
use vercel_capture::Tally;
use vercel_model::Name;

use super::verdict::Addresses;
use crate::capture::Footing;

/// The destinations for which an answer may be wrong, and why.
#[derive(Serialize)]
pub struct Incomplete {
    dst: Addresses,
    causes: Vec<Gap>,
}

#[derive(Serialize)]
pub struct Gap {
    text: String,
    count: usize,
    devices: Vec<Name>,
    /// Where the first one is.
    source: String,
}

/// A file or a line that nothing was taken from.
#[derive(Serialize)]
pub struct Unused {
    source: String,
    text: String,
}

pub fn incomplete(footing: &Footing) -> Option<Incomplete> {
    let doubt = footing.doubt();
    footing.is_incomplete().then(|| Incomplete {
        dst: Addresses::of(&doubt.dst),
        causes: doubt.causes.iter().cloned().map(gap).collect(),
    })
}

pub fn not_modelled(footing: &Footing) -> Vec<Gap> {
    footing.tallies.iter().cloned().map(gap).collect()
}

pub fn unused(footing: &Footing) -> Vec<Unused> {
    footing.gather(|capture| {
        let files = capture.unused.iter().map(|it| (&it.place, &it.reason));
        let lines = capture.skipped.iter().map(|it| (&it.place, &it.cause));
        (files.chain(lines))
            .map(|(place, text)| Unused { source: place.to_string(), text: text.clone() })
    })
}

fn gap(Tally { feature, count, devices, first, .. }: Tally) -> Gap {
    Gap { text: feature.to_string(), count, devices, source: first.to_string() }
}
