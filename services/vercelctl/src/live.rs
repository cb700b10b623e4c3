//! What the commands on running networks share.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use tokio::runtime::Runtime;
use tokio::signal::unix::{SignalKind, signal};
use vercel_capture::{Doubt, Gaps, Provenance};
use vercel_live::{Follower, Sources};
use vercel_reach::Engine;

use crate::capture::Footing;
use crate::error::Error;
use crate::progress::Progress;
use crate::{output, remote};

#[derive(clap::Args)]
pub struct LiveArgs {
    #[command(flatten)]
    sources: Sources,
    /// Links that override those that the sources show
    #[arg(long, value_name = "FILE")]
    links: Option<PathBuf>,
}

impl LiveArgs {
    pub fn sources(&self) -> Sources {
        self.sources.with_links(self.links.clone())
    }
}

/// Reads every source once, and judges the network.
pub fn load(
    sources: &Sources,
    patience: Duration,
    doubt: fn(&Gaps) -> Doubt,
    progress: &Progress,
) -> Result<(Engine, Footing), Error> {
    progress.stage("Reading the live network");
    let reading = Follower::read(sources, patience, |remark| output::note(remark))?;
    progress.stage("Checking every class");
    let engine = Engine::new(&reading.network).map_err(Error::at("the live network"))?;
    Ok((engine, footing(&reading.provenances, doubt)))
}

pub fn footing(provenances: &[Arc<Provenance>], doubt: fn(&Gaps) -> Doubt) -> Footing {
    let of = |it: &Arc<Provenance>| Footing::new(Some(it.clone()), &it.gaps, doubt(&it.gaps));
    provenances.iter().map(of).fold(Footing::default(), Footing::and)
}

/// Once this is made, SIGINT, SIGTERM and SIGHUP no longer end the process, and only set a flag.
pub struct Interruption {
    has_come: Arc<AtomicBool>,
    _runtime: Runtime,
}

impl Interruption {
    pub fn catch() -> Result<Self, Error> {
        let (runtime, has_come) = (remote::runtime()?, Arc::new(AtomicBool::new(false)));
        for kind in [SignalKind::interrupt(), SignalKind::terminate(), SignalKind::hangup()] {
            let caught = runtime.block_on(async { signal(kind) });
            let mut signals =
                caught.map_err(|it| Error::CannotStart(format!("cannot catch signals: {it}")))?;
            let has_come = has_come.clone();
            runtime.spawn(async move {
                signals.recv().await;
                has_come.store(true, Ordering::Relaxed);
            });
        }
        Ok(Self { has_come, _runtime: runtime })
    }

    pub fn has_come(&self) -> bool {
        self.has_come.load(Ordering::Relaxed)
    }
}
