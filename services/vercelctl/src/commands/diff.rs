//! `diff`: how two networks differ in what they do.

use std::io::Write;
use std::path::PathBuf;

use crate::capture::CaptureArgs;
use crate::error::{Error, Status};
use crate::html::{self, Change, Document};
use crate::input::{Format, IntentArgs, NetworkArgs, file_to_write};
use crate::output::Printer;
use crate::progress::Progress;
use crate::remote::ClusterArgs;
use crate::subject::Subject;
use crate::text::impact::Difference;

const EXAMPLES: &str = "\
Examples:
  vercelctl diff before.yaml after.yaml
  vercelctl diff before.yaml after.yaml --html change.html
  vercelctl diff monday.snapshot tuesday.snapshot --intents intents.yaml --output json";

/// Compare two networks: findings raised and cleared, and addresses lost and gained
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// The network as it was, of any kind that check reads
    before: PathBuf,
    /// The network as it is
    after: PathBuf,
    #[command(flatten)]
    intents: IntentArgs,
    /// Also write a page that shows the network before and after
    #[arg(long, value_name = "FILE", value_parser = file_to_write())]
    html: Option<PathBuf>,
    /// Read both as this kind, instead of detecting the kind of each
    #[arg(long, value_name = "KIND", help_heading = "Input")]
    format: Option<Format>,
    /// Apply these updates to AFTER first (JSON Lines; - is standard input)
    #[arg(long, value_name = "FILE", help_heading = "Input")]
    updates: Option<PathBuf>,
    #[command(flatten)]
    cluster: ClusterArgs,
    #[command(flatten)]
    capture: CaptureArgs,
}

pub fn run(args: &Args, printer: &mut Printer) -> Result<Status, Error> {
    let side = |path: &PathBuf, updates| NetworkArgs {
        path: path.clone(),
        cluster: args.cluster.clone(),
        capture: args.capture.clone(),
        format: args.format,
        updates,
        loaded: Default::default(),
    };
    let sides = [side(&args.before, None), side(&args.after, args.updates.clone())];
    sides[1].share_standard_input(&[&Some(args.before.clone()), &args.intents.intents])?;
    args.html.as_deref().map(html::check_target).transpose()?;
    let progress = Progress::start();
    let (mut before, mut after) = (sides[0].load(&progress)?, sides[1].load(&progress)?);
    let mut intents = args.intents.install(&mut before, &progress)?;
    // Both are held to the same intents: those of the file, or else of a side that has its own.
    if intents.is_empty() && args.intents.intents.is_none() {
        intents = after.intents().cloned().collect();
        before.set_intents(&intents).map_err(Error::at(args.before.display()))?;
    }
    after.set_intents(&intents).map_err(Error::at(args.after.display()))?;
    progress.stage("Comparing before and after");
    let difference = Difference::of(&before.diff(&after));
    if let Some(path) = &args.html {
        progress.stage("Drawing the page");
        let subjects = [before, after].map(|engine| Subject::Engine(engine.into()));
        let change = Change::between(sides.each_ref(), &difference);
        Document::comparing(subjects.each_ref(), sides.each_ref(), None, change)?.write(path)?;
    }
    drop(progress);

    printer.true_at("before_sequence", sides[0].cluster.sequence());
    printer.true_at("after_sequence", sides[1].cluster.sequence());
    printer.rests_on(sides[0].ground().footing().and(sides[1].ground().footing()));
    printer.print(&difference, |page, difference| {
        writeln!(page, "From {} to {}:", args.before.display(), args.after.display())?;
        difference.write(page)
    })?;
    Ok(Status::found_if(difference.does_harm()))
}
