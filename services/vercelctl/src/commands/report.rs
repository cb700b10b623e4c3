//! `report`: a check as one page, for people who do not use a terminal.

use std::io::Write;
use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;
use vercel_model::{Stats, Verdict};

use crate::error::{Error, Status};
use crate::html::{self, Choice, Document, Matrix, Reading, Repair, State};
use crate::input::{IntentArgs, NetworkArgs, file_to_write};
use crate::output::Printer;
use crate::progress::Progress;
use crate::text::words;

const EXAMPLES: &str = "\
Examples:
  vercelctl report network.yaml --intents intents.yaml --html report.html
  vercelctl report nats://127.0.0.1:4222/lab --html lab.html

The page opens offline. Like check, it exits 1 on a loop, a blackhole or a violated intent.";

/// Write the verdict, topology, findings, reachability and repairs as one HTML page
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    network: NetworkArgs,
    #[command(flatten)]
    intents: IntentArgs,
    /// Write the page here
    #[arg(long, value_name = "FILE", value_parser = file_to_write())]
    html: PathBuf,
    /// Do not look for ECMP mismatches and dead ACL lines
    #[arg(long)]
    no_warnings: bool,
    /// Leave the repairs out if planning them takes longer than this; 0 plans none
    #[arg(long, value_name = "SECONDS", default_value_t = html::REPAIR_SECONDS)]
    repair_timeout: u32,
}

#[derive(Serialize)]
struct Answer {
    file: String,
    #[serde(flatten)]
    verdict: Verdict,
    stats: Stats,
}

pub fn run(args: &Args, printer: &mut Printer) -> Result<Status, Error> {
    let network = &args.network;
    network.share_standard_input(&[&args.intents.intents])?;
    html::check_target(&args.html)?;
    let progress = Progress::start();
    let subject = network.subject(&args.intents, &progress)?;
    let (state, Reading { verdict, stats, .. }) = subject.held(|subject| {
        progress.stage("Finding the rules to blame");
        let reading = Reading::take(subject, !args.no_warnings)?;
        let footing = subject.ground(network.ground()).footing();
        let mut state = State::of(subject, &reading, html::name(network), &footing, None)?;
        progress.stage("Following the packets");
        state.matrix = Some(Matrix::of(subject, &reading, Choice::Notable)?);
        progress.stage("Planning and proving");
        let patience = Duration::from_secs(args.repair_timeout.into());
        state.repair = Some(Repair::within(subject, &reading, patience)?);
        Ok((state, reading))
    })?;
    Document::of(state.at(network.cluster.position())).write(&args.html)?;
    drop(progress);

    let answer = Answer { file: args.html.display().to_string(), verdict, stats };
    printer.true_at("sequence", network.cluster.sequence());
    printer.rests_on(network.ground().footing());
    printer.print(&answer, |page, Answer { file, verdict, stats }| {
        let caveat = if page.footing.is_incomplete() { " (incomplete)" } else { "" };
        writeln!(page, "Wrote {file}: {}", words::size(stats))?;
        writeln!(page, "Verdict{caveat}: {}", words::verdict(verdict))
    })?;
    Ok(Status::found_if(!answer.verdict.is_clear()))
}
