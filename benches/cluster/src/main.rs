//! Measures a real cluster on loopback, and prints Markdown tables. `docs/performance.md` explains
//! the method. It reads `/proc`, so it needs Linux.

mod bare;
mod rig;
mod tables;
mod tracing;
mod weigh;

use std::fs::File;
use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Parser;
use flate2::read::MultiGzDecoder;
use vercel_cluster_tests::Setup;
use vercel_generate::{Profile, Ties, parse_prefixes};

use crate::rig::Rig;

const SEED: u64 = 1;
const SHARDS: usize = 4;

/// Loads a generated network on one shard and on four, and measures both
#[derive(Parser)]
struct Options {
    /// The profile to generate
    #[arg(long, default_value = "simnet2")]
    network: String,
    /// The folder whose data/ holds the Internet's prefixes. Without it, they are drawn
    #[arg(long, env = "VERCEL_SHARED", value_name = "DIR")]
    shared: Option<std::ffi::OsString>,
}

#[tokio::main(flavor = "current_thread")]
async fn main() -> Result<()> {
    let options = Options::parse();
    let profile = Profile::named(&options.network).context("there is no such profile")?;
    let table = options.shared.filter(|it| !it.is_empty()).map(|shared| {
        let path = PathBuf::from(shared).join("data/internet-prefixes.txt.gz");
        let text = File::open(&path).map(MultiGzDecoder::new).and_then(std::io::read_to_string);
        anyhow::Ok(parse_prefixes(&text.with_context(|| path.display().to_string())?)?)
    });
    let table = table.transpose()?;
    let generator = profile.generator(None, table.as_deref(), Ties::PerPrefix, SEED)?;
    let source = if table.is_some() { "real" } else { "drawn" };
    println!("{}: {} routes, on {source} prefixes\n", profile.title, generator.route_count());

    let (mut rig, [single, sharded]) = weigh::compare(&generator).await?;
    tables::shares(&single, &sharded);
    let relaxed = rig.race().await?;
    let (sustained, recoveries) = (rig.sustain().await?, rig.recover().await?);
    drop(rig);
    let mut synced = Rig::start(&generator, Setup { fsync: true, ..Setup::shards(SHARDS) }).await?;
    synced.load_all().await?;
    tables::races(&relaxed, &synced.race().await?, sustained);
    tables::recoveries(sharded.load, &recoveries);
    tables::estimate(&single, &sharded);
    drop(synced);
    tracing::compare(&generator).await
}
