//! A network in one to two bytes per route. `docs/snapshots.md` specifies the format.
//!
//! A snapshot holds the network without its routes as native JSON, then the route templates, then
//! a row for each prefix. All of it travels in checksummed frames, and no byte of a frame is used
//! before its checksum has passed. Neither direction seeks or holds more than a frame of the rows,
//! and nothing is allocated on the strength of a count that the file gives.

mod error;
mod frames;
mod rows;
mod templates;

use std::io::{self, Read, Write};

use vercel_model::{Network, RouteRow, RouteTemplate};

pub use error::Error;
pub use frames::MAGIC;
pub use rows::Rows;

use error::unwritable;
use frames::{FrameReader, FrameWriter};

/// A snapshot that has been read up to its rows.
#[derive(Debug)]
#[non_exhaustive]
pub struct Snapshot<R> {
    /// The network, without the routes of `rows`.
    pub network: Network,
    /// The templates that `rows` refer to.
    pub templates: Vec<RouteTemplate>,
    /// The rest of the input. The snapshot is known to be whole only once they have been read.
    pub rows: Rows<R>,
}

/// Writes a snapshot, and flushes `output`. It needs no buffer.
///
/// Routes belong in `rows`; any that `network` has are kept too, but as JSON. Rows are smallest
/// when they all list their devices in one order.
pub fn write(
    output: impl Write,
    network: &Network,
    templates: &[RouteTemplate],
    rows: impl IntoIterator<Item = RouteRow>,
) -> io::Result<()> {
    #[derive(serde::Serialize)]
    struct Native<'a> {
        version: u32,
        #[serde(flatten)]
        network: &'a Network,
    }
    let mut frames = FrameWriter::new(output)?;
    frames.text(&serde_json::to_string(&Native { version: 1, network })?);
    frames.number(templates.len() as u64);
    for template in templates {
        if !network.devices.contains_key(&template.device) {
            return Err(unwritable(format!(
                "a template names an unknown device, {}",
                template.device
            )));
        }
        templates::write(&mut frames, template)?;
        frames.send_full_frames()?;
    }
    rows::write(&mut frames, templates, rows)?;
    frames.finish()
}

/// Reads a snapshot up to its rows. `input` needs no buffer.
pub fn read<R: Read>(input: R) -> Result<Snapshot<R>, Error> {
    let mut frames = FrameReader::new(input)?;
    let network = frames.text(vercel_ingest::parse_network)?.map_err(Error::Network)?;
    let mut templates = Vec::<RouteTemplate>::new();
    for _ in 0..frames.number()? {
        let template = templates::read(&mut frames)?;
        let is_another = templates.last().is_none_or(|last| last.device != template.device);
        if is_another && !network.devices.contains_key(&template.device) {
            return Err(frames.malformed("a template names an unknown device"));
        }
        templates.push(template);
    }
    let rows = Rows::new(frames, &templates);
    Ok(Snapshot { network, templates, rows })
}
