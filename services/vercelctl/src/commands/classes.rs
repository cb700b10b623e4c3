//! `classes`: the nodes of the prefix tree.

use std::io::{self, Write};

use serde::{Serialize, Serializer};
use vercel_model::Prefix;
use vercel_reach::{Engine, NodeKind};

use crate::error::{Error, Status};
use crate::input::NetworkArgs;
use crate::output::Printer;
use crate::progress::Progress;
use crate::text::{Page, Table, words};

const NODES_SHOWN: usize = 40;

const EXAMPLES: &str = "\
Kinds:
  supernet  a rule's prefix that holds another rule's
  atomic    a rule's prefix that holds no other
  iatomic   a part of a supernet that no longer prefix covers

Examples:
  vercelctl classes network.yaml
  vercelctl classes network.yaml --updates changes.jsonl --output json";

/// List the prefixes that divide the address space into classes
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    #[command(flatten)]
    network: NetworkArgs,
}

#[derive(Serialize)]
pub struct Answer {
    /// Sorted, so that a supernet comes just before what it holds.
    nodes: Vec<Node>,
}

#[derive(Serialize)]
struct Node {
    prefix: Prefix,
    #[serde(serialize_with = "as_text")]
    kind: NodeKind,
}

fn as_text<S: Serializer>(kind: &NodeKind, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(kind)
}

pub fn answer(engine: &Engine) -> Answer {
    let nodes = engine.tree_nodes().into_iter().map(|(prefix, kind)| Node { prefix, kind });
    let mut nodes: Vec<_> = nodes.collect();
    nodes.sort_by_key(|node| node.prefix);
    Answer { nodes }
}

pub fn run(args: &Args, printer: &mut Printer) -> Result<Status, Error> {
    let engine = args.network.load(&Progress::start())?;
    printer.true_at("sequence", args.network.cluster.sequence());
    printer.rests_on(args.network.ground().footing());
    printer.print(&answer(&engine), describe)?;
    Ok(Status::Clear)
}

fn describe(page: &mut Page, Answer { nodes }: &Answer) -> io::Result<()> {
    let of_kind = |kind| {
        let count = nodes.iter().filter(|node| node.kind == kind).count();
        format!("{} {kind}", words::number(count))
    };
    let kinds = [NodeKind::Supernet, NodeKind::Atomic, NodeKind::Iatomic].map(of_kind);
    writeln!(page, "{}: {}", words::count(nodes.len(), "node"), kinds.join(", "))?;

    let (shown, hidden) = page.cut(nodes, NODES_SHOWN);
    let mut table = Table::default();
    let mut ancestors: Vec<Prefix> = Vec::new();
    for Node { prefix, kind } in shown {
        ancestors.retain(|ancestor| ancestor.contains(*prefix));
        table.row([kind.to_string(), format!("{}{prefix}", "  ".repeat(ancestors.len()))]);
        ancestors.push(*prefix);
    }
    table.write(page)?;
    page.more(hidden, "node")
}
