//! Names of devices, ports, VRFs, ACLs and intents.

use std::cell::Cell;
use std::fmt;
use std::hash::{BuildHasher, Hash, Hasher};
use std::str::FromStr;
use std::sync::LazyLock;

use rustc_hash::FxBuildHasher;
use serde::{Serialize, Serializer};
use ustr::Ustr;

use crate::ValueError;

/// A case-sensitive name, ordered as text.
///
/// Names are interned for the life of the process, so copying, comparing for equality and
/// hashing cost one machine word. That is what lets updates carry names on the fast path.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Name(Ustr);

static DEFAULT_VRF: LazyLock<Name> = LazyLock::new(|| Name(Ustr::from("default")));

const RECENT_NAMES: usize = 1 << 13;

thread_local! {
    /// The last name that was made for each hash. The interner takes a lock and misses the cache,
    /// and every update that is read has two names that have nearly always been seen before.
    static RECENT: Box<[Cell<Option<Name>>]> = vec![Cell::new(None); RECENT_NAMES].into();
}

impl Name {
    /// The longest name, in bytes of UTF-8.
    pub const MAX_BYTES: usize = 255;

    /// Checks that `text` is short, not empty, and safe to print on a terminal.
    pub fn new(text: &str) -> Result<Self, ValueError> {
        RECENT.with(|recent| {
            let slot = &recent[FxBuildHasher.hash_one(text) as usize % RECENT_NAMES];
            match slot.get() {
                Some(name) if name.as_str() == text => Ok(name),
                _ => Self::intern(text).inspect(|&name| slot.set(Some(name))),
            }
        })
    }

    fn intern(text: &str) -> Result<Self, ValueError> {
        // With a stray space, `"eth0 "` would be another port, with no link: a way out of the network.
        let is_plain = text.trim() == text && !text.chars().any(char::is_control);
        if text.is_empty() || text.len() > Self::MAX_BYTES || !is_plain {
            return Err(ValueError::Name(text.chars().take(Self::MAX_BYTES + 1).collect()));
        }
        Ok(Self(Ustr::from(text)))
    }

    /// The VRF of every port, route and packet that names no other.
    pub fn default_vrf() -> Self {
        *DEFAULT_VRF
    }

    /// Whether this is [`Name::default_vrf`].
    pub fn is_default_vrf(&self) -> bool {
        *self == Self::default_vrf()
    }

    /// The text.
    pub fn as_str(&self) -> &'static str {
        self.0.as_str()
    }
}

impl Hash for Name {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        // The address identifies the name, and reading it touches no other cache line.
        state.write_usize(self.0.as_char_ptr().addr());
    }
}

impl FromStr for Name {
    type Err = ValueError;

    fn from_str(text: &str) -> Result<Self, ValueError> {
        Self::new(text)
    }
}

impl fmt::Display for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl fmt::Debug for Name {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.as_str().fmt(f)
    }
}

impl Serialize for Name {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

/// The candidate that `typed` is most likely a misspelling of, if any is close.
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = typed.chars().take(Name::MAX_BYTES).flat_map(char::to_lowercase).collect();
    let tolerance = (typed.chars().count() / 3).max(2);
    candidates
        .into_iter()
        .filter_map(|candidate| {
            let lowered = candidate.to_lowercase();
            let distance = strsim::damerau_levenshtein(&typed, &lowered);
            let abbreviates = typed.len() >= 3 && lowered.starts_with(&typed);
            (distance <= tolerance || abbreviates).then_some((distance, candidate))
        })
        .min()
        .map(|(_, candidate)| candidate)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn refuses_names_that_would_corrupt_a_terminal() {
        for text in ["", "eth0 ", "a\nb", "\u{1b}[31m", &"x".repeat(256)] {
            assert!(Name::new(text).is_err(), "{text:?}");
        }
        assert_eq!(Name::new("Gi0/1.100:2").unwrap().as_str(), "Gi0/1.100:2");
    }

    #[test]
    fn names_that_share_a_slot_stay_apart() {
        let texts: Vec<_> = (0..3 * RECENT_NAMES).map(|number| format!("eth{number}")).collect();
        for text in texts.iter().chain(&texts) {
            assert_eq!(Name::new(text).unwrap().as_str(), text);
        }
    }

    #[test]
    fn suggests_only_close_names() {
        let names = ["routes", "rewrites", "bbra_rtr"];
        assert_eq!(nearest("ruotes", names), Some("routes"));
        assert_eq!(nearest("BBRA", names), Some("bbra_rtr"));
        assert_eq!(nearest("firewall", names), None);
    }
}
