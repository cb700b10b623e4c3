//! `what-if`: what a failure or a change would do.

mod sweep;

use std::io::Write;
use std::path::PathBuf;

use vercel_ingest::Updates;
use vercel_model::{Endpoint, Name, Update};
use vercel_reach::{Engine, Failure, Scenario};

use crate::error::{Error, Status};
use crate::html::{self, Change, Document};
use crate::input::{IntentArgs, NetworkArgs, acknowledge, file_to_write};
use crate::output::Printer;
use crate::progress::Progress;
use crate::subject::Subject;
use crate::text::impact::Difference;
use crate::text::{style, words};

const FAILURES_SHOWN: usize = 4;

const EXAMPLES: &str = "\
Examples:
  vercelctl what-if network.yaml --fail-link core1:et3 --intents intents.yaml
  vercelctl what-if network.yaml --fail-device core1 --reroute
  vercelctl what-if network.yaml --change changes.jsonl --output json
  vercelctl what-if network.yaml --change changes.jsonl --html change.html
  vercelctl what-if network.yaml --each-link --each-device";

/// Show what a failure or a change would break, and who would lose which addresses
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    network: NetworkArgs,
    #[command(flatten)]
    intents: IntentArgs,
    #[command(flatten)]
    scenario: ScenarioArgs,
    /// Add the shortest-path routes that a controller would install around the failures
    #[arg(long)]
    reroute: bool,
    /// Also write a page that shows the network before and after
    #[arg(long, value_name = "FILE", value_parser = file_to_write())]
    #[arg(conflicts_with_all = ["each_link", "each_device"])]
    html: Option<PathBuf>,
}

#[derive(clap::Args)]
#[group(required = true)]
#[command(next_help_heading = "What happens (at least one)")]
struct ScenarioArgs {
    /// Fail the links of this port; may be repeated
    #[arg(long, value_name = "DEVICE:PORT")]
    fail_link: Vec<Endpoint>,
    /// Fail every link of this device; may be repeated
    #[arg(long, value_name = "DEVICE")]
    fail_device: Vec<Name>,
    /// Try these updates as one batch, before any failure (JSON Lines; - is standard input)
    #[arg(long, value_name = "FILE")]
    change: Option<PathBuf>,
    /// Fail each link in turn, and rank the failures by damage
    #[arg(long, conflicts_with_all = ["fail_link", "fail_device", "change"])]
    each_link: bool,
    /// Likewise for each device
    #[arg(long, conflicts_with_all = ["fail_link", "fail_device", "change"])]
    each_device: bool,
}

#[derive(serde::Serialize)]
pub struct Answer {
    #[serde(flatten)]
    pub difference: Difference,
    reroute: bool,
    pub rerouted: Vec<Update>,
}

pub fn answer(subject: &Subject<'_>, scenario: &Scenario) -> Result<Answer, Error> {
    let impact = subject.what_if(scenario)?;
    let rerouted = impact.rerouted().to_vec();
    Ok(Answer { difference: Difference::of(&impact), reroute: scenario.reroute, rerouted })
}

pub fn run(args: &Args, printer: &mut Printer) -> Result<Status, Error> {
    let ScenarioArgs { fail_link, fail_device, change, each_link, each_device } = &args.scenario;
    args.network.share_standard_input(&[change, &args.intents.intents])?;
    args.html.as_deref().map(html::check_target).transpose()?;
    let progress = Progress::start();
    let mut subject = args.network.subject(&args.intents, &progress)?;
    if args.html.is_some() {
        subject = Subject::Engine(subject.whole()?);
    }
    let mut scenario = Scenario::default();
    scenario.reroute = args.reroute;
    if *each_link || *each_device {
        let failures = |engine: &Engine| {
            let links = each_link.then(|| engine.link_failures());
            let devices = each_device.then(|| engine.device_failures());
            links.into_iter().chain(devices).flatten().collect()
        };
        progress.stage("Trying each failure");

        let answer = sweep::answer(&subject, failures, args.reroute)?;
        drop(progress);
        printer.true_at("sequence", args.network.cluster.sequence());
        printer.rests_on(args.network.ground().within(&scenario).footing());
        printer.print(&answer, sweep::describe)?;
        return Ok(answer.status());
    }

    scenario.failures.extend(fail_link.iter().map(|&end| Failure::Port(subject.endpoint(end))));
    scenario.failures.extend(fail_device.iter().copied().map(Failure::Device));
    if let Some(path) = change {
        scenario.updates = read_changes(&subject, Updates::open(path)?, &progress)?;
    }
    progress.stage("Comparing before and after");
    let answer = answer(&subject, &scenario)?;
    if let Some(path) = &args.html {
        progress.stage("Drawing the page");
        let after = Subject::Engine(html::enact(&subject, &scenario, &answer.rerouted)?.into());
        let (sides, change) = ([&subject, &after], Change::of_scenario(&scenario, &answer));
        Document::comparing(sides, [&args.network; 2], Some(&scenario), change)?.write(path)?;
    }
    drop(progress);

    printer.true_at("sequence", args.network.cluster.sequence());
    printer.rests_on(args.network.ground().within(&scenario).footing());
    printer.print(&answer, |page, answer| {
        let updates = change.as_ref().map(|_| words::count(scenario.updates.len(), "update"));
        let failures =
            Some(page.list(&scenario.failures, FAILURES_SHOWN)).filter(|it| !it.is_empty());
        let causes: Vec<_> =
            updates.into_iter().chain(failures.map(|it| format!("{it} down"))).collect();
        writeln!(page, "With {}:", causes.join(", and "))?;
        answer.difference.write(page)?;
        if answer.reroute {
            writeln!(page, "\nRerouting adds {}.", words::count(answer.rerouted.len(), "route"))?;
        }
        writeln!(page, "{}", caveat(answer.reroute))
    })?;
    Ok(Status::found_if(answer.difference.does_harm()))
}

/// Tries each update on a copy, so that a refusal or a warning can name its line.
fn read_changes(
    subject: &Subject<'_>,
    mut updates: Updates,
    progress: &Progress,
) -> Result<Vec<Update>, Error> {
    progress.stage_through("Reading the change", &updates);
    let (mut copy, mut changes) = (subject.scratch()?, Vec::new());
    while let Some(update) = updates.next() {
        let update = update?;
        let change = copy.apply(&update).map_err(Error::at(updates.place()))?;
        // Without the routes, every deletion would seem to miss.
        let has_routes = matches!(subject, Subject::Engine(_));
        acknowledge(&updates, if has_routes { change.notices() } else { &[] }, progress);
        changes.push(update);
    }
    Ok(changes)
}

fn caveat(reroute: bool) -> String {
    let text = if reroute {
        "These are the shortest paths that a controller would install. Routing protocols are not \
         simulated."
    } else {
        "\nThis uses the routes already installed, and does not simulate reconvergence; see --reroute."
    };
    style::paint(style::FAINT, text)
}
