//! The network that is served: an engine in this process, or a network on a cluster.

use std::sync::{Arc, Mutex, MutexGuard};

use tokio::runtime::Handle;
use vercel_bus::messages::Position;
use vercel_bus::{Url, locked};
use vercel_cluster::{Client, Producer};
use vercel_model::Update;
use vercel_reach::Engine;

use super::{Events, Refusal};
use crate::capture;
use crate::commands::cluster::watch::Line;
use crate::error::Error;
use crate::input::{IntentArgs, NetworkArgs};
use crate::progress::Progress;
use crate::subject::{Subject, on_view};

pub enum Network {
    Local(Mutex<Local>),
    Cluster(Box<Cluster>),
}

/// A question takes a share of the engine, and an update copies one that is shared. So a long
/// question holds up no update, and sees none.
pub struct Local {
    engine: Arc<Engine>,
    /// How many updates have been applied.
    sequence: u64,
}

pub struct Cluster {
    client: Client,
    /// One for all requests, since a cluster remembers only its recent producers.
    producer: Mutex<Option<Producer>>,
}

impl Network {
    pub fn load(
        network: &NetworkArgs,
        intents: &IntentArgs,
        events: &Events,
        progress: &Progress,
    ) -> Result<Self, Error> {
        network.share_standard_input(&[&intents.intents])?;
        let mut engine = network.load(progress)?;
        intents.install(&mut engine, progress)?;
        events.reached(0);
        Ok(Self::Local(Mutex::new(Local { engine: engine.into(), sequence: 0 })))
    }

    /// The network need not have been loaded yet.
    pub async fn connect(
        network: &NetworkArgs,
        intents: &IntentArgs,
        events: &Events,
    ) -> Result<Self, Error> {
        if network.updates.is_some() || intents.intents.is_some() {
            let message = "a cluster's network is served as it is stored, so give --updates and \
                           --intents to `vercelctl load`";
            return Err(Error::CannotStart(message.to_owned()));
        }
        let url: Url = network.path.to_string_lossy().parse()?;
        let client = Client {
            network: url.network.ok_or_else(|| Error::NoNetworkName(url.clone()))?,
            bus: network.cluster.bus(&url).await?,
            patience: network.cluster.patience(),
        };
        tokio::spawn(events.clone().relay(client.clone()));
        Ok(Self::Cluster(Box::new(Cluster { client, producer: Mutex::default() })))
    }

    /// Lets `work` ask about everything stored so far. It blocks.
    pub fn ask<T>(
        &self,
        work: impl Fn(&Subject<'_>, Position) -> Result<T, Error>,
    ) -> Result<T, Refusal> {
        match self {
            Self::Local(local) => {
                let (engine, sequence) =
                    intact(local).map(|it| (it.engine.clone(), it.sequence))?;
                Ok(work(&Subject::Engine(engine), Position { sequence, ..Position::default() })?)
            }
            Self::Cluster(cluster) => {
                let work = &work;
                let asked = cluster.client.ask(|view| async move {
                    on_view(&view, |subject| work(subject, view.position()))
                });
                // With no view, as of a network that is not loaded, the question is not at fault.
                Ok(Handle::current().block_on(asked).map_err(Refusal::unavailable)??)
            }
        }
    }

    /// Stores all of `update` or none, and returns a sequence that has it. It blocks.
    pub fn change(&self, update: Update, events: &Events) -> Result<u64, Refusal> {
        match self {
            Self::Local(local) => Ok(intact(local)?.apply(&update, events)?),
            Self::Cluster(cluster) => cluster.push(update),
        }
    }
}

/// After a panic in an update the engine may be half changed, and must give no verdict.
fn intact(local: &Mutex<Local>) -> Result<MutexGuard<'_, Local>, Refusal> {
    local.lock().map_err(|_| Refusal::internal("an update failed half way; restart the server"))
}

impl Local {
    fn apply(&mut self, update: &Update, events: &Events) -> Result<u64, Error> {
        let change = Arc::make_mut(&mut self.engine).apply(update)?;
        self.sequence += 1;
        let (sequence, raised, cleared) = (self.sequence, &change.raised(), &change.cleared());
        let line = Line { update: sequence, raised, cleared, sequence, trace_id: None };
        events.judged(&line, change.notices());
        capture::wake(Arc::make_mut(&mut self.engine))?;
        events.reached(sequence);
        Ok(sequence)
    }
}

impl Cluster {
    fn push(&self, update: Update) -> Result<u64, Refusal> {
        let (runtime, mut held) = (Handle::current(), locked(&self.producer));
        let producer = match &mut *held {
            Some(producer) => producer,
            none => {
                none.insert(runtime.block_on(self.client.producer()).map_err(Refusal::unavailable)?)
            }
        };
        match runtime.block_on(producer.push(vec![update], None)).map_err(|error| error.cause) {
            Ok(()) => Ok(producer.sequence()),
            Err(cause) if cause.is_transient() => Err(Refusal::unavailable(format_args!(
                "{cause}; the change is not confirmed, though it may be stored"
            ))),
            Err(cause) => Err(Refusal::bad_request(cause)),
        }
    }
}
