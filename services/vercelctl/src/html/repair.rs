//! The proposed repairs: a plan for the intents, and after it one for the loops and blackholes.

use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::Duration;

use serde::Serialize;
use vercel_model::{Name, Update};
use vercel_reach::Engine;

use super::caveats::{self, Incomplete};
use super::verdict::{Addresses, Verdict};
use super::{MOST_ROUTES_COPIED, Reading};
use crate::capture::Ground;
use crate::error::Error;
use crate::subject::Subject;
use crate::text::{update, words};

/// A part of a plan is not what was proved, so a longer one is left out whole.
const MOST_STEPS: usize = 5_000;
const MOST_BLOCKED: usize = 5_000;

#[derive(Serialize)]
pub struct Repair {
    steps: Vec<Step>,
    blocked: Vec<Blocked>,
    diverting: Vec<Name>,
    cleared: Verdict,
    remaining: Verdict,
    incomplete: Option<Incomplete>,
    /// Why no plan is shown, though there may be one.
    omitted: Option<String>,
}

#[derive(Serialize)]
struct Step {
    device: Option<Name>,
    text: String,
    intent: Option<Name>,
    update: Update,
}

#[derive(Serialize)]
struct Blocked {
    intent: Option<Name>,
    addresses: Addresses,
    obstacles: Vec<String>,
}

impl Repair {
    /// Takes as long as the planner does.
    pub fn of(subject: &Subject<'_>, reading: &Reading) -> Result<Self, Error> {
        Self::unplanned(reading).map_or_else(|| Self::plan(subject.whole()?), Ok)
    }

    /// The planner cannot be interrupted, so after `patience` it is left to end with the process.
    pub fn within(
        subject: &Subject<'_>,
        reading: &Reading,
        patience: Duration,
    ) -> Result<Self, Error> {
        if let Some(repair) = Self::unplanned(reading) {
            return Ok(repair);
        }
        if patience.is_zero() {
            return Ok(Self::left_out(&reading.verdict, "No plan was looked for"));
        }
        let (engine, (sender, planned)) = (subject.whole()?, mpsc::channel());
        let planner = thread::Builder::new().spawn(move || drop(sender.send(Self::plan(engine))));
        planner.map_err(vercel_bus::Error::cannot("start a thread"))?;
        planned.recv_timeout(patience).unwrap_or_else(|cause| {
            let why = match cause {
                RecvTimeoutError::Timeout => {
                    format!("No plan was ready after {} s", patience.as_secs())
                }
                RecvTimeoutError::Disconnected => "The planner failed".to_owned(),
            };
            Ok(Self::left_out(&reading.verdict, &why))
        })
    }

    /// The answer, if it can be given without the planner.
    fn unplanned(Reading { verdict, stats, .. }: &Reading) -> Option<Self> {
        if verdict.is_clear() {
            return Some(Self::nothing(verdict));
        }
        let size = words::number(MOST_ROUTES_COPIED);
        let why = format!("This page has no plan for a network of more than {size} routes");
        (stats.routes > MOST_ROUTES_COPIED).then(|| Self::left_out(verdict, &why))
    }

    fn nothing(verdict: &vercel_model::Verdict) -> Self {
        let (steps, blocked, diverting, incomplete, omitted) = Default::default();
        let cleared = (&vercel_model::Verdict::default()).into();
        Self { steps, blocked, diverting, cleared, remaining: verdict.into(), incomplete, omitted }
    }

    fn left_out(verdict: &vercel_model::Verdict, why: &str) -> Self {
        let omitted = Some(format!("{why}. `vercelctl repair` has no such limit."));
        Self { omitted, ..Self::nothing(verdict) }
    }

    fn plan(engine: Arc<Engine>) -> Result<Self, Error> {
        let mut engine = Arc::unwrap_or_clone(engine);
        let before = engine.verdict();
        let (mut steps, mut blocked, mut diverting) = (Vec::new(), Vec::new(), Vec::new());
        for planner in [vercel_repair::repair_intents, vercel_repair::repair_faults] {
            let plan = planner(&mut engine);
            engine.apply(&Update::Batch { updates: plan.updates() })?;
            steps.extend(plan.steps);
            blocked.extend(plan.blocked);
            diverting.extend(plan.diverting);
        }
        let remaining = engine.verdict();
        // Clearing a loop may have mended an intent that had no plan of its own.
        blocked.retain(|it| it.intent.is_none_or(|name| remaining.violated.contains(&name)));
        if steps.len() > MOST_STEPS || blocked.len() > MOST_BLOCKED {
            let size = [(steps.len(), "step"), (blocked.len(), "blocked case")];
            let [steps, blocked] = size.map(|(count, noun)| words::count(count, noun));
            let why = format!("The plan is too long to show, with {steps} and {blocked}");
            return Ok(Self::left_out(&before, &why));
        }
        Ok(Self {
            steps: steps.into_iter().map(Step::from).collect(),
            blocked: blocked.into_iter().map(Blocked::from).collect(),
            diverting,
            cleared: (&before.difference(&remaining)).into(),
            remaining: (&remaining).into(),
            incomplete: caveats::incomplete(&Ground::default().of(&engine).updated().footing()),
            omitted: None,
        })
    }
}

impl From<vercel_repair::Step> for Step {
    fn from(vercel_repair::Step { update, undo, intent, .. }: vercel_repair::Step) -> Self {
        let device = match update {
            Update::Insert { device, .. }
            | Update::Delete { device, .. }
            | Update::Acl { device, .. }
            | Update::SetInterface { device, .. } => Some(device),
            _ => None,
        };
        Self { device, text: update::describe_step(&update, &undo), intent, update }
    }
}

impl From<vercel_repair::Blocked> for Blocked {
    fn from(blocked: vercel_repair::Blocked) -> Self {
        Self {
            intent: blocked.intent,
            addresses: Addresses::of(&blocked.addresses),
            obstacles: blocked.obstacles.iter().map(ToString::to_string).collect(),
        }
    }
}
