//! What an answer rests on, and what it lacks.

use std::io::{self, Write};
use std::sync::Arc;

use serde::Serialize;
use serde_json::{Value, json};
use vercel_capture::{Doubt, Gaps, Provenance, Tally};
use vercel_ingest::Place;
use vercel_model::{Name, Rule};

use super::citations;
use crate::text::{Page, Table, style, words};

const PREFIXES_SHOWN: usize = 4;
const DEVICES_SHOWN: usize = 3;
const UNUSED_SHOWN: usize = 3;

/// It is empty for a network that lacks nothing and is not router output.
#[derive(Default)]
pub struct Footing {
    captures: Vec<Arc<Provenance>>,
    pub tallies: Vec<Tally>,
    doubt: Doubt,
    /// Whether stdout is for a program to read, even as text.
    pub is_aside: bool,
}

impl Footing {
    pub fn new(capture: Option<Arc<Provenance>>, gaps: &Gaps, doubt: Doubt) -> Self {
        Self { captures: Vec::from_iter(capture), tallies: gaps.tallies(), doubt, is_aside: false }
    }

    /// The footing of an answer about two networks.
    pub fn and(mut self, other: Self) -> Self {
        self.captures.extend(other.captures);
        self.tallies.extend(other.tallies);
        self.doubt.dst = self.doubt.dst.union(&other.doubt.dst);
        self.doubt.causes.extend(other.doubt.causes);
        self
    }

    pub fn aside_if(self, is_aside: bool) -> Self {
        Self { is_aside, ..self }
    }

    pub fn is_empty(&self) -> bool {
        self.captures.is_empty() && self.tallies.is_empty() && !self.is_incomplete()
    }

    pub fn is_incomplete(&self) -> bool {
        !self.doubt.causes.is_empty()
    }

    pub fn doubt(&self) -> &Doubt {
        &self.doubt
    }

    pub fn source(&self, device: Name, rule: &Rule) -> Option<Place> {
        self.captures.iter().rev().find_map(|capture| capture.sources.of(device, rule))
    }

    pub fn gather<'a, T, I: IntoIterator<Item = T>>(
        &'a self,
        part: impl Fn(&'a Provenance) -> I,
    ) -> Vec<T> {
        self.captures.iter().flat_map(|capture| part(capture)).collect()
    }

    /// `answer`, with the source of each rule in it, and with this footing.
    pub fn json(&self, answer: &impl Serialize) -> serde_json::Result<Value> {
        let mut answer = serde_json::to_value(answer)?;
        citations::add(&mut answer, self);
        answer["incomplete"] = json!(self.is_incomplete());
        answer["incomplete_for"] = json!(self.doubt);
        answer["not_modelled"] = json!(self.tallies);
        answer["unused"] = json!(self.gather(|capture| &capture.unused));
        answer["skipped"] = json!(self.gather(|capture| &capture.skipped));
        Ok(answer)
    }

    /// Ends an answer in words. The doubt comes last, where a terminal leaves it in view.
    pub fn write(&self, page: &mut Page) -> io::Result<()> {
        let unused = self.gather(|capture| &capture.unused);
        if !unused.is_empty() {
            writeln!(page, "\nNot used:")?;
            let (shown, hidden) = page.cut(&unused, UNUSED_SHOWN);
            shown.iter().try_for_each(|it| writeln!(page, "  {}: {}", it.place, it.reason))?;
            page.more(hidden, "file")?;
        }
        if !self.tallies.is_empty() {
            writeln!(page, "\nNot modelled:")?;
            write_tallies(page, &self.tallies)?;
        }
        if self.is_incomplete() {
            let title = style::paint(style::WARNING, "Incomplete:");
            let addresses = page.prefixes(&self.doubt.dst, PREFIXES_SHOWN);
            let causes = self
                .doubt
                .causes
                .iter()
                .map(|cause| format!("{} ({})", cause.feature, words::number(cause.count)));
            writeln!(page, "\n{title} this answer may be wrong for {addresses}")?;
            writeln!(
                page,
                "It depends on what is not modelled: {}",
                causes.collect::<Vec<_>>().join(", ")
            )?;
        }
        Ok(())
    }
}

fn write_tallies(page: &mut Page, tallies: &[Tally]) -> io::Result<()> {
    let mut table = Table::with_heading(["WHAT", "COUNT", "ON", "FIRST"]);
    for Tally { feature, count, devices, first, .. } in tallies {
        let devices = page.list(devices, DEVICES_SHOWN);
        table.row([feature.to_string(), words::number(*count), devices, first.to_string()]);
    }
    table.write(page)
}
