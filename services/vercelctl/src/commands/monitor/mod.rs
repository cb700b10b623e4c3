//! `monitor`: the findings of a running network as they come and go, with no cluster.

mod line;

use std::time::{Duration, Instant};

use vercel_capture::{Doubt, Gaps};
use vercel_live::{Event, Follower, Settler, parse_seconds};
use vercel_model::{Finding, FindingKind, Update, Verdict};
use vercel_reach::Engine;

use self::line::Line;
use crate::error::{Error, Status};
use crate::input::IntentArgs;
use crate::live::{self, Interruption, LiveArgs};
use crate::output::{self, Printer, Reader};
use crate::progress::Progress;

/// How soon a signal is noticed.
const GLANCE: Duration = Duration::from_millis(100);

const EXAMPLES: &str = "\
Examples:
  vercelctl monitor --netns r1 r2 r3 --intents intents.yaml
  vercelctl monitor --fpm leaf1=2620 --fpm leaf2=2621 --settle 5 --output json
  vercelctl monitor --onos http://127.0.0.1:8181 --duration 60

It runs until it is interrupted. It then exits 3 if a source is stale, and else as check does.";

/// Follow a running network, and report what stays wrong once it has settled
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    intents: IntentArgs,
    /// Raise a finding once it has lasted this long. A shorter one is reported as transient
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = parse_seconds)]
    settle: Duration,
    /// Stop this long after every source has been read
    #[arg(long, value_name = "SECONDS", value_parser = parse_seconds)]
    duration: Option<Duration>,
    /// Also report every change, as updates
    #[arg(long)]
    changes: bool,
    #[command(flatten)]
    live: LiveArgs,
}

struct Monitor<'a> {
    args: &'a Args,
    printer: &'a mut Printer,
    reader: Reader,
    follower: Follower,
    engine: Engine,
    settler: Settler,
    doubts: Vec<Doubt>,
    changes: usize,
    transients: usize,
}

pub fn run(args: &Args, printer: &mut Printer) -> Result<Status, Error> {
    let interruption = Interruption::catch()?;
    let mut follower = Follower::start(&args.live.sources())?;
    wait_until_ready(&mut follower, &interruption)?;
    let mut engine =
        Engine::new(&follower.reading().network).map_err(Error::at("the live network"))?;
    args.intents.install(&mut engine, &Progress::hidden())?;
    let mut monitor = Monitor {
        args,
        printer,
        reader: Reader::Present,
        doubts: doubts(&follower),
        follower,
        engine,
        settler: Settler::new(args.settle),
        changes: 0,
        transients: 0,
    };
    monitor.follow(&interruption)?;
    monitor.sum_up()
}

/// Half a network has no verdict, so a source that fails now is an error.
fn wait_until_ready(follower: &mut Follower, interruption: &Interruption) -> Result<(), Error> {
    let (name, cause) = loop {
        match follower.next(Instant::now() + GLANCE)? {
            Some(Event::Ready) => return Ok(()),
            Some(Event::Stale { source, cause }) => break (source, cause),
            Some(Event::Remark(remark)) => output::note(remark),
            _ if interruption.has_come() => {
                break (follower.stale().join(", "), "not read yet".into());
            }
            _ => {}
        }
    };
    Err(vercel_live::Error::Unreachable { name, cause }.into())
}

fn doubts(follower: &Follower) -> Vec<Doubt> {
    follower.provenances().iter().map(|provenance| provenance.gaps.of_network()).collect()
}

impl Monitor<'_> {
    fn follow(&mut self, interruption: &Interruption) -> Result<(), Error> {
        let (start, verdict) = (Instant::now(), self.engine.verdict());
        let end = self.args.duration.map(|duration| start + duration);
        self.settler.observe(start, &verdict);
        self.print_with_footing(&Line::Ready { stats: self.engine.stats(), verdict })?;
        loop {
            let now = Instant::now();
            self.raise(now)?;
            if interruption.has_come()
                || self.reader == Reader::Gone
                || end.is_some_and(|it| now >= it)
            {
                return Ok(());
            }
            let deadlines = [self.settler.deadline(), end].into_iter().flatten();
            match self.follower.next(deadlines.fold(now + GLANCE, Instant::min))? {
                Some(Event::Changed(updates)) => self.change(updates)?,
                Some(Event::Stale { source, cause }) => {
                    self.print(&Line::Stale { source, cause })?
                }
                Some(Event::Synced { source }) => self.print(&Line::Synced { source })?,
                Some(Event::Remark(remark)) => output::note(remark),
                Some(Event::Ready) | None => {}
            }
        }
    }

    fn raise(&mut self, now: Instant) -> Result<(), Error> {
        let raised = self.settler.raise(now);
        if raised.is_clear() {
            return Ok(());
        }
        let mut findings = self.engine.findings();
        findings.retain(|finding| explains(finding, &raised));
        self.print_with_footing(&Line::Raised { raised, findings })
    }

    /// What is due to be raised but is mended here is transient: there is nothing left to show.
    fn change(&mut self, mut updates: Vec<Update>) -> Result<(), Error> {
        let doubts = doubts(&self.follower);
        if doubts != self.doubts {
            self.doubts = doubts;
            let is_complete = self.doubts.iter().all(|doubt| doubt.causes.is_empty());
            self.print_with_footing(&Line::Coverage { is_complete })?;
        }
        // Those are the coverage, and no change to what is judged.
        updates.retain(|update| !matches!(update, Update::NotModelled { .. }));
        if updates.is_empty() {
            return Ok(());
        }
        self.changes += 1;
        let shown = self.args.changes.then(|| updates.clone());
        let change = self.engine.apply(&Update::Batch { updates });
        let alters_verdict = !change.map_err(Error::at("the live network"))?.is_empty();
        if let Some(updates) = shown {
            self.print(&Line::Changed { updates, verdict: self.engine.verdict() })?;
        }
        if alters_verdict {
            let (cleared, transients) =
                self.settler.observe(Instant::now(), &self.engine.verdict());
            if !cleared.is_clear() {
                self.print(&Line::Cleared { cleared })?;
            }
            self.transients += transients.len();
            for it in transients {
                let duration_ms = it.duration.as_micros() as f64 / 1e3;
                self.print(&Line::Transient { transient: it.verdict, duration_ms })?;
            }
        }
        Ok(())
    }

    fn sum_up(&mut self) -> Result<Status, Error> {
        let (verdict, stats) = (self.engine.verdict(), self.engine.stats());
        let stale: Vec<_> = self.follower.stale().into_iter().map(str::to_owned).collect();
        let status = match stale[..] {
            [] => Status::found_if(!verdict.is_clear() || self.reader == Reader::Gone),
            _ => Status::Unreachable,
        };
        let Self { changes, transients, .. } = *self;
        self.print_with_footing(&Line::Summary { verdict, stats, stale, changes, transients })?;
        Ok(status)
    }

    fn print_with_footing(&mut self, line: &Line) -> Result<(), Error> {
        self.printer.rests_on(live::footing(self.follower.provenances(), Gaps::of_network));
        self.print(line)
    }

    fn print(&mut self, line: &Line) -> Result<(), Error> {
        self.reader = self.printer.print(&line.now(), |page, line| line.write(page))?;
        Ok(())
    }
}

fn explains(finding: &Finding, raised: &Verdict) -> bool {
    let addresses = match finding.kind {
        FindingKind::Loop => &raised.loops,
        FindingKind::Blackhole => &raised.blackholes,
        _ => return finding.intent.is_some_and(|intent| raised.violated.contains(&intent)),
    };
    !addresses.intersection(&finding.addresses).is_empty()
}
