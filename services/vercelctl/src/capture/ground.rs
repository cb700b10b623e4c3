//! What a network was read from, and what it lacks in the state that a question meets.

use std::sync::Arc;

use vercel_capture::{Doubt, Gaps, Provenance};
use vercel_cluster::View;
use vercel_model::{Rewrite, Update};
use vercel_reach::{Engine, Scenario};

use super::Footing;

/// It gives each answer its [`Footing`].
#[derive(Clone, Default)]
pub struct Ground {
    /// What router output said besides its network. No other format keeps that.
    pub provenance: Option<Arc<Provenance>>,
    gaps: Gaps,
    is_updated: bool,
}

impl Ground {
    pub fn resting_on(provenance: Option<Provenance>) -> Self {
        Self { provenance: provenance.map(Arc::new), ..Self::default() }
    }

    /// The same for the state that `engine` has.
    pub fn of(self, engine: &Engine) -> Self {
        let rewrites = engine.rewrites().filter_map(Rewrite::of_dst);
        Self { gaps: Gaps::new(engine.not_modelled().clone(), rewrites), ..self }
    }

    pub fn of_view(view: &View) -> Self {
        let gaps = Gaps::new(view.not_modelled().clone().into(), view.rewrites());
        Self { provenance: None, gaps, is_updated: view.position().updates > 0 }
    }

    /// For answers that rest on updates, which may have woken some gaps.
    pub fn updated_if(self, is_updated: bool) -> Self {
        Self { is_updated: self.is_updated || is_updated, ..self }
    }

    /// For answers about both the network and what `scenario` makes of it.
    pub fn within(mut self, scenario: &Scenario) -> Self {
        self.gaps.extend(&scenario.updates);
        self.updated_if(scenario.reroute || !scenario.updates.is_empty())
    }

    /// Readies `engine` to be stored. Whoever reads it will not know that it has been updated.
    pub fn seal(&self, engine: &mut Engine) -> Result<(), vercel_reach::Error> {
        let updates = if self.is_updated { self.gaps.awaken() } else { Vec::new() };
        engine.apply(&Update::Batch { updates }).map(drop)
    }

    /// The footing of an answer about the whole network.
    pub fn footing(&self) -> Footing {
        self.footing_of(Gaps::of_network)
    }

    /// The footing of an answer about the whole network in `scenario`.
    pub fn footing_in(self, scenario: &Scenario) -> Footing {
        self.within(scenario).footing_of(Gaps::of_failures)
    }

    /// The footing of an answer that depends on only some of what is not modelled.
    pub fn footing_of(&self, doubt: impl FnOnce(&Gaps) -> Doubt) -> Footing {
        let mut doubt = doubt(&self.gaps);
        if self.is_updated {
            let more = self.gaps.of_updates();
            doubt.dst = doubt.dst.union(&more.dst);
            doubt.causes.extend(more.causes);
        }
        Footing::new(self.provenance.clone(), &self.gaps, doubt)
    }
}
