//! `capture`: a running network as a native file or a snapshot.

use std::path::PathBuf;
use std::time::Duration;

use vercel_capture::Gaps;
use vercel_live::parse_seconds;

use super::convert;
use crate::error::{Error, Status};
use crate::input::file_to_write;
use crate::live::{self, LiveArgs};
use crate::output::Printer;
use crate::progress::Progress;

const EXAMPLES: &str = "\
Examples:
  vercelctl capture --netns r1 r2 r3 --to lab.yaml
  vercelctl capture --host --to gateway.vsnap --require-complete
  vercelctl capture --ovs br0 br1 --to bridges.yaml

The file also lists what is not modelled, so later answers that depend on it are marked incomplete.";

/// Read a running network once, and write it as a native file or a snapshot
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The file to write: a snapshot if its name ends in .vsnap, JSON if in .json, and else YAML
    #[arg(long, value_name = "FILE", value_parser = file_to_write())]
    to: PathBuf,
    /// Exit 1 if something that acts on packets is not modelled
    #[arg(long)]
    require_complete: bool,
    /// Exit 3 if a source has not been read after this long
    #[arg(long, value_name = "SECONDS", default_value = "30", value_parser = parse_seconds)]
    wait: Duration,
    #[command(flatten)]
    live: LiveArgs,
}

pub fn run(args: &Args, printer: &mut Printer) -> Result<Status, Error> {
    let progress = Progress::start();
    let (engine, footing) =
        live::load(&args.live.sources(), args.wait, Gaps::of_network, &progress)?;
    let written = convert::write(&engine, &args.to, progress)?;
    let status = Status::found_if(args.require_complete && footing.is_incomplete());
    printer.rests_on(footing.aside_if(true));
    printer.print(&written, |_, _| Ok(()))?;
    Ok(status)
}
