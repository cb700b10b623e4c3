//! `trace`: the paths of one packet.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::io::{self, Write};
use std::net::IpAddr;
use std::num::NonZeroUsize;

use vercel_model::{Origin, Packet, Prefix, Trace, parse_protocol};

use crate::error::{Error, Status};
use crate::input::{IntentArgs, NetworkArgs, OriginArgs};
use crate::output::Printer;
use crate::progress::Progress;
use crate::text::{Page, path, style, take_turns, words};

const PATHS_SHOWN: usize = 2;

const EXAMPLES: &str = "\
Examples:
  vercelctl trace network.yaml --from edge --dst 10.1.0.7
  vercelctl trace network.yaml --from edge --dst 10.1.0.7 --protocol udp --dst-port 53
  vercelctl trace network.yaml --from edge --vrf blue --dst 2001:db8::1 --output json";

/// Follow one packet hop by hop, with each rule that decides
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    network: NetworkArgs,
    #[command(flatten)]
    origin: OriginArgs,
    /// Stop searching after this many paths
    #[arg(long, value_name = "N", default_value = "256")]
    max_paths: NonZeroUsize,
    #[command(flatten)]
    packet: PacketArgs,
}

#[derive(clap::Args)]
#[command(next_help_heading = "Packet")]
struct PacketArgs {
    /// The destination address
    #[arg(long, value_name = "ADDRESS", value_parser = one_address)]
    dst: IpAddr,
    /// The source address [default: 0.0.0.0 or ::]
    #[arg(long, value_name = "ADDRESS", value_parser = one_address)]
    src: Option<IpAddr>,
    /// A name or a number [default: tcp]
    #[arg(long, value_parser = parse_protocol)]
    protocol: Option<u8>,
    /// The destination port [default: 0]
    #[arg(long, value_name = "PORT", value_parser = one_port)]
    dst_port: Option<u16>,
    /// The source port [default: 0]
    #[arg(long, value_name = "PORT", value_parser = one_port)]
    src_port: Option<u16>,
}

impl PacketArgs {
    fn to_packet(&self) -> Result<Packet, Error> {
        let default = Packet::to(self.dst);
        let packet = Packet {
            dst: self.dst,
            src: self.src.unwrap_or(default.src),
            protocol: self.protocol.unwrap_or(default.protocol),
            dst_port: self.dst_port.unwrap_or(default.dst_port),
            src_port: self.src_port.unwrap_or(default.src_port),
        };
        (packet.src.is_ipv4() == packet.dst.is_ipv4()).then_some(packet).ok_or(Error::MixedFamilies)
    }
}

/// Findings list prefixes, so people paste those too.
pub fn one_address(text: &str) -> Result<IpAddr, String> {
    let prefix = Prefix::parse_masking(text).map_err(|error| error.to_string())?;
    let address = prefix.address();
    prefix.is_host().then_some(address).ok_or_else(|| {
        format!("trace follows one packet: give an address such as {address}, or use `reach`")
    })
}

pub fn one_port(text: &str) -> Result<u16, &'static str> {
    text.trim().parse().map_err(|_| "trace follows one packet: give one port, from 0 to 65535")
}

pub fn run(args: &Args, printer: &mut Printer) -> Result<Status, Error> {
    let packet = args.packet.to_packet()?;
    let subject = args.network.subject(&IntentArgs::default(), &Progress::start())?;
    let origin = args.origin.resolve(&subject)?;
    let trace = subject.trace(origin, packet, args.max_paths.get())?;
    printer.true_at("sequence", args.network.cluster.sequence());
    printer.rests_on(args.network.ground().footing_of(|gaps| gaps.of_trace(&trace)));
    printer.print(&trace, |page, trace| describe(page, origin, trace))?;
    Ok(Status::Clear)
}

fn describe(page: &mut Page, origin: Origin, trace: &Trace) -> io::Result<()> {
    let total = trace.paths.len();
    writeln!(page, "From {}: {}", words::origin(origin), words::packet(&trace.packet))?;

    let mut outcomes = BTreeMap::new();
    for path in &trace.paths {
        *outcomes.entry(Reverse(path.outcome)).or_insert(0_usize) += 1;
    }
    // The shortest path to each outcome comes first, gravest first, and is never cut.
    let mut paths: Vec<_> = trace.paths.iter().collect();
    paths.sort_by_key(|path| path.hops.len());
    take_turns(&mut paths, |path| Reverse(path.outcome));
    let (shown, hidden) = page.cut(&paths, PATHS_SHOWN.max(outcomes.len()));
    for (index, path) in shown.iter().enumerate() {
        let title = style::paint(style::STRONG, format_args!("Path {} of {total}:", index + 1));
        writeln!(page, "\n{title} {}", path::ending(path))?;
        path::write_hops(page, path)?;
    }
    if total > 1 {
        writeln!(page)?;
        page.more(hidden, "path")?;
        let counts = outcomes.iter().map(|(Reverse(outcome), count)| format!("{count} {outcome}"));
        writeln!(page, "Outcomes: {}", counts.collect::<Vec<_>>().join(", "))?;
    }
    if trace.truncated {
        writeln!(page, "There are more. Raise --max-paths, or use `reach` for every outcome.")?;
    }
    Ok(())
}
