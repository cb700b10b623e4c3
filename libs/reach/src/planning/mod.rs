//! What a planner needs from the engine's insides. Choosing a plan is the job of `vercel-repair`.
//!
//! An [`Atlas`] reads the topology and the forwarding vectors, and a [`Projector`] does so for one
//! shard of many. A [`Draft`] tries updates, keeps only those that it can prove harmless, and undoes
//! them all when it is dropped.

mod atlas;
mod basis;
mod draft;
mod errand;
mod losses;
mod projection;

pub use self::atlas::{Atlas, Held, Table, Way};
pub use self::basis::Basis;
pub use self::draft::{Draft, Harm, Licence};
pub use self::errand::{Errand, Failing};
pub use self::projection::{Count, Leg, Projection, Projector, Residual, Wanted};
use crate::state::{DeviceId, Next, TableId, View};

/// How many single next hops are followed before the flow graph takes over.
const MAX_CHAIN: usize = 24;

/// Where all the packets of a class end, when they have one path that meets no filter.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ChainEnd {
    Delivered(DeviceId),
    NoRoute,
}

#[inline]
fn chain_end(view: View<'_>, class: vercel_tree::ClassId, mut table: TableId) -> Option<ChainEnd> {
    for _ in 0..if view.store.is_steered(class) { 0 } else { MAX_CHAIN } {
        table = match view.next(class, table) {
            Next::NO_ROUTE => return Some(ChainEnd::NoRoute),
            Next::DELIVERS => return Some(ChainEnd::Delivered(view.plane.tables[table].device)),
            next => next.table()?,
        };
    }
    None
}
