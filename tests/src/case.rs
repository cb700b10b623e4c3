//! A generated test case, and a runner that shrinks the cases that fail.

use std::fmt;
use std::panic::{AssertUnwindSafe, catch_unwind};

use serde_json::{Value, json};
use vercel_model::{Device, Expect, Intent, Interface, Network, Update};

use crate::{Generator, Profile, reference};

/// The most times that a failing case is run again to shrink it.
const SHRINK_RUNS: usize = 1500;

const PANICS: &str = "it panics; see above";

/// A network, and what happens to it. It is shown as the three native files.
#[derive(Clone, Debug)]
pub struct Case {
    /// What it was generated from.
    pub seed: u64,
    /// The state before the updates.
    pub network: Network,
    /// They are in force throughout.
    pub intents: Vec<Intent>,
    /// About one in ten is invalid, and [`reference::apply`] tells which.
    pub updates: Vec<Update>,
}

/// Runs `property` on the cases of seeds `0..cases`.
///
/// `VERCEL_CASES=20` runs twenty times as many, and `VERCEL_SEED=7` runs only that one.
///
/// # Panics
/// If the property fails or panics, with the seed and the case, shrunk.
pub fn for_each_case(
    profile: &Profile,
    cases: u64,
    mut property: impl FnMut(&Case) -> Result<(), String>,
) {
    let setting = |key| std::env::var(key).ok().map(|text| text.parse::<u64>().unwrap());
    let every_seed = 0..cases * setting("VERCEL_CASES").unwrap_or(1);
    for seed in setting("VERCEL_SEED").map_or(every_seed, |seed| seed..seed + 1) {
        Case::generate(profile, seed).check(&mut property);
    }
}

impl Case {
    /// The same case for the same profile and seed.
    pub fn generate(profile: &Profile, seed: u64) -> Self {
        let mut generator = Generator::new(profile, seed);
        let network = generator.network();
        let intents = generator.intents(&network);
        let updates = generator.updates(&network, &intents);
        Self { seed, network, intents, updates }
    }

    /// Runs `property` on this case.
    ///
    /// # Panics
    /// If the property fails or panics, with the seed and the case, shrunk.
    pub fn check(self, mut property: impl FnMut(&Self) -> Result<(), String>) {
        let mut failure = |case: &Self| {
            let result = catch_unwind(AssertUnwindSafe(|| property(case)));
            result.unwrap_or_else(|_| Err(PANICS.to_owned())).err()
        };
        if let Some(cause) = failure(&self) {
            let (case, cause) = self.shrink(cause, &mut failure);
            panic!("VERCEL_SEED={} fails: {cause}\n{case}", case.seed);
        }
    }

    /// Makes one cut after another, and keeps those after which the case still fails.
    fn shrink(
        mut self,
        mut cause: String,
        failure: &mut impl FnMut(&Self) -> Option<String>,
    ) -> (Self, String) {
        let (mut cut, mut has_shrunk, panics) = (0, false, cause == PANICS);
        for _ in 0..SHRINK_RUNS {
            let mut smaller = self.clone();
            if !smaller.cut(cut) {
                if !std::mem::take(&mut has_shrunk) {
                    break;
                }
                cut = 0;
            } else if let Some(its_cause) = failure(&smaller).filter(|it| (it == PANICS) == panics)
            {
                (self, cause, has_shrunk) = (smaller, its_cause, true);
            } else {
                cut += 1;
            }
        }
        (self, cause)
    }

    /// Makes the `nth` possible cut, coarsest first, if there are that many.
    fn cut(&mut self, nth: usize) -> bool {
        let mut cuts = Cuts { nth, seen: 0 };
        if !self.updates.is_empty() && cuts.is_next() {
            let first = self.updates.remove(0);
            // An invalid update changes nothing, so it simply goes.
            let _ = reference::apply(&mut self.network, &self.intents, &first);
        }
        cuts.among_updates(&mut self.updates);
        cuts.among(&mut self.intents);
        let named: Vec<_> = self.intents.iter().flat_map(Intent::devices).collect();
        let Network { devices, links, .. } = &mut self.network;
        let is_last = devices.len() == 1;
        devices.retain(|name, _| is_last || named.contains(name) || !cuts.is_next());
        links.retain(|link| link.ends.iter().all(|end| devices.contains_key(&end.device)));
        cuts.among(links);
        devices.values_mut().for_each(|device| cuts.within(device));
        cuts.seen > nth
    }
}

/// Counts the places where a case could be cut, and cuts at one.
struct Cuts {
    nth: usize,
    seen: usize,
}

impl Cuts {
    fn is_next(&mut self) -> bool {
        self.seen += 1;
        self.seen - 1 == self.nth
    }

    fn among<T>(&mut self, list: &mut Vec<T>) {
        if list.len() > 3 && self.is_next() {
            list.truncate(list.len() / 2);
        }
        list.retain(|_| !self.is_next());
    }

    fn among_updates(&mut self, updates: &mut Vec<Update>) {
        self.among(updates);
        for update in updates {
            if let Update::Batch { updates } = update {
                self.among_updates(updates);
            }
        }
    }

    fn within(&mut self, device: &mut Device) {
        self.among(&mut device.routes);
        self.among(&mut device.policy_routes);
        self.among(&mut device.rewrites);
        // An intent may start in the VRF of this port.
        let is_kept = |port| port == Generator::management_port();
        device.interfaces.retain(|&port, _| is_kept(port) || !self.is_next());
        let uses = |it: &Interface, acl| it.acl_in.contains(&acl) || it.acl_out.contains(&acl);
        let is_used = |acl| device.interfaces.values().any(|interface| uses(interface, acl));
        device.acls.retain(|&acl, _| is_used(acl) || !self.is_next());
        device.acls.values_mut().for_each(|rules| self.among(rules));
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Network { devices, links, .. } = &self.network;
        writeln!(
            f,
            "network.json:\n{}",
            json!({"version": 1, "devices": devices, "links": links})
        )?;
        let intents: Vec<_> = self.intents.iter().map(native_intent).collect();
        writeln!(f, "intents.json:\n{}", json!({"version": 1, "intents": intents}))?;
        writeln!(f, "updates.jsonl:")?;
        self.updates.iter().try_for_each(|update| writeln!(f, "{}", json!(update)))
    }
}

fn native_intent(intent: &Intent) -> Value {
    let expect = match intent.expect {
        Expect::Reachable => "reachable",
        Expect::Some => "some",
        Expect::Isolated => "isolated",
    };
    let mut native = json!(intent.matches);
    let keys = [
        ("name", json!(intent.name)),
        ("from", json!(intent.from)),
        ("vrf", json!(intent.vrf)),
        ("to", json!(intent.to)),
        ("dst", json!(intent.dst)),
        ("expect", json!(expect)),
        ("through", json!(intent.through)),
        ("avoid", json!(intent.avoid)),
        ("max_hops", json!(intent.max_hops)),
        ("shortest", json!(intent.shortest)),
    ];
    let unset = [json!(null), json!([]), json!(false), json!("default")];
    for (key, value) in keys.into_iter().filter(|(_, value)| !unset.contains(value)) {
        native[key] = value;
    }
    native
}
