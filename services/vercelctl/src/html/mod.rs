//! The page that `report` writes and `serve` serves, and the data that it shows.
//!
//! The data is not the command line's JSON. It is private to the page, already in words, and cut
//! to what a browser can hold. Whatever is cut is counted or named, so a page never looks cleaner
//! than its network. The script is in `assets/`, and shows every string as text.

mod caveats;
mod change;
mod findings;
mod intents;
mod matrix;
mod page;
mod path;
mod repair;
mod state;
mod topology;
mod verdict;

use std::fs::File;
use std::io::Read;
use std::path::Path;
use std::time::Duration;

use serde::Serialize;
use vercel_reach::Scenario;

pub use self::change::{Change, enact};
pub use self::matrix::{Choice, Matrix};
pub use self::page::Page;
pub use self::path::Journey;
pub use self::repair::Repair;
pub use self::state::{Reading, State};
use crate::error::Error;
use crate::input::NetworkArgs;
use crate::subject::Subject;

pub const VERSION: &str = env!("CARGO_PKG_VERSION");

/// A view that needs a copy of the whole network is left out beyond this.
pub const MOST_ROUTES_COPIED: usize = 10_000_000;

/// How long a report waits for repairs, unless it is told otherwise.
pub const REPAIR_SECONDS: u32 = 20;

/// All that a report shows.
#[derive(Serialize)]
pub struct Document {
    version: &'static str,
    /// The network or, if there is a change, the network before it.
    state: State,
    change: Option<Change>,
    after: Option<State>,
}

impl Document {
    pub fn of(state: State) -> Self {
        Self { version: VERSION, state, change: None, after: None }
    }

    /// `subjects` are the network before and after `change`, as `networks` name them. The second
    /// is in `scenario`, if there is one.
    pub fn comparing(
        subjects: [&Subject<'_>; 2],
        networks: [&NetworkArgs; 2],
        scenario: Option<&Scenario>,
        change: Change,
    ) -> Result<Self, Error> {
        let read = |side: usize, mark| {
            let (subject, network) = (subjects[side], networks[side]);
            let reading = Reading::take(subject, true)?;
            let footing = match scenario.filter(|_| side == 1) {
                Some(scenario) => network.ground().within(scenario).footing(),
                None => network.ground().footing(),
            };
            let mut state = State::of(subject, &reading, name(network), &footing, Some(mark))?;
            state.matrix = Some(Matrix::of(subject, &reading, Choice::Notable)?);
            if side == 1 {
                let patience = Duration::from_secs(REPAIR_SECONDS.into());
                state.repair = Some(Repair::within(subject, &reading, patience)?);
            }
            Ok::<_, Error>(state.at(network.cluster.position()))
        };
        let (state, after) = (read(0, change.cleared())?, read(1, change.raised())?);
        Ok(Self { version: VERSION, state, change: Some(change), after: Some(after) })
    }

    /// Leaves an earlier file whole if it fails.
    pub fn write(&self, path: &Path) -> Result<(), Error> {
        let write =
            |file: &mut dyn std::io::Write| file.write_all(Page::report(self)?.html.as_bytes());
        Ok(vercel_ingest::write_atomically(path, write)?)
    }
}

/// What a page calls the network.
pub fn name(network: &NetworkArgs) -> String {
    let after = network.updates.as_ref().map(|path| format!(" after {}", path.display()));
    format!("{}{}", network.path.display(), after.unwrap_or_default())
}

/// A slip of the keyboard must not put a page in the place of a network.
pub fn check_target(path: &Path) -> Result<(), Error> {
    const DOCTYPE: &[u8] = b"<!doctype html";
    if !path.is_file() {
        return Ok(());
    }
    let mut start = Vec::new();
    (File::open(path).and_then(|file| file.take(DOCTYPE.len() as u64).read_to_end(&mut start)))
        .map_err(|cause| Error::Unreadable { file: path.display().to_string(), cause })?;
    let is_page = start.is_empty() || start.eq_ignore_ascii_case(DOCTYPE);
    is_page.then_some(()).ok_or_else(|| Error::NotAPage(path.to_owned()))
}
