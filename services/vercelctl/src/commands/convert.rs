//! `convert`: any network as a native file or a snapshot.

use std::path::{Path, PathBuf};

use serde::Serialize;
use vercel_model::Stats;
use vercel_reach::Engine;

use crate::error::{Error, Status};
use crate::input::{NetworkArgs, file_to_write};
use crate::output::{self, Printer};
use crate::progress::Progress;
use crate::snapshot;
use crate::text::words;

const EXAMPLES: &str = "\
Examples:
  vercelctl convert stanford/ --to stanford.yaml
  vercelctl convert network.json --to network.vsnap
  vercelctl convert network.yaml --updates changes.jsonl --to after.json";

/// Write a network as a native file or a snapshot
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    network: NetworkArgs,
    /// The file to write: a snapshot if its name ends in .vsnap, JSON if in .json, and else YAML
    #[arg(long, value_name = "FILE", value_parser = file_to_write())]
    to: PathBuf,
}

#[derive(Serialize)]
pub struct Written {
    file: String,
    stats: Stats,
}

pub fn run(args: &Args, printer: &mut Printer) -> Result<Status, Error> {
    let progress = Progress::start();
    let engine = args.network.load(&progress)?;
    let written = write(&engine, &args.to, progress)?;
    printer.true_at("sequence", args.network.cluster.sequence());
    printer.rests_on(args.network.ground().footing().aside_if(true));
    printer.print(&written, |_, _| Ok(()))?;
    Ok(Status::Clear)
}

/// Writes the network in the form that the name `to` asks for.
pub fn write(engine: &Engine, to: &Path, progress: Progress) -> Result<Written, Error> {
    progress.stage("Writing the network");
    if snapshot::is_named_as_one(to) {
        let (network, templates, rows) = engine.export();
        snapshot::write(to, &network, &templates, rows)?;
    } else {
        vercel_ingest::write_network(to, &engine.network())?;
    }
    drop(progress);

    let written = Written { file: to.display().to_string(), stats: engine.stats() };
    // The file is the result and may itself be stdout, so people hear of it on stderr.
    output::note(format_args!("wrote {}: {}", written.file, words::size(&written.stats)));
    Ok(written)
}
