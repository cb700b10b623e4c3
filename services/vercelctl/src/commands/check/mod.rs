//! `check`: everything that is wrong with a network.

mod accept;
mod gate;
mod junit;
mod text;

use serde::Serialize;
use vercel_ingest::Accepted;
use vercel_model::{Finding, FindingKind, Stats, Verdict};
use vercel_reach::Report;

use self::accept::AcceptArgs;
use self::gate::Gate;
use crate::error::{Error, Status};
use crate::input::{IntentArgs, NetworkArgs};
use crate::output::Printer;
use crate::progress::Progress;

const EXAMPLES: &str = "\
Examples:
  vercelctl check network.yaml --intents intents.yaml
  vercelctl check network.yaml --updates tonight.jsonl
  vercelctl check stanford/ --write-accept known.yaml
  vercelctl check stanford/ --accept known.yaml --fail-on loop,intent --output json
  vercelctl check network.yaml --intents intents.yaml --output junit

Exits 1 if a finding of a --fail-on kind is not accepted.";

/// Find loops, blackholes and violated intents, with the rules to blame
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    network: NetworkArgs,
    #[command(flatten)]
    intents: IntentArgs,
    #[command(flatten)]
    accept: AcceptArgs,
    /// The kinds that exit 1: loop, blackhole, intent, ecmp_mismatch, dead_acl_line, or none
    #[arg(long, value_name = "KINDS", default_value = "loop,blackhole,intent")]
    fail_on: Gate,
    /// Do not look for ECMP mismatches and dead ACL lines
    #[arg(long)]
    no_warnings: bool,
    /// Also exit 1 if the verdict depends on something that is not modelled
    #[arg(long)]
    require_complete: bool,
}

impl Args {
    /// Whether this run does not look for findings of `kind`.
    fn skips(&self, kind: FindingKind) -> bool {
        match kind {
            FindingKind::Intent => self.intents.intents.is_none() && !self.network.is_url(),
            _ => kind.is_warning() && self.no_warnings,
        }
    }
}

#[derive(Serialize)]
pub struct Answer {
    /// The whole truth, whatever is accepted.
    #[serde(flatten)]
    verdict: Verdict,
    findings: Vec<Reviewed>,
    /// Absent when none were looked for, which is not the same as none found.
    #[serde(skip_serializing_if = "Option::is_none")]
    warnings: Option<Vec<Reviewed>>,
    stats: Stats,
}

#[derive(Serialize)]
pub struct Reviewed {
    #[serde(flatten)]
    finding: Finding,
    accepted: bool,
}

impl Answer {
    fn everything(&self) -> impl Iterator<Item = &Reviewed> {
        self.findings.iter().chain(self.warnings.iter().flatten())
    }
}

pub fn answer(report: &Report, accepted: &Accepted, with_warnings: bool) -> Answer {
    let review = |findings: Vec<Finding>| {
        let review = |finding| Reviewed { accepted: accepted.covers(&finding), finding };
        findings.into_iter().map(review).collect()
    };
    Answer {
        verdict: report.verdict(),
        findings: review(report.findings()),
        warnings: with_warnings.then(|| review(report.warnings())),
        stats: report.stats(),
    }
}

pub fn run(args: &Args, printer: &mut Printer) -> Result<Status, Error> {
    if let Some(kind) = args.fail_on.warning().filter(|&kind| args.skips(kind)) {
        return Err(Error::SkippedWarning(kind));
    }
    args.network.share_standard_input(&[&args.intents.intents, &args.accept.accept])?;
    let accepted = args.accept.read()?;

    let progress = Progress::start();
    let subject = args.network.subject(&args.intents, &progress)?;
    progress.stage("Finding the rules to blame");
    let (report, intents) = subject.report(!args.no_warnings)?;
    let answer = answer(&report, &accepted, !args.no_warnings);
    drop(progress);

    let findings: Vec<_> = answer.everything().map(|reviewed| &reviewed.finding).collect();
    args.accept.mention_stale(&accepted, &findings, |kind| args.skips(kind));
    args.accept.write(&accepted, &findings)?;

    printer.true_at("sequence", args.network.cluster.sequence());
    let footing = args.network.ground().footing();
    let is_unproven = args.require_complete && footing.is_incomplete();
    let is_junit = printer.is_junit();
    printer.rests_on(footing.aside_if(is_junit));
    printer.print(&answer, |page, answer| match is_junit {
        true => junit::write(page, args, &intents, answer),
        false => text::write(page, args, intents.len(), answer),
    })?;
    Ok(Status::found_if(
        is_unproven || answer.everything().any(|reviewed| args.fail_on.stops(reviewed)),
    ))
}
