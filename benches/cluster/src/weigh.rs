//! The memory and the CPU time that a cluster of one shard and one of several need for the same work.
//!
//! The two take turns, since a shared machine changes its speed from one minute to the next.

use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use vercel_cluster_tests::{Setup, wait_until};
use vercel_generate::Generator;

use crate::SHARDS;
use crate::rig::{FLOODS, Rig, percentile};

const BUILDS: usize = 5;
/// As tables call them, and as the cluster does.
pub const OTHERS: [(&str, &str); 3] =
    [("collector", "collector"), ("partitioner", "partitioner"), ("NATS", "nats-0")];

/// What the processes of one cluster need. CPU times are in seconds.
#[derive(Default)]
pub struct Weights {
    pub load: Duration,
    pub workers: Vec<Worker>,
    /// The CPU time of each of [`OTHERS`] for the floods.
    pub others: [f64; 3],
    pub events: usize,
}

#[derive(Clone, Default)]
pub struct Worker {
    /// The megabytes that it holds with the topology alone, with its next hops and one prefix too,
    /// and with all routes.
    pub memory: [f64; 3],
    /// To build its shard and answer a `check`, in each turn.
    pub builds: Vec<f64>,
    pub floods: f64,
}

impl Worker {
    pub fn build(&self) -> f64 {
        percentile(self.builds.clone(), 50)
    }
}

/// Returns the larger cluster, still running, and the weights of the smaller and of that one.
pub async fn compare(generator: &Generator) -> Result<(Rig<'_>, [Weights; 2])> {
    let mut scales = [Scale::load(generator, 1).await?, Scale::load(generator, SHARDS).await?];
    for _ in 0..BUILDS {
        for scale in &mut scales {
            scale.rebuild().await?;
        }
    }
    scales.iter_mut().try_for_each(|scale| scale.note_memory(2))?;
    for _ in 0..FLOODS {
        for scale in &mut scales {
            scale.flood().await?;
        }
    }
    for scale in &scales {
        scale.rig.check(generator.route_count()).await?;
    }
    let [single, sharded] = scales;
    Ok((sharded.rig, [single.weights, sharded.weights]))
}

struct Scale<'a> {
    rig: Rig<'a>,
    workers: Vec<String>,
    weights: Weights,
}

impl<'a> Scale<'a> {
    /// Loads no route, then one prefix for each shard, and then all.
    async fn load(generator: &'a Generator, shards: usize) -> Result<Self> {
        let mut scale = Self {
            rig: Rig::start(generator, Setup::shards(shards)).await?,
            workers: (0..shards).map(|shard| format!("worker-{shard}")).collect(),
            weights: Weights { workers: vec![Worker::default(); shards], ..Weights::default() },
        };
        scale.rig.load(&[]).await?;
        scale.note_memory(0)?;

        let prefixes = generator.prefixes().len();
        let few = Vec::from_iter((0..prefixes).step_by(prefixes.div_ceil(shards)));
        scale.rig.load(&few).await?;
        scale.workers.iter().for_each(|worker| scale.rig.cluster.process(worker).restart());
        scale.rig.check((few.len() * generator.topology().devices().len()) as u64).await?;
        scale.note_memory(1)?;

        let start = Instant::now();
        scale.rig.load_all().await?;
        scale.weights.load = start.elapsed();
        Ok(scale)
    }

    /// Replaces the workers. They build one after another, so that each has the caches and the
    /// cores to itself, as a single worker has.
    async fn rebuild(&mut self) -> Result<()> {
        for worker in &self.workers {
            let process = self.rig.cluster.process(worker);
            let builds = process.log().matches("built").count();
            process.restart();
            wait_until("it is built", || process.log().matches("built").count() > builds);
        }
        self.rig.check(self.rig.generator.route_count()).await?;
        for (name, worker) in self.workers.iter().zip(&mut self.weights.workers) {
            worker.builds.push(cpu(&mut self.rig, name)?);
        }
        Ok(())
    }

    async fn flood(&mut self) -> Result<()> {
        let names = self.workers.iter().map(String::as_str).chain(OTHERS.map(|it| it.1));
        let times =
            |rig: &mut Rig<'_>| names.clone().map(|it| cpu(rig, it)).collect::<Result<Vec<_>>>();
        let Weights { workers, others, events, .. } = &mut self.weights;
        let before = times(&mut self.rig)?;
        *events += self.rig.flood().await?;
        let totals = workers.iter_mut().map(|worker| &mut worker.floods).chain(others);
        for ((total, after), before) in totals.zip(times(&mut self.rig)?).zip(before) {
            *total += after - before;
        }
        Ok(())
    }

    fn note_memory(&mut self, stage: usize) -> Result<()> {
        let megabytes = rustix::param::page_size() as f64 / 1e6;
        for (name, worker) in self.workers.iter().zip(&mut self.weights.workers) {
            worker.memory[stage] = counter(&mut self.rig, name, "statm", 1)? * megabytes;
        }
        Ok(())
    }
}

/// The user and system time of a process so far.
fn cpu(rig: &mut Rig<'_>, name: &str) -> Result<f64> {
    let ticks = counter(rig, name, "stat", 11)? + counter(rig, name, "stat", 12)?;
    Ok(ticks / rustix::param::clock_ticks_per_second() as f64)
}

/// Field `index` of a process's file in `/proc`, counting after the last parenthesis.
fn counter(rig: &mut Rig<'_>, name: &str, file: &str, index: usize) -> Result<f64> {
    let text = std::fs::read_to_string(format!("/proc/{}/{file}", rig.cluster.process(name).id()))?;
    let field = text.rsplit(')').next().and_then(|fields| fields.split_whitespace().nth(index));
    Ok(field.context("a field of /proc is missing")?.parse()?)
}
