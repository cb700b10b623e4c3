//! What a question is put to: an engine in this process, or the shards of a cluster.

use std::sync::Arc;

use tokio::runtime::Handle;
use vercel_cluster::View;
use vercel_model::{Endpoint, Fate, Intent, Match, Name, Origin, Packet, Prefix, Trace, nearest};
use vercel_reach::{Engine, Failure, Impact, Report, Scenario};
use vercel_repair::Ranking;

use crate::capture::Ground;
use crate::error::Error;
use crate::remote::Remote;

pub enum Subject<'a> {
    Engine(Arc<Engine>),
    Shards(Shards<'a>),
}

pub enum Shards<'a> {
    /// Each question is about everything stored by then.
    Latest(Box<Remote<'a>>),
    /// All questions are about one view.
    Held(Box<View>, Handle),
}

impl Shards<'_> {
    fn ask<T>(
        &self,
        question: impl AsyncFn(&View) -> Result<T, vercel_bus::Error>,
    ) -> Result<T, Error> {
        match self {
            Self::Latest(remote) => remote.ask(question),
            Self::Held(view, runtime) => Ok(runtime.block_on(question(view))?),
        }
    }
}

/// Lets `work`, which blocks, put its questions to `view`. The outer error is the one that makes
/// a client start again with a new view.
pub fn on_view<T>(
    view: &View,
    work: impl FnOnce(&Subject<'_>) -> Result<T, Error>,
) -> Result<Result<T, Error>, vercel_bus::Error> {
    let subject = Subject::Shards(Shards::Held(Box::new(view.clone()), Handle::current()));
    match tokio::task::block_in_place(|| work(&subject)) {
        Err(Error::Cluster(lost @ vercel_bus::Error::ViewLost)) => Err(lost),
        answer => Ok(answer),
    }
}

impl Subject<'_> {
    /// Runs `work`, all of whose questions are then about one state of the network.
    pub fn held<T>(&self, work: impl Fn(&Subject<'_>) -> Result<T, Error>) -> Result<T, Error> {
        match self {
            Self::Shards(Shards::Latest(remote)) => {
                remote.ask(async |view| on_view(view, &work))?
            }
            _ => work(self),
        }
    }

    /// `ground`, for the state that is held.
    pub fn ground(&self, ground: Ground) -> Ground {
        match self {
            Self::Engine(engine) => ground.of(engine),
            Self::Shards(Shards::Held(view, _)) => Ground::of_view(view),
            Self::Shards(Shards::Latest(_)) => ground,
        }
    }

    /// As [`Engine::device`]. `flag` is where the name comes from.
    pub fn device(&self, flag: &str, name: Name) -> Result<Name, Error> {
        let devices = match self {
            Self::Engine(engine) => engine.devices(),
            Self::Shards(remote) => remote.ask(async |view| Ok(view.devices().to_vec()))?,
        };
        devices.contains(&name).then_some(name).ok_or_else(|| {
            let nearest = nearest(name.as_str(), devices.iter().map(Name::as_str));
            Error::at(flag)(vercel_reach::Error::UnknownDevice { name: name.to_string(), nearest })
        })
    }

    /// `end` was split at its first colon, but the name of a device may hold one too, as in ONOS.
    pub fn endpoint(&self, end: Endpoint) -> Endpoint {
        let text = end.to_string();
        let mut splits = text.match_indices(':').filter_map(|(at, _)| {
            Some(Endpoint { device: text[..at].parse().ok()?, port: text[at + 1..].parse().ok()? })
        });
        splits.find(|it| self.device("", it.device).is_ok()).unwrap_or(end)
    }

    /// The report, and the intents that it covers.
    pub fn report(&self, with_warnings: bool) -> Result<(Report, Vec<Intent>), Error> {
        match self {
            Self::Engine(engine) => {
                Ok((engine.report(with_warnings), engine.intents().cloned().collect()))
            }
            Self::Shards(remote) => remote
                .ask(async |view| Ok((view.report(with_warnings).await?, view.intents().to_vec()))),
        }
    }

    pub fn reach(&self, origin: Origin, packets: &Match) -> Result<Vec<Fate>, Error> {
        match self {
            Self::Engine(engine) => Ok(engine.reach(origin, packets)?),
            Self::Shards(remote) => remote.ask(async |view| view.reach(origin, *packets).await),
        }
    }

    pub fn trace(&self, origin: Origin, packet: Packet, max_paths: usize) -> Result<Trace, Error> {
        match self {
            Self::Engine(engine) => Ok(engine.trace(origin, packet, max_paths)?),
            Self::Shards(remote) => {
                remote.ask(async |view| view.trace(origin, packet, max_paths).await)
            }
        }
    }

    pub fn paths(
        &self,
        from: Origin,
        to: Name,
        dst: &[Prefix],
        count: usize,
    ) -> Result<Ranking, Error> {
        match self {
            Self::Engine(engine) => Ok(vercel_repair::paths(engine, from, to, dst, count)?),
            Self::Shards(remote) => remote.ask(async |view| view.paths(from, to, dst, count).await),
        }
    }

    pub fn what_if(&self, scenario: &Scenario) -> Result<Impact, Error> {
        match self {
            Self::Engine(engine) => Ok(engine.what_if(scenario)?),
            Self::Shards(remote) => remote.ask(async |view| view.what_if(scenario).await),
        }
    }

    /// As [`Engine::sweep`], for the failures that `choose` finds in the topology.
    pub fn sweep<R: Send>(
        &self,
        choose: impl Fn(&Engine) -> Vec<Failure>,
        reroute: bool,
        each: impl Fn(&Failure, Impact) -> R + Sync,
    ) -> Result<Vec<R>, Error> {
        match self {
            Self::Engine(engine) => Ok(engine.sweep(&choose(engine), reroute, each)?),
            Self::Shards(remote) => remote.ask(async |view| {
                view.sweep(&choose(&view.topology().await?), reroute, &each).await
            }),
        }
    }

    /// An engine to try updates on. It refuses what the network would, but may lack its routes.
    pub fn scratch(&self) -> Result<Engine, Error> {
        self.outline().map(Arc::unwrap_or_clone)
    }

    /// An engine with every device, link and intent. It may lack the routes.
    pub fn outline(&self) -> Result<Arc<Engine>, Error> {
        match self {
            Self::Engine(engine) => Ok(engine.clone()),
            Self::Shards(remote) => remote.ask(async |view| view.topology().await).map(Arc::new),
        }
    }

    /// The whole network, with its intents.
    pub fn whole(&self) -> Result<Arc<Engine>, Error> {
        match self {
            Self::Engine(engine) => Ok(engine.clone()),
            Self::Shards(remote) => remote.ask(async |view| view.engine().await).map(Arc::new),
        }
    }
}
