//! The best few simple paths by projection error, with Yen's algorithm.

use vercel_reach::planning::{Atlas, Table, Way};

use crate::search::{Found, Limits, Terrain, cheapest};

#[derive(Clone, Copy)]
pub(crate) struct Graph<'a> {
    pub(crate) ways: &'a [Vec<Way>],
    pub(crate) ends: &'a [Table],
    /// For each table, the error of ending there.
    pub(crate) end_errors: &'a [f64],
    pub(crate) classes: usize,
    /// The ways so far, whose tables a path may not come back to.
    pub(crate) root: &'a [Way],
    /// The ways by which better paths go on from the root.
    pub(crate) taken: &'a [Way],
}

impl Graph<'_> {
    /// The error in fixed point, above a count of hops.
    fn cost(&self, way: &Way) -> u64 {
        let error = (self.classes as f64 - f64::from(way.forwarded)).sqrt()
            + self.end_errors[way.to.index()];
        ((error * f64::from(1 << 24)).round() as u64) << 16 | 1
    }

    pub(crate) fn best(self, atlas: Atlas<'_>, start: Table, count: usize) -> Vec<Found> {
        let is_same = |a: &[Way], b: &[Way]| a.iter().map(|it| it.to).eq(b.iter().map(|it| it.to));
        let mut best = Vec::<Found>::new();
        let mut waiting = Vec::from_iter(cheapest(atlas, &self, start, Limits::default()));
        while best.len() < count {
            let names =
                |path: &Found| Vec::from_iter(path.ways.iter().map(|it| atlas.origin(it.to)));
            waiting.sort_by_cached_key(|path| std::cmp::Reverse((path.cost, names(path))));
            let Some(next) = waiting.pop() else { break };
            let last = next.ways.clone();
            best.push(next);
            for (length, way) in last.iter().enumerate().take_while(|_| best.len() < count) {
                let root = &last[..length];
                let alike = best.iter().filter_map(|path| path.ways.split_at_checked(length));
                let taken = alike.filter(|(its_root, _)| is_same(its_root, root));
                let taken: Vec<_> = taken.filter_map(|(_, rest)| rest.first().copied()).collect();
                let graph = Graph { root, taken: &taken, ..self };
                if let Some(spur) = cheapest(atlas, &graph, way.from, Limits::default()) {
                    let ways = [root, &spur.ways].concat();
                    if !waiting.iter().any(|path| is_same(&path.ways, &ways)) {
                        waiting
                            .push(Found { cost: ways.iter().map(|it| self.cost(it)).sum(), ways });
                    }
                }
            }
        }
        best
    }
}

impl Terrain for Graph<'_> {
    fn ways(&self, from: Table, ways: &mut Vec<Way>) {
        ways.clone_from(&self.ways[from.index()]);
    }

    fn price(&self, way: &Way, _: bool) -> Option<u64> {
        let is_barred = self.root.iter().any(|earlier| earlier.from == way.to)
            || self.taken.iter().any(|taken| taken.is(way));
        (!is_barred).then(|| self.cost(way))
    }

    fn is_end(&self, table: Table, _: u32, _: bool) -> bool {
        self.ends.contains(&table)
    }
}
