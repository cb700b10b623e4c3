//! `repair`: a plan that mends what `check` finds.

mod apply;
mod text;

use std::path::PathBuf;
use std::time::Duration;

use serde::Serialize;
use vercel_capture::Gaps;
use vercel_live::Sources;
use vercel_model::{Update, Verdict};
use vercel_reach::Engine;
use vercel_repair::{Commands, Dialect, Plan};

use self::apply::ApplyArgs;
use crate::capture::Footing;
use crate::error::{Error, Status};
use crate::input::{IntentArgs, NetworkArgs, file_to_write};
use crate::live;
use crate::output::{self, Printer};
use crate::progress::Progress;
use crate::text::words;

/// What NETWORK is when live sources take its place.
const LIVE: &str = "(live)";
const READING_TIMEOUT: Duration = Duration::from_secs(120);

const EXAMPLES: &str = "\
Examples:
  vercelctl repair network.yaml --intents intents.yaml --plan plan.jsonl
  vercelctl repair network.yaml --plan plan.jsonl --rollback undo.jsonl
  vercelctl repair network.yaml --intents intents.yaml --emit frr
  vercelctl repair --netns r1 r2 r3 --intents intents.yaml --apply

Without --intents, it repairs loops and blackholes. Without --apply, it changes no device.";

/// Plan the route changes that mend violated intents, each step proved safe
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
#[command(group = clap::ArgGroup::new("source").multiple(true).args(Sources::FLAGS))]
#[command(mut_arg("path", or_live), mut_arg("updates", |it| it.conflicts_with("source")))]
pub struct Args {
    #[command(flatten)]
    network: NetworkArgs,
    #[command(flatten)]
    intents: IntentArgs,
    /// Write the plan here, as updates
    #[arg(long, value_name = "FILE", value_parser = file_to_write())]
    plan: Option<PathBuf>,
    /// Write the updates that take it back here
    #[arg(long, value_name = "FILE", value_parser = file_to_write())]
    rollback: Option<PathBuf>,
    /// Print the plan as static-route commands: ios, junos, eos, frr or linux
    #[arg(long, value_name = "DIALECT")]
    emit: Option<Dialect>,
    #[command(flatten)]
    sources: Sources,
    #[command(flatten)]
    install: ApplyArgs,
}

fn or_live(network: clap::Arg) -> clap::Arg {
    let optional = network.required(false).required_unless_present("source");
    optional.default_value(LIVE).hide_default_value(true)
}

#[derive(Serialize)]
pub struct Answer {
    #[serde(flatten)]
    plan: Plan,
    rollback: Vec<Update>,
    cleared: Verdict,
    remaining: Verdict,
    #[serde(skip_serializing_if = "Option::is_none")]
    commands: Option<Vec<Commands>>,
    #[serde(skip_serializing_if = "Option::is_none")]
    rollback_commands: Option<Vec<Commands>>,
}

/// Repairs the intents of `engine` or else its faults, and leaves the plan applied to it.
pub fn answer(
    engine: &mut Engine,
    has_intents: bool,
    dialect: Option<Dialect>,
) -> Result<Answer, Error> {
    let repair =
        if has_intents { vercel_repair::repair_intents } else { vercel_repair::repair_faults };
    let (before, plan) = (engine.verdict(), repair(engine));
    let emitted = dialect.map(|dialect| vercel_repair::emit(engine, &plan, dialect)).transpose()?;
    let (commands, rollback_commands) = emitted.map(<(_, _)>::from).unzip();
    engine.apply(&Update::Batch { updates: plan.updates() })?;
    let remaining = engine.verdict();
    let (rollback, cleared) = (plan.rollback(), before.difference(&remaining));
    Ok(Answer { plan, rollback, cleared, remaining, commands, rollback_commands })
}

pub fn run(args: &Args, printer: &mut Printer) -> Result<Status, Error> {
    args.refuse_to_overwrite()?;
    let progress = Progress::start();
    let sources = args.sources.with_links(args.network.capture.links.clone());
    let (mut engine, footing) = args.load(&sources, &progress)?;
    let intents = args.intents.install(&mut engine, &progress)?;
    let before = args.install.apply.then(|| engine.clone());
    progress.stage("Planning and proving");
    let answer =
        answer(&mut engine, args.intents.intents.is_some() || !intents.is_empty(), args.emit)?;
    drop(progress);

    // The way back is written first, so that there is never a plan without one.
    for (path, updates) in
        [(&args.rollback, &answer.rollback), (&args.plan, &answer.plan.updates())]
    {
        if let Some(path) = path {
            vercel_ingest::write_updates(path, updates)?;
            let size = words::count(updates.len(), "update");
            output::note(format_args!("wrote {}: {size}", path.display()));
        }
    }
    printer.true_at("sequence", args.network.cluster.sequence());
    printer.rests_on(footing.aside_if(args.emit.is_some()));
    printer.print(&answer, |page, answer| match args.emit {
        Some(dialect) => text::write_commands(page, answer, dialect),
        None => text::write_plan(page, answer),
    })?;
    match before {
        Some(before) => args.install.run(&sources, &before, &answer.plan, printer),
        None => Ok(Status::found_if(!answer.plan.blocked.is_empty())),
    }
}

impl Args {
    fn load(&self, sources: &Sources, progress: &Progress) -> Result<(Engine, Footing), Error> {
        let NetworkArgs { path, format, cluster, capture, .. } = &self.network;
        if sources.is_empty() {
            Ok((self.network.load(progress)?, self.network.ground().updated().footing()))
        } else if path == LIVE {
            live::load(sources, READING_TIMEOUT, Gaps::of_installation, progress)
        } else if self.install.apply {
            // The links file is for the live sources.
            let (path, cluster, mut capture) = (path.clone(), cluster.clone(), capture.clone());
            capture.links = None;
            let (format, loaded) = (*format, Default::default());
            let saved = NetworkArgs { path, format, updates: None, cluster, capture, loaded };
            Ok((saved.load(progress)?, saved.ground().footing_of(Gaps::of_installation)))
        } else {
            Err(Error::SourcesUnused)
        }
    }

    /// A slip of the keyboard must not put a plan in the place of an input, or of its rollback.
    fn refuse_to_overwrite(&self) -> Result<(), Error> {
        let identity =
            |path: &PathBuf| path.canonicalize().or_else(|_| std::path::absolute(path)).ok();
        let inputs = [
            Some(&self.network.path),
            self.network.updates.as_ref(),
            self.intents.intents.as_ref(),
        ];
        let mut taken: Vec<_> = inputs.into_iter().flatten().filter_map(identity).collect();
        for path in self.plan.iter().chain(&self.rollback) {
            match identity(path).filter(|it| it.is_file() || !it.exists()) {
                Some(file) if taken.contains(&file) => return Err(Error::FileInUse(path.clone())),
                file => taken.extend(file),
            }
        }
        Ok(())
    }
}
