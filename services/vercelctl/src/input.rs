//! The arguments that commands share, and how they become an engine.

use std::cell::RefCell;
use std::fmt;
use std::path::{Path, PathBuf};
use std::str::FromStr;

use clap::builder::{PathBufValueParser, TypedValueParser};
use vercel_bus::Url;
use vercel_capture::Provenance;
use vercel_ingest::Updates;
use vercel_model::{Intent, Name, Network, Origin};
use vercel_reach::{Engine, Loader, Notice};

use crate::capture::{self, CaptureArgs, Ground};
use crate::error::Error;
use crate::progress::Progress;
use crate::remote::{ClusterArgs, Remote};
use crate::snapshot;
use crate::subject::{Shards, Subject};

/// A way to store a network.
#[derive(Clone, Copy)]
pub enum Format {
    Snapshot,
    /// The saved output of Open vSwitch's commands.
    Ovs,
    Text(vercel_ingest::Format),
}

impl FromStr for Format {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if text.eq_ignore_ascii_case("snapshot") {
            return Ok(Self::Snapshot);
        }
        if text.eq_ignore_ascii_case("ovs") {
            return Ok(Self::Ovs);
        }
        let known = "expected one of: native, snapshot, apkeep, deltanet, capture, ovs";
        text.parse().map(Self::Text).map_err(|_| known.to_owned())
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Snapshot => f.pad("snapshot"),
            Self::Ovs => f.pad("ovs"),
            Self::Text(format) => format.fmt(f),
        }
    }
}

/// An opened network. The routes of a snapshot and the rules of a trace are still to be read.
pub struct Source {
    network: Network,
    routes: Option<snapshot::Routes>,
    provenance: Option<Provenance>,
    pub trace: Option<Updates>,
}

/// The network that a question is about.
#[derive(clap::Args)]
pub struct NetworkArgs {
    /// A native YAML or JSON file, a snapshot, a folder of router output, saved flows of Open
    /// vSwitch, an APKeep folder, a Delta-net file, or nats://HOST:PORT/NAME for a network on a cluster
    #[arg(value_name = "NETWORK")]
    pub path: PathBuf,
    /// Read NETWORK as native, snapshot, capture, ovs, apkeep or deltanet, instead of detecting it
    #[arg(long, value_name = "KIND", help_heading = "Input")]
    pub format: Option<Format>,
    /// Apply these updates first (JSON Lines; - is standard input)
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    pub updates: Option<PathBuf>,
    #[command(flatten)]
    pub cluster: ClusterArgs,
    #[command(flatten)]
    pub capture: CaptureArgs,
    /// Of the engine that was last loaded.
    #[arg(skip)]
    pub loaded: RefCell<Option<Ground>>,
}

impl NetworkArgs {
    /// What the network rests on, as of the last time that it was loaded or asked.
    pub fn ground(&self) -> Ground {
        self.loaded.borrow().clone().unwrap_or_else(|| self.cluster.ground())
    }

    fn finish(&self, ground: Ground, mut engine: Engine) -> Result<Engine, Error> {
        if self.updates.is_some() {
            capture::wake(&mut engine)?;
        }
        self.loaded.replace(Some(ground.of(&engine)));
        Ok(engine)
    }

    /// Loads and judges the network.
    pub fn load(&self, progress: &Progress) -> Result<Engine, Error> {
        let Some(remote) = self.remote()? else {
            return self.build(self.open(progress)?, progress);
        };
        progress.stage("Fetching the network");
        let mut engine = remote.ask(async |view| view.engine().await)?;
        if let Some(path) = &self.updates {
            let mut updates = Updates::open(path)?;
            progress.stage_through("Applying updates", &updates);
            while let Some(update) = updates.next() {
                let change = engine.apply(&update?).map_err(Error::at(updates.place()))?;
                acknowledge(&updates, change.notices(), progress);
            }
        }
        self.finish(Ground::default(), engine)
    }

    /// What to put a question to. Shards can answer only about the network and the intents that
    /// they hold, so with other `intents` or with `--updates` it is fetched whole.
    pub fn subject(&self, intents: &IntentArgs, progress: &Progress) -> Result<Subject<'_>, Error> {
        if self.updates.is_none()
            && intents.intents.is_none()
            && let Some(remote) = self.remote()?
        {
            return Ok(Subject::Shards(Shards::Latest(Box::new(remote))));
        }
        let mut engine = self.load(progress)?;
        intents.install(&mut engine, progress)?;
        Ok(Subject::Engine(engine.into()))
    }

    pub fn is_url(&self) -> bool {
        self.path.to_str().is_some_and(Url::recognises)
    }

    fn remote(&self) -> Result<Option<Remote<'_>>, Error> {
        self.is_url()
            .then(|| self.cluster.connect(&self.path.to_string_lossy().parse()?))
            .transpose()
    }

    /// Refuses a second `-` among these arguments and `others`. It would read as no updates.
    pub fn share_standard_input(&self, others: &[&Option<PathBuf>]) -> Result<(), Error> {
        let paths = others.iter().copied().flatten().chain(&self.updates).chain([&self.path]);
        match paths.filter(|path| is_standard_input(path)).count() {
            0 | 1 => Ok(()),
            _ => Err(Error::StandardInputTwice),
        }
    }

    pub fn open(&self, progress: &Progress) -> Result<Source, Error> {
        self.share_standard_input(&[])?;
        progress.stage("Reading the network");
        let format = match self.format {
            Some(format) => format,
            None if snapshot::recognises(&self.path) => Format::Snapshot,
            None if self.path.is_file() && vercel_openflow::recognises(&self.path) => Format::Ovs,
            None => Format::Text(vercel_ingest::Format::detect(&self.path)?),
        };
        let whole = |(network, provenance)| Source {
            network,
            routes: None,
            provenance: Some(provenance),
            trace: None,
        };
        Ok(match format {
            Format::Ovs => whole(self.capture.read_flows(&self.path, progress)?),
            Format::Text(vercel_ingest::Format::Capture) => {
                whole(match self.capture.read(&self.path, progress) {
                    // A folder is one of flows only if it has no route table.
                    Err(Error::Capture(vercel_capture::Error::NoRoutes(_)))
                        if self.format.is_none() && vercel_openflow::recognises(&self.path) =>
                    {
                        self.capture.read_flows(&self.path, progress)?
                    }
                    network => network?,
                })
            }
            _ if self.capture.links.is_some() => {
                return Err(Error::LinksWithoutCapture(self.path.display().to_string()));
            }
            Format::Snapshot => {
                let (network, routes) = snapshot::open(&self.path)?;
                Source { network, routes: Some(routes), provenance: None, trace: None }
            }
            Format::Text(format) => {
                let source = vercel_ingest::open(&self.path, Some(format))?;
                Source {
                    network: source.network,
                    routes: None,
                    provenance: None,
                    trace: source.trace,
                }
            }
        })
    }

    /// Applies the source's trace up to its first removal, then `--updates`, and judges once.
    pub fn build(&self, source: Source, progress: &Progress) -> Result<Engine, Error> {
        let Source { network, routes, provenance, trace } = source;
        progress.stage("Loading the network");
        let mut loader = Loader::new(&network).map_err(Error::at(self.path.display()))?;
        // The engine's copy of the routes is far smaller than this one.
        drop(network);
        if let Some(routes) = routes {
            routes.load(&mut loader, &self.path)?;
        }
        if let Some(trace) = trace {
            progress.stage_through("Loading the trace", &trace);
            apply(&mut loader, trace.until_first_removal(), progress)?;
        }
        if let Some(path) = &self.updates {
            let updates = Updates::open(path)?;
            progress.stage_through("Applying updates", &updates);
            apply(&mut loader, updates, progress)?;
        }
        progress.stage("Checking every class");
        self.finish(Ground::resting_on(provenance), loader.finish())
    }
}

fn apply(loader: &mut Loader, mut updates: Updates, progress: &Progress) -> Result<(), Error> {
    while let Some(update) = updates.next() {
        let notices = loader.apply(&update?).map_err(Error::at(updates.place()))?;
        acknowledge(&updates, notices, progress);
    }
    Ok(())
}

/// Tells the user what became of the update last read from `updates`.
pub fn acknowledge(updates: &Updates, notices: &[Notice], progress: &Progress) {
    for notice in notices {
        progress.warn(format_args!("{}: {notice}", updates.place()));
    }
    progress.follow(updates);
}

#[derive(Default, clap::Args)]
pub struct IntentArgs {
    /// Also check the intents of this YAML or JSON file
    #[arg(long, value_name = "FILE")]
    pub intents: Option<PathBuf>,
}

impl IntentArgs {
    /// Gives the intents to `engine` in place of any from a cluster, and returns those in force.
    pub fn install(&self, engine: &mut Engine, progress: &Progress) -> Result<Vec<Intent>, Error> {
        let Some(path) = &self.intents else { return Ok(engine.intents().cloned().collect()) };
        progress.stage("Checking the intents");
        let intents = vercel_ingest::read_intents(path, &engine.devices())?;
        engine.set_intents(&intents).map_err(Error::at(path.display()))?;
        Ok(intents)
    }
}

/// Where packets start.
#[derive(clap::Args)]
pub struct OriginArgs {
    /// The device where packets start
    #[arg(long, value_name = "DEVICE")]
    from: Name,
    /// The VRF that they start in
    #[arg(long, value_name = "VRF", default_value_t = Name::default_vrf())]
    vrf: Name,
}

impl OriginArgs {
    pub fn resolve(&self, subject: &Subject<'_>) -> Result<Origin, Error> {
        let device = subject.device("--from", self.from)?;
        Ok(Origin { device, vrf: self.vrf })
    }
}

pub fn is_standard_input(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Parses the name of a file to write. Whoever types `-` does not want a file called that.
pub fn file_to_write() -> impl TypedValueParser<Value = PathBuf> {
    PathBufValueParser::new().try_map(|path| match is_standard_input(&path) {
        true => Err("name a file; standard output is /dev/stdout"),
        false => Ok(path),
    })
}
