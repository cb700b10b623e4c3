//! Saved output of routers or of Open vSwitch as a NETWORK. Such a network may lack something that
//! its devices do, wherever it is stored later, so answers are printed with their [`Footing`].

mod citations;
mod footing;
mod ground;

use std::path::{Path, PathBuf};

use vercel_capture::{Options, Provenance};
use vercel_model::Network;

pub use self::footing::Footing;
pub use self::ground::{Ground, wake};
use crate::error::Error;
use crate::progress::Progress;
use crate::text::words;

const SKIPPED_LINES_SHOWN: usize = 5;

#[derive(Clone, clap::Args)]
#[command(next_help_heading = "Router output")]
pub struct CaptureArgs {
    /// Skip lines that are not understood, with a warning, and mark answers incomplete
    #[arg(long)]
    pub lenient: bool,
    /// Links that override the inferred ones [default: links.yaml in the folder]
    #[arg(long, value_name = "FILE")]
    pub links: Option<PathBuf>,
}

impl CaptureArgs {
    pub fn read(&self, path: &Path, progress: &Progress) -> Result<(Network, Provenance), Error> {
        let (network, provenance) = vercel_capture::read(path, &self.options())?;
        mention_skipped(&provenance, progress);
        Ok((network, provenance))
    }

    pub fn read_flows(
        &self,
        path: &Path,
        progress: &Progress,
    ) -> Result<(Network, Provenance), Error> {
        let reading = vercel_openflow::read(path, &self.options())?;
        // Whoever asks about the bridge itself would miss the flows for these ports.
        if let [first, rest @ ..] = &reading.edges[..] {
            let others = match rest.len() {
                0 => String::new(),
                count => format!(" and {}", words::count(count, "other edge device")),
            };
            progress.warn(format_args!(
                "flows match on in_port, which a packet that starts at a bridge lacks; \
                 those from outside start at {first}{others}"
            ));
        }
        mention_skipped(&reading.provenance, progress);
        Ok((reading.network, reading.provenance))
    }

    fn options(&self) -> Options {
        let mut options = Options::default();
        options.lenient = self.lenient;
        options.links.clone_from(&self.links);
        options
    }
}

fn mention_skipped(provenance: &Provenance, progress: &Progress) {
    for skipped in provenance.skipped.iter().take(SKIPPED_LINES_SHOWN) {
        progress.warn(format_args!("{}: {}", skipped.place, skipped.cause));
    }
    if !provenance.skipped.is_empty() {
        progress.warn(format_args!("skipped {}", words::count(provenance.skipped.len(), "line")));
    }
}
