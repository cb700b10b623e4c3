//! `topology`: the links of a network and, for router output, why each is believed.

use std::io::{self, Write};

use serde::Serialize;
use vercel_capture::{Evidence, OpenGateway, Provenance};
use vercel_model::{Endpoint, Link, Name};
use vercel_reach::Engine;

use crate::error::{Error, Status};
use crate::input::NetworkArgs;
use crate::output::Printer;
use crate::progress::Progress;
use crate::text::{Page, Table, style, words};

const CANDIDATES_SHOWN: usize = 3;
const GATEWAYS_SHOWN: usize = 5;

const EXAMPLES: &str = "\
Examples:
  vercelctl topology captures/
  vercelctl topology captures/ --links links.yaml --output json
  vercelctl topology captures/ --output dot";

/// List the links, with the evidence for those inferred from router output
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    network: NetworkArgs,
}

#[derive(Serialize)]
pub struct Answer<'a> {
    devices: Vec<Name>,
    links: Vec<Row<'a>>,
    open_gateways: &'a [OpenGateway],
}

#[derive(Serialize)]
struct Row<'a> {
    ends: [Endpoint; 2],
    down: bool,
    one_way: bool,
    evidence: &'a [Evidence],
}

pub fn answer<'a>(engine: &Engine, provenance: Option<&'a Provenance>) -> Answer<'a> {
    let topology = provenance.map(|provenance| &provenance.topology);
    let inferred = topology.into_iter().flat_map(|topology| &topology.links);
    let sorted = |[a, b]: [Endpoint; 2]| (a.min(b), a.max(b));
    let evidence: std::collections::BTreeMap<_, _> =
        inferred.map(|it| (sorted(it.link.ends), &it.evidence[..])).collect();
    let row = |Link { ends, down, one_way }| Row {
        ends,
        down,
        one_way,
        evidence: evidence.get(&sorted(ends)).copied().unwrap_or_default(),
    };
    let mut links: Vec<_> = engine.export().0.links.into_iter().map(row).collect();
    links.sort_by_key(|row| row.ends);
    let open_gateways = topology.map_or(&[][..], |topology| &topology.open_gateways);
    Answer { devices: engine.devices(), links, open_gateways }
}

pub fn run(args: &Args, printer: &mut Printer) -> Result<Status, Error> {
    let engine = args.network.load(&Progress::start())?;
    let ground = args.network.ground();
    let answer = answer(&engine, ground.provenance.as_deref());

    let is_dot = printer.draws();
    printer.true_at("sequence", args.network.cluster.sequence());
    printer.rests_on(ground.footing().aside_if(is_dot));
    printer.print(&answer, if is_dot { draw } else { describe })?;
    Ok(Status::Clear)
}

fn describe(page: &mut Page, answer: &Answer<'_>) -> io::Result<()> {
    let (devices, links) = (answer.devices.len(), answer.links.len());
    writeln!(page, "{}, {}", words::count(devices, "device"), words::count(links, "link"))?;
    for Row { ends: [a, b], down, one_way, evidence } in &answer.links {
        let (sign, state) =
            (if *one_way { "->" } else { "--" }, if *down { " (down)" } else { "" });
        writeln!(page, "{}", style::paint(style::STRONG, format_args!("{a} {sign} {b}{state}")))?;
        for Evidence { summary, place, .. } in *evidence {
            writeln!(page, "  {summary}  {}", style::paint(style::FAINT, place))?;
        }
    }
    let (outside, unclear): (Vec<_>, Vec<_>) =
        answer.open_gateways.iter().partition(|it| it.candidates.is_empty());
    write_gateways(page, "Gateways that no captured device owns:", &outside)?;
    write_gateways(page, "Gateways with no clear owner, which a links file can settle:", &unclear)
}

fn write_gateways(page: &mut Page, title: &str, gateways: &[&OpenGateway]) -> io::Result<()> {
    if gateways.is_empty() {
        return Ok(());
    }
    writeln!(page, "\n{title}")?;
    let mut table = Table::with_heading(["PORT", "GATEWAY", "CANDIDATES", "FIRST ROUTE"]);
    let (shown, hidden) = page.cut(gateways, GATEWAYS_SHOWN);
    for OpenGateway { port, gateway, candidates, place, .. } in shown {
        let gateway = gateway.map_or_else(|| "-".to_owned(), |gateway| gateway.to_string());
        let candidates = if candidates.is_empty() {
            "-".to_owned()
        } else {
            page.list(candidates, CANDIDATES_SHOWN)
        };
        table.row([port.to_string(), gateway, candidates, place.to_string()]);
    }
    table.write(page)?;
    page.more(hidden, "gateway")
}

/// A string of Graphviz, in which a name stays text.
fn quoted(text: &str) -> String {
    format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;"))
}

fn draw(page: &mut Page, answer: &Answer<'_>) -> io::Result<()> {
    writeln!(page, "graph network {{\n  node [shape=box];")?;
    answer
        .devices
        .iter()
        .try_for_each(|device| writeln!(page, "  {};", quoted(device.as_str())))?;
    for Row { ends: [a, b], down, one_way, evidence } in &answer.links {
        let [tail, tail_port, head, head_port] =
            [a.device, a.port, b.device, b.port].map(|name| quoted(name.as_str()));
        let reasons: Vec<_> =
            evidence.iter().map(|it| format!("{} ({})", it.summary, it.place)).collect();
        let tooltip = quoted(&reasons.join("; "));
        let (style, direction) = (
            if *down { ", style=dashed" } else { "" },
            if *one_way { ", dir=forward" } else { "" },
        );
        let labels = format!("taillabel={tail_port}, headlabel={head_port}, tooltip={tooltip}");
        writeln!(page, "  {tail} -- {head} [{labels}{style}{direction}];")?;
    }
    writeln!(page, "}}")
}
