//! What an update did to the verdict.

use std::fmt;

use vercel_model::{Feature, Name, PolicyRoute, RouteKey, Verdict};

use crate::judge::Ranges;

/// The difference between the verdicts before and after an update.
#[derive(Clone, Debug, Default)]
pub struct Change {
    pub(crate) raised: Side,
    pub(crate) cleared: Side,
    pub(crate) notices: Vec<Notice>,
}

/// A verdict in pieces, which are sorted and joined only if somebody asks.
#[derive(Clone, Debug, Default)]
pub(crate) struct Side {
    pub(crate) ranges: Ranges,
    pub(crate) intents: Vec<Name>,
}

impl Side {
    #[inline]
    fn clear(&mut self) {
        self.ranges.iter_mut().for_each(Vec::clear);
        self.intents.clear();
    }

    #[inline]
    fn is_empty(&self) -> bool {
        self.ranges.iter().all(Vec::is_empty) && self.intents.is_empty()
    }

    pub(crate) fn append(&mut self, mut other: Self) {
        for (ours, theirs) in self.ranges.iter_mut().zip(&mut other.ranges) {
            ours.append(theirs);
        }
        self.intents.append(&mut other.intents);
    }

    pub(crate) fn verdict(&self) -> Verdict {
        let [loops, blackholes] = self.ranges.each_ref().map(|list| list.iter().copied().collect());
        let mut violated = self.intents.clone();
        violated.sort_unstable();
        Verdict { loops, blackholes, violated }
    }
}

impl From<Verdict> for Side {
    fn from(Verdict { loops, blackholes, violated }: Verdict) -> Self {
        Self { ranges: [loops, blackholes].map(|set| set.ranges().to_vec()), intents: violated }
    }
}

impl Change {
    /// What is wrong now, and was not before.
    pub fn raised(&self) -> Verdict {
        self.raised.verdict()
    }

    /// What was wrong before, and is not now.
    pub fn cleared(&self) -> Verdict {
        self.cleared.verdict()
    }

    /// Whether the verdict is as it was.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.raised.is_empty() && self.cleared.is_empty()
    }

    /// Ways in which the update may not have done what its author meant.
    pub fn notices(&self) -> &[Notice] {
        &self.notices
    }

    #[inline]
    pub(crate) fn clear(&mut self) {
        self.raised.clear();
        self.cleared.clear();
        self.notices.clear();
    }
}

/// An update that was valid, but had less effect than it seems to ask for.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Notice {
    /// The route to delete was not there.
    AbsentRoute {
        /// The device.
        device: Name,
        /// The route.
        route: RouteKey,
    },
    /// The route was stored, but a policy route decides before it.
    Shadowed {
        /// The device.
        device: Name,
        /// The route.
        route: RouteKey,
        /// The policy route's place in its list, from 1.
        line: usize,
        /// The policy route.
        policy_route: Box<PolicyRoute>,
        /// Whether it takes every packet of the route, or only some.
        wholly: bool,
    },
    /// Packets may now meet a kind of thing that is not modelled, which the device did not have.
    NotModelled {
        /// The device.
        device: Name,
        /// That kind.
        feature: Feature,
    },
}

impl fmt::Display for Notice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::AbsentRoute { device, route } => {
                write!(f, "{device} has no route {route} to delete, so nothing changed")
            }
            Self::Shadowed { device, route, line, policy_route, wholly } => write!(
                f,
                "route {route} of {device} is {}shadowed by policy route {line} ({policy_route})",
                if *wholly { "" } else { "partly " }
            ),
            Self::NotModelled { device, feature } => {
                write!(
                    f,
                    "answers may be incomplete from here on; not modelled at {device}: {feature}"
                )
            }
        }
    }
}
