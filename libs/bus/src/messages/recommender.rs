//! Plans that mend violated intents.

use serde::{Deserialize, Serialize};
use vercel_model::{Name, Update};

use super::{Receipt, calls, is_default};
use crate::NetworkName;

calls!("recommender": "propose" Propose => Proposal, "apply" Apply => Receipt);

/// Asks for the plan for everything stored so far.
#[derive(Serialize, Deserialize)]
pub struct Propose {}

/// A plan. It is published when an intent breaks, and whenever the plan changes after that.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Proposal {
    /// The last entry that the plan is known to be right for.
    pub sequence: u64,
    /// The intents that it mends.
    pub repaired: Vec<Name>,
    /// The violated intents that it does not.
    pub impossible: Vec<Name>,
    /// The plan.
    pub updates: Vec<Update>,
    /// Whether the network lacks something that can act on packets, so that the proof may be wrong.
    #[serde(default, skip_serializing_if = "is_default")]
    pub incomplete: bool,
}

impl Proposal {
    /// Where it is published.
    pub fn subject(network: NetworkName) -> String {
        format!("vercel.proposal.{network}")
    }
}

/// Has the plan for one sequence applied as one update, unless the log has moved past that.
#[derive(Serialize, Deserialize)]
pub struct Apply {
    /// The [`Proposal::sequence`].
    pub sequence: u64,
    /// Random. It makes a repetition of the call harmless.
    pub producer: u64,
}
