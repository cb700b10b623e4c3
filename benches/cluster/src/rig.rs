//! A running cluster, and the experiments on it.

use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use vercel_bus::messages::Check;
use vercel_cluster::{Client, Producer, Watch};
use vercel_cluster_tests::{Cluster, Setup};
use vercel_generate::Generator;
use vercel_model::Update;

use crate::SEED;
use crate::bare::Bare;

/// In one flood. Its entries fill less than a quarter of the log, so no checkpoint falls in it.
pub const FLOOD: usize = 100_000;
pub const FLOODS: usize = 3;
/// Enough for several checkpoints.
const SUSTAINED_FLOODS: usize = 20;
const BATCH: usize = Producer::BATCH;
const ROUND_TRIPS: usize = 1000;
/// Routes are withdrawn so many at a time, and then restored.
const BURST: usize = 5000;

/// The cluster's figure, and then that of bare JetStream.
pub struct Race {
    pub p50: [Duration; 2],
    pub p99: [Duration; 2],
    pub rate: [f64; 2],
}

pub struct Rig<'a> {
    pub generator: &'a Generator,
    pub cluster: Cluster,
    client: Client,
    fsync: bool,
    dice: ChaCha8Rng,
}

pub fn percentile<T: PartialOrd + Copy>(mut values: Vec<T>, percent: usize) -> T {
    values.sort_by(|a, b| a.partial_cmp(b).unwrap_or(std::cmp::Ordering::Equal));
    values[values.len() * percent / 100]
}

/// Pushes `updates`. Returns how long it took to hear the last verdict, and how many events came.
async fn judge(
    producer: &mut Producer,
    watch: &mut Watch,
    updates: &[Update],
    batch: usize,
) -> Result<(Duration, usize)> {
    let batches: Vec<_> = updates.chunks(batch).map(<[_]>::to_vec).collect();
    let (start, last) = (Instant::now(), watch.heard() + updates.len() as u64);
    let push = async {
        for batch in batches {
            producer.push(batch, None).await.map_err(|error| error.cause)?;
        }
        anyhow::Ok(())
    };
    let hear = async {
        let mut events = 0;
        while watch.heard() < last {
            events += watch.next().await?.events.len();
        }
        Ok((start.elapsed(), events))
    };
    Ok(tokio::try_join!(push, hear)?.1)
}

impl<'a> Rig<'a> {
    pub async fn start(generator: &'a Generator, setup: Setup) -> Result<Self> {
        let (fsync, cluster) = (setup.fsync, setup.start());
        let (client, dice) = (cluster.client("bench").await, ChaCha8Rng::seed_from_u64(SEED));
        Ok(Self { generator, cluster, client, fsync, dice })
    }

    pub async fn load_all(&self) -> Result<()> {
        self.load(&Vec::from_iter(0..self.generator.prefixes().len())).await
    }

    /// Loads the routes of the prefixes at these places, and returns once every shard has answered.
    pub async fn load(&self, prefixes: &[usize]) -> Result<()> {
        let generator = self.generator;
        let templates = if prefixes.is_empty() { &[] } else { generator.templates() };
        let (skeleton, rows) =
            (generator.topology().network(), prefixes.iter().map(|&it| generator.row(it)));
        self.client.load_rows(&skeleton, Vec::new(), templates, rows, Vec::new()).await?;
        self.check((prefixes.len() * generator.topology().devices().len()) as u64).await
    }

    pub async fn check(&self, routes: u64) -> Result<()> {
        let report = self.client.ask(async |view| view.report(false).await).await?;
        ensure!(
            report.verdict().is_clear() && report.stats().routes as u64 == routes,
            "the cluster is wrong"
        );
        Ok(())
    }

    /// Withdraws random routes and restores them, which leaves the network as it was.
    fn updates(&mut self, count: usize) -> Vec<Update> {
        let mut updates = Vec::with_capacity(count);
        while updates.len() < count {
            let routes = (0..BURST.min(count / 2)).map(|_| {
                let row =
                    self.generator.row(self.dice.random_range(0..self.generator.prefixes().len()));
                let template = row.templates[self.dice.random_range(0..row.templates.len())];
                let template = &self.generator.templates()[template as usize];
                (template.device, template.route(row.prefix))
            });
            let routes: Vec<_> = routes.collect();
            updates.extend(
                routes
                    .iter()
                    .map(|(device, route)| Update::Delete { device: *device, route: route.key }),
            );
            updates
                .extend(routes.into_iter().map(|(device, route)| Update::Insert { device, route }));
        }
        updates
    }

    async fn connect(&self) -> Result<(Producer, Watch)> {
        Ok((self.client.producer().await?, self.client.watch(None).await?.0))
    }

    /// Pushes a flood of updates. Returns how many events came.
    pub async fn flood(&mut self) -> Result<usize> {
        let (updates, (mut producer, mut watch)) = (self.updates(FLOOD), self.connect().await?);
        Ok(judge(&mut producer, &mut watch, &updates, BATCH).await?.1)
    }

    /// The cluster and bare JetStream take turns.
    pub async fn race(&mut self) -> Result<Race> {
        let (bare, (mut producer, mut watch)) =
            (Bare::new(&self.client.bus).await?, self.connect().await?);
        let (mut times, mut rates) = ([vec![], vec![]], [vec![], vec![]]);
        for turn in self.updates(ROUND_TRIPS).chunks(100) {
            for update in turn.chunks(1) {
                times[0].push(judge(&mut producer, &mut watch, update, 1).await?.0);
            }
            for update in turn {
                times[1].push(bare.round_trip(update).await?);
            }
        }
        for _ in 0..FLOODS {
            let updates = self.updates(FLOOD);
            let (time, _) = judge(&mut producer, &mut watch, &updates, BATCH).await?;
            rates[0].push(FLOOD as f64 / time.as_secs_f64());
            rates[1]
                .push(bare.rate(&updates[..if self.fsync { FLOOD / 50 } else { FLOOD }]).await?);
        }
        let at = |percent| times.clone().map(|times| percentile(times, percent));
        Ok(Race { p50: at(50), p99: at(99), rate: rates.map(|rates| percentile(rates, 50)) })
    }

    /// Updates a second, for `count` of them in requests of `batch`.
    pub async fn rate(&mut self, count: usize, batch: usize) -> Result<f64> {
        let (updates, (mut producer, mut watch)) = (self.updates(count), self.connect().await?);
        let (time, _) = judge(&mut producer, &mut watch, &updates, batch).await?;
        Ok(updates.len() as f64 / time.as_secs_f64())
    }

    /// Updates a second over a long run, and how many checkpoints it took.
    pub async fn sustain(&mut self) -> Result<(f64, usize)> {
        let (updates, (mut producer, mut watch)) = (self.updates(FLOOD), self.connect().await?);
        let start = Instant::now();
        for _ in 0..SUSTAINED_FLOODS {
            judge(&mut producer, &mut watch, &updates, BATCH).await?;
        }
        let rate = (SUSTAINED_FLOODS * FLOOD) as f64 / start.elapsed().as_secs_f64();
        Ok((rate, self.cluster.process("partitioner").log().matches("took a checkpoint").count()))
    }

    /// For each victim, the time from SIGKILL until an update is stored and every shard answers.
    pub async fn recover(&mut self) -> Result<Vec<(&'static str, Duration)>> {
        let victims = [
            ("A worker", "worker-0"),
            ("The collector", "collector"),
            ("The partitioner", "partitioner"),
            ("NATS", "nats-0"),
        ];
        let mut recoveries = Vec::new();
        for (title, victim) in victims {
            let (updates, start) = (self.updates(2), Instant::now());
            self.cluster.process(victim).restart();
            self.client.producer().await?.push(updates, None).await.map_err(|error| error.cause)?;
            self.client
                .ask(async |view| view.ask_all(Check { with_warnings: false }).await)
                .await?;
            recoveries.push((title, start.elapsed()));
            self.check(self.generator.route_count()).await?;
        }
        Ok(recoveries)
    }
}
