//! Drives the partition of one network: follows its log, and answers calls about it.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use async_nats::Message;
use futures_util::StreamExt;
use roaring::RoaringBitmap;
use tokio::sync::{Mutex, MutexGuard, watch};
use vercel_bus::messages::{Classes, Events, Kept, Opened, Progress, Standing};
use vercel_bus::{Error, Logged, Node, Store, codec, compute};
use vercel_cluster::{History, Ledger};
use vercel_telemetry::{Gauge, Rejection, Span, Stage};

use crate::feeder::{self, Roster};
use crate::journal::Journal;
use crate::observer::Observer;
use crate::partition::{Fate, Partition};
use crate::{Settings, checkpoints, gauges};

/// How often the end of the log is read, in case the server's word of an entry was lost.
const POLL_PERIOD: Duration = Duration::from_secs(1);
/// An entry of this size takes about as long to route as a thread takes to wake.
const LIGHT_BYTES: usize = 1024;

pub struct State {
    /// `None` between epochs.
    pub partition: Option<Partition>,
    journal: Journal,
    observer: Observer,
    /// The last entry that this process has set aside.
    set_aside: u64,
}

pub struct Coordinator {
    pub node: Node,
    pub store: Store,
    pub settings: Settings,
    pub roster: Roster,
    pub state: Mutex<State>,
    /// Signals that some worker may have something new to be told.
    pub changed: watch::Sender<()>,
    /// The last entry that every shard has judged.
    pub judged: AtomicU64,
}

impl Coordinator {
    pub fn start(node: Node, store: Store, settings: Settings, roster: Roster) -> Arc<Self> {
        let (partition, journal, changed, judged) = Default::default();
        let observer = Observer::new(store.network);
        let state = Mutex::new(State { partition, journal, observer, set_aside: 0 });
        let coordinator = Arc::new(Self { node, store, settings, roster, state, changed, judged });
        tokio::spawn(coordinator.clone().follow());
        tokio::spawn(feeder::feed_all(coordinator.clone()));
        tokio::spawn(checkpoints::take_all(coordinator.clone()));
        tokio::spawn(gauges::keep(coordinator.clone()));
        coordinator
    }

    async fn follow(self: Arc<Self>) -> Result<(), Error> {
        let network = self.store.network;
        let mut stored = self.node.bus.listen(Store::stored_subject(network)).await?;
        let (mut poll, mut last_fault) = (tokio::time::interval(POLL_PERIOD), None);
        poll.set_missed_tick_behavior(tokio::time::MissedTickBehavior::Delay);
        loop {
            let followed = tokio::select! {
                Some(message) = stored.next() => self.hear(message).await,
                _ = poll.tick() => self.current().await.map(|mut state| {
                    state.partition.iter_mut().for_each(|it| it.leases.expire(Instant::now()));
                    state.observer.log(&[]);
                    state.partition.iter().for_each(|it| self.count_gaps(it));
                    self.report(&state);
                }),
            };
            let fault = followed.err().filter(|fault| *fault != Store::not_loaded(network));
            if let Some(fault) = &fault {
                self.node.report(network, Standing::failed(fault));
                if last_fault.as_ref() != Some(fault) {
                    tracing::warn!(%network, "{fault}");
                }
            }
            last_fault = fault;
        }
    }

    async fn hear(&self, message: Message) -> Result<(), Error> {
        let mut state = self.state.lock().await;
        match (Store::sequence_of(&message), state.partition.as_ref().map(Partition::sequence)) {
            (Some(sequence), Some(taken)) if sequence <= taken => Ok(()),
            (Some(sequence), Some(taken)) if sequence == taken + 1 => {
                self.take(&mut state, self.store.repeated(sequence, message).await?).await
            }
            _ => self.catch_up(&mut state).await,
        }
    }

    /// The state, with every entry that was stored before this call.
    async fn current(&self) -> Result<MutexGuard<'_, State>, Error> {
        let head = self.store.head().await?;
        let mut state = self.state.lock().await;
        if state.partition.as_ref().is_none_or(|partition| partition.sequence() != head) {
            self.catch_up(&mut state).await?;
        }
        Ok(state)
    }

    async fn catch_up(&self, state: &mut State) -> Result<(), Error> {
        let head = self.store.head().await?;
        let taken = state.partition.as_ref().map(Partition::sequence);
        // The log is shorter than it was only if NATS has lost writes that it had not synced.
        let Some(taken) = taken.filter(|&taken| taken <= head) else {
            return self.rebuild(state).await;
        };
        let Ok(entries) = self.store.read(taken + 1..=head).await else {
            return self.rebuild(state).await;
        };
        for logged in entries {
            if state.partition.as_ref().is_some_and(|it| it.sequence() + 1 == logged.sequence) {
                self.take(state, logged).await?;
            }
        }
        Ok(())
    }

    async fn take(&self, state: &mut State, logged: Logged) -> Result<(), Error> {
        let Logged { sequence, entry, trace } = logged;
        let Some(partition) = &mut state.partition else { return Ok(()) };
        let mut span = Span::start(Stage::Partition, &state.observer.expect(sequence, &trace));
        span.text("vercel.network", self.store.network).count("vercel.sequence", sequence);
        let updates = compute(entry.len() > LIGHT_BYTES, || History::updates_of(&entry));
        let is_light = matches!(&updates, Some(Ok(it)) if Ledger::are_light(&it.updates));
        match compute(!is_light, || partition.take(updates, entry.len(), &mut span)) {
            Ok(Fate::Routed) => drop(span),
            Ok(Fate::SetAside(cause)) => {
                span.fail(&cause);
                if let Err(error) = self.set_aside(state, sequence, &entry, &cause).await {
                    state.partition = None;
                    return Err(error);
                }
            }
            Ok(Fate::EndsEpoch) | Err(_) => return self.rebuild(state).await,
        }
        self.changed.send_replace(());
        self.publish(state).await;
        Ok(())
    }

    async fn set_aside(
        &self,
        state: &mut State,
        sequence: u64,
        entry: &[u8],
        cause: &Error,
    ) -> Result<(), Error> {
        if sequence > state.set_aside {
            self.store.set_aside(sequence, entry).await?;
            state.set_aside = sequence;
            Rejection::SetAside.count();
            tracing::error!(network = %self.store.network, sequence, "an entry is set aside: {cause}");
        }
        Ok(())
    }

    /// Starts a new epoch from what the store holds.
    pub async fn rebuild(&self, state: &mut State) -> Result<(), Error> {
        let old = state.partition.take();
        compute(true, || drop(old));
        let history = History::require(&self.store).await?;
        let base = &history.base;
        let skeleton = history.skeleton(&self.store).await?;
        let prefixes = history.prefixes(&self.store).await?;
        let shards = self.settings.shards as usize;
        let (partition, set_aside) =
            compute(true, || Partition::new(&history, &skeleton, &prefixes, shards))?;
        for (sequence, cause) in set_aside {
            let entry = &history.tail[(sequence - base.position.sequence - 1) as usize];
            self.set_aside(state, sequence, entry, &cause).await?;
        }
        if state.journal.sequence() > Some(partition.sequence()) {
            state.journal = Journal::default();
        }
        let (network, classes) = (self.store.network, partition.router.classes.known());
        tracing::info!(%network, sequence = partition.sequence(), shards, classes, "laid out the shards");
        state.partition = Some(partition);
        self.changed.send_replace(());
        self.report(state);
        Ok(())
    }

    fn count_gaps(&self, partition: &Partition) {
        let gaps = partition.ledger.not_modelled().values().flatten();
        let active = gaps.filter(|gap| !gap.bears_on.is_dormant()).count();
        self.node.gauge(self.store.network, Gauge::Gaps, active as u64);
    }

    fn report(&self, state: &State) {
        let Some(partition) = &state.partition else { return };
        let classes = partition.router.classes.owned().iter().map(|it| it.len() as usize).sum();
        let (classes, set_aside) = (Some(classes), partition.ledger.position().set_aside);
        self.node.report(
            self.store.network,
            Standing { classes, set_aside, ..Standing::at(partition.sequence()) },
        );
    }

    /// Tells listeners of whatever has become judged.
    pub async fn publish(&self, state: &mut State) {
        let Some(mut progress) = state.partition.as_mut().and_then(|it| it.merger.advance()) else {
            return;
        };
        state.observer.conclude(&mut progress);
        let Some(progress) = state.journal.record(progress) else { return };
        let network = self.store.network;
        let payload = compute(progress.events.len() > 16, || codec::encode(&progress));
        // A listener that cannot read a message asks for what it has missed.
        let payload = payload.ok().filter(|payload| payload.len() <= self.node.bus.chunk_size());
        let notice = self.node.bus.notify(Progress::subject(network), payload.unwrap_or_default());
        let last_trace = progress.traces.last().map(|(_, trace)| trace.clone());
        let _ = last_trace.unwrap_or_default().within(notice).await;
        state.observer.log(&progress.events);
        self.judged.store(progress.position.sequence, Ordering::Relaxed);
        self.node.gauge(network, Gauge::ViolatedIntents, progress.violated.len() as u64);
        self.report(state);
    }

    pub async fn open(&self) -> Result<Opened, Error> {
        let opened =
            self.current().await?.partition.as_mut().ok_or(Error::ViewLost)?.open(Instant::now());
        self.changed.send_replace(());
        opened
    }

    pub async fn keep(&self, lease: u64) -> Result<Kept, Error> {
        let mut state = self.state.lock().await;
        let partition = state.partition.as_mut().ok_or(Error::ViewLost)?;
        let can_be_rebuilt =
            partition.leases.renew(lease, Instant::now())? >= partition.base.position.sequence;
        Ok(Kept { can_be_rebuilt, troubles: self.troubles() })
    }

    pub async fn close(&self, lease: u64) {
        self.state.lock().await.partition.iter_mut().for_each(|it| it.leases.end(lease));
        self.changed.send_replace(());
    }

    pub async fn classes(&self, call: Classes) -> Result<RoaringBitmap, Error> {
        let state = self.state.lock().await;
        let partition = state.partition.as_ref().filter(|it| it.epoch == call.epoch);
        let (classes, mut marked) = (&partition.ok_or(Error::ViewLost)?.router.classes, Vec::new());
        compute(true, || {
            call.addresses.prefixes().for_each(|prefix| classes.mark(prefix, &mut marked));
            Ok(marked.into_iter().collect())
        })
    }

    /// Silence must not pass for calm, so with no news a missing shard is an error.
    pub async fn events(&self, call: Events) -> Result<Progress, Error> {
        let (mut changed, mut heard) =
            (self.changed.subscribe(), call.after.map(|it| (call.load, it)));
        loop {
            let state = self.current().await?;
            let stored = state.partition.as_ref().ok_or(Error::ViewLost)?.ledger.position();
            let (load, after) = *heard.get_or_insert((stored.load, stored.updates));
            let answer = state
                .journal
                .since(load, after)
                .filter(|_| state.journal.load() == Some(stored.load));
            let answer = answer.transpose()?;
            drop(state);
            let trouble =
                self.troubles().into_iter().enumerate().find_map(|(shard, it)| Some((shard, it?)));
            match (answer, trouble) {
                (Some(progress), _) if progress.after < progress.position.updates => {
                    return Ok(progress);
                }
                (_, Some((shard, trouble))) => {
                    return Err(Error::missing_shard(self.store.network, shard, trouble));
                }
                (Some(progress), None) => return Ok(progress),
                (None, None) => drop(tokio::time::timeout(POLL_PERIOD, changed.changed()).await),
            }
        }
    }

    /// For each shard, why no worker is keeping up, if none is.
    pub fn troubles(&self) -> Vec<Option<String>> {
        (0..self.settings.shards as usize)
            .map(|it| self.roster.trouble(self.store.network, it))
            .collect()
    }
}
