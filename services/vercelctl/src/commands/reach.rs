//! `reach`: what becomes of every packet that one device sends.

use std::io::{self, Write};

use serde::Serialize;
use vercel_model::{Family, Fate, Match, Name, Origin, PortRange, ProtocolRange, Wildcard};

use crate::capture::{Footing, Ground};
use crate::error::{Error, Status};
use crate::input::{IntentArgs, NetworkArgs, OriginArgs};
use crate::output::Printer;
use crate::progress::Progress;
use crate::subject::Subject;
use crate::text::{Page, Table, style, words};

const DEVICES_SHOWN_FOR_OUTCOME: usize = 6;
const PREFIXES_SHOWN: usize = 3;
/// With `--to` there are at most two rows, so each can say more.
const PREFIXES_SHOWN_FOR_TARGET: usize = 12;

const EXAMPLES: &str = "\
Examples:
  vercelctl reach network.yaml --from edge
  vercelctl reach network.yaml --from edge --to dc1 --protocol tcp --dst-port 443
  vercelctl reach network.yaml --from edge --vrf blue --dst 10.1.0.0/16 --output json";

/// Show where the packets from one device end up
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    network: NetworkArgs,
    #[command(flatten)]
    origin: OriginArgs,
    /// Keep what is delivered or exits at this device, and exit 1 if nothing does
    #[arg(long, value_name = "DEVICE")]
    to: Option<Name>,
    #[command(flatten)]
    packets: PacketsArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Packets (a field that is left out matches anything)")]
struct PacketsArgs {
    /// Destination addresses, as sent
    #[arg(long, value_name = "PREFIX")]
    dst: Option<Wildcard>,
    /// Source addresses
    #[arg(long, value_name = "PREFIX")]
    src: Option<Wildcard>,
    /// A name such as tcp, a number, or a range
    #[arg(long)]
    protocol: Option<ProtocolRange>,
    /// A port, or a range such as 80-443
    #[arg(long, value_name = "PORTS")]
    dst_port: Option<PortRange>,
    /// A port, or a range
    #[arg(long, value_name = "PORTS")]
    src_port: Option<PortRange>,
}

impl PacketsArgs {
    fn to_match(&self) -> Result<Match, Error> {
        let &Self { dst, src, protocol, dst_port, src_port } = self;
        let packets = Match { dst, src, protocol, dst_port, src_port };
        let possible = Family::ALL.into_iter().any(|family| packets.allows(family));
        possible.then_some(packets).ok_or(Error::MixedFamilies)
    }
}

#[derive(Clone, Copy)]
pub struct Question {
    pub origin: Origin,
    pub target: Option<Name>,
    pub packets: Match,
}

#[derive(Serialize)]
pub struct Answer {
    outcomes: Vec<Fate>,
    /// The rows that miss the target. They explain to a person why nothing arrives.
    #[serde(skip)]
    elsewhere: Vec<Fate>,
}

impl Answer {
    pub fn footing(&self, ground: &Ground) -> Footing {
        ground.footing_of(|gaps| gaps.of_fates(&[&self.outcomes[..], &self.elsewhere].concat()))
    }
}

pub fn answer(subject: &Subject<'_>, question: &Question) -> Result<Answer, Error> {
    let wanted = |fate: &Fate| {
        question.target.is_none_or(|target| fate.outcome.arrives() && fate.device == Some(target))
    };
    let fates = subject.reach(question.origin, &question.packets)?;
    let (outcomes, elsewhere) = fates.into_iter().partition(wanted);
    Ok(Answer { outcomes, elsewhere })
}

pub fn run(args: &Args, printer: &mut Printer) -> Result<Status, Error> {
    let packets = args.packets.to_match()?;
    let progress = Progress::start();
    let subject = args.network.subject(&IntentArgs::default(), &progress)?;
    let origin = args.origin.resolve(&subject)?;
    let target = args.to.map(|to| subject.device("--to", to)).transpose()?;
    let question = Question { origin, target, packets };
    progress.stage("Following the packets");
    let answer = answer(&subject, &question)?;
    drop(progress);

    printer.true_at("sequence", args.network.cluster.sequence());
    printer.rests_on(answer.footing(&args.network.ground()));
    printer.print(&answer, |page, answer| describe(page, &question, answer))?;
    Ok(Status::found_if(question.target.is_some() && answer.outcomes.is_empty()))
}

fn describe(page: &mut Page, question: &Question, answer: &Answer) -> io::Result<()> {
    let mut subject = format!("from {}", words::origin(question.origin));
    if question.packets != Match::default() {
        subject += &format!(" with {}", question.packets);
    }
    match question.target {
        None => {
            writeln!(page, "Packets {subject}:")?;
            write_fates(page, &answer.outcomes, PREFIXES_SHOWN)
        }
        Some(target) if answer.outcomes.is_empty() => {
            let verdict = style::paint(style::FAULT, "No packet");
            writeln!(page, "{verdict} {subject} reaches {target}. Instead:")?;
            write_fates(page, &answer.elsewhere, PREFIXES_SHOWN)
        }
        Some(target) => {
            writeln!(page, "Packets {subject} that can reach {target}:")?;
            write_fates(page, &answer.outcomes, PREFIXES_SHOWN_FOR_TARGET)
        }
    }
}

fn write_fates(page: &mut Page, fates: &[Fate], prefixes_shown: usize) -> io::Result<()> {
    let mut table = Table::with_heading(["OUTCOME", "AT", "DESTINATIONS"]);
    // Each outcome is cut by itself, so that many rows of one cannot hide another.
    for group in fates.chunk_by(|a, b| a.outcome == b.outcome) {
        let outcome = style::outcome(group[0].outcome);
        let (shown, hidden) = page.cut(group, DEVICES_SHOWN_FOR_OUTCOME);
        for Fate { device, dst, .. } in shown {
            table.row([
                outcome.clone(),
                words::or_dash(*device),
                page.prefixes(dst, prefixes_shown),
            ]);
        }
        if hidden > 0 {
            let rest = group[shown.len()..].iter().flat_map(|fate| fate.dst.ranges()).copied();
            let devices = format!("{} more", words::number(hidden));
            table.row([outcome, devices, page.prefixes(&rest.collect(), prefixes_shown)]);
        }
    }
    table.write(page)?;
    page.hint()
}
