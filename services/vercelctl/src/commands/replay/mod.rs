//! `replay`: a verdict after every update of a stream.

mod text;
mod timings;

use std::path::{Path, PathBuf};
use std::time::Instant;

use serde::Serialize;
use vercel_ingest::{Place, Updates};
use vercel_model::{Stats, Update, Verdict};
use vercel_reach::Engine;

use self::text::Narrator;
use self::timings::{Latency, Timings};
use crate::error::{Error, Status};
use crate::input::{self, IntentArgs, NetworkArgs};
use crate::output::{Printer, Reader};
use crate::progress::Progress;

const EXAMPLES: &str = "\
Examples:
  vercelctl replay network.yaml changes.jsonl --intents intents.yaml
  vercelctl replay stanford/
  tail -f changes.jsonl | vercelctl replay network.yaml - --output json

Exits 1 if anything is wrong after the last update.";

/// Apply updates one at a time, and show what each breaks or mends
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    network: NetworkArgs,
    /// JSON Lines; - is standard input. Without it, NETWORK is a trace, replayed from empty tables
    #[arg(value_name = "UPDATES")]
    stream: Option<PathBuf>,
    #[command(flatten)]
    intents: IntentArgs,
}

/// An update that changed the verdict.
#[derive(Serialize)]
pub struct Event {
    /// Counts from 1.
    update: usize,
    raised: Verdict,
    cleared: Verdict,
    #[serde(skip)]
    cause: Update,
    /// The file and line of the update.
    #[serde(skip)]
    place: Place,
}

#[derive(Serialize)]
pub struct Summary {
    updates: usize,
    events: usize,
    #[serde(flatten)]
    latency: Latency,
    /// What is wrong after the last update.
    verdict: Verdict,
    stats: Stats,
}

#[derive(Serialize)]
struct LastLine {
    summary: Summary,
}

/// A replay in progress. It holds one update at a time.
struct Replay {
    engine: Engine,
    stream: Updates,
    timings: Timings,
    updates: usize,
    events: usize,
}

impl Replay {
    fn open(args: &Args, progress: &Progress) -> Result<Self, Error> {
        args.network.share_standard_input(&[&args.stream, &args.intents.intents])?;
        let is_file = !args.network.is_url();
        let mut source = is_file.then(|| args.network.open(progress)).transpose()?;
        let stream = match &args.stream {
            Some(path) => Some(Updates::open(path)?),
            None => source.as_mut().and_then(|source| source.trace.take()),
        };
        let stream = stream
            .ok_or_else(|| Error::NothingToReplay(args.network.path.display().to_string()))?;
        let mut engine = match source {
            Some(source) => args.network.build(source, progress)?,
            None => args.network.load(progress)?,
        };
        args.intents.install(&mut engine, progress)?;
        Ok(Self { engine, stream, timings: Timings::new()?, updates: 0, events: 0 })
    }

    /// Applies updates until one changes the verdict, or none is left.
    fn next_event(&mut self, progress: &Progress) -> Result<Option<Event>, Error> {
        while let Some(update) = self.stream.next() {
            let update = update?;
            let start = Instant::now();
            let change = self.engine.apply(&update);
            self.timings.record(start.elapsed());

            let change = change.map_err(Error::at(self.stream.place()))?;
            self.updates += 1;
            input::acknowledge(&self.stream, change.notices(), progress);
            if !change.is_empty() {
                self.events += 1;
                return Ok(Some(Event {
                    update: self.updates,
                    raised: change.raised(),
                    cleared: change.cleared(),
                    cause: update,
                    place: self.stream.place(),
                }));
            }
        }
        Ok(None)
    }

    fn summary(&self) -> Summary {
        Summary {
            updates: self.updates,
            events: self.events,
            latency: self.timings.latency(),
            verdict: self.engine.verdict(),
            stats: self.engine.stats(),
        }
    }
}

pub fn run(args: &Args, printer: &mut Printer) -> Result<Status, Error> {
    let mut progress = Progress::start();
    let mut replay = Replay::open(args, &progress)?;

    // Somebody may be waiting for each event of a pipe. A file's events can wait for its last
    // line, so that a bad one leaves nothing on stdout.
    let live = args.stream.as_deref().is_some_and(is_live);
    if live {
        progress = Progress::hidden();
    } else {
        progress.stage_through("Replaying", &replay.stream);
        printer.hold();
    }

    let mut narrator = Narrator::new(live);
    printer.introduce(|page| text::write_start(page, &replay.engine))?;
    while let Some(event) = replay.next_event(&progress)? {
        if printer.print(&event, |page, event| narrator.write_event(page, event))? == Reader::Gone {
            // The final state will never be known, and this event shows that something was wrong.
            return Ok(Status::Found);
        }
    }
    drop(progress);

    let last = LastLine { summary: replay.summary() };
    printer.true_at("sequence", args.network.cluster.sequence());
    printer.rests_on(args.network.ground().of(&replay.engine).updated().footing());
    printer.print(&last, |page, last| narrator.write_summary(page, &last.summary))?;
    printer.release()?;
    Ok(Status::found_if(!last.summary.verdict.is_clear()))
}

fn is_live(stream: &Path) -> bool {
    let stream = if input::is_standard_input(stream) { Path::new("/dev/stdin") } else { stream };
    !stream.is_file()
}
