//! Where words go: answers to stdout, and all else to stderr.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::io::{self, BufWriter, Seek, Write};

use anstream::AutoStream;
use serde::Serialize;
use tempfile::SpooledTempFile;

use crate::capture::Footing;
use crate::error::Error;
use crate::text::{Page, style};

/// How much held-back output stays in memory before it moves to a temporary file.
const SPOOL_BYTES: usize = 8 << 20;

#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum OutputFormat {
    Text,
    Json,
    /// For Graphviz, from `topology` alone
    Dot,
    /// For CI systems, from `check` alone
    Junit,
}

#[derive(Clone, Copy, clap::Args)]
#[command(next_help_heading = "Output")]
pub struct Presentation {
    /// Text for people, or JSON for scripts
    #[arg(long, global = true, value_name = "FORM", default_value = "text", ignore_case = true)]
    pub output: OutputFormat,
    /// Show long lists in full (JSON always does)
    #[arg(long, global = true)]
    pub all: bool,
}

/// Whether anybody is still reading.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Reader {
    Present,
    Gone,
}

/// A reader such as `head` may leave early, which is no fault. Any other failure is one.
pub fn delivery(written: io::Result<()>) -> Result<Reader, Error> {
    match written {
        Ok(()) => Ok(Reader::Present),
        Err(error) if error.kind() == io::ErrorKind::BrokenPipe => Ok(Reader::Gone),
        Err(error) => Err(Error::Output(error)),
    }
}

/// Prints answers in the form that the user chose.
pub struct Printer {
    presentation: Presentation,
    stdout: BufWriter<Box<dyn Write>>,
    spool: Option<BufWriter<SpooledTempFile>>,
    sequences: BTreeMap<&'static str, u64>,
    footing: Footing,
}

impl Printer {
    pub fn stdout(presentation: Presentation) -> Self {
        let stdout: Box<dyn Write> = match presentation.output {
            // Text is always written with colours, which this stream strips unless they are wanted.
            OutputFormat::Text => Box::new(AutoStream::auto(io::stdout().lock())),
            _ => Box::new(io::stdout().lock()),
        };
        Self {
            presentation,
            stdout: BufWriter::new(stdout),
            spool: None,
            sequences: BTreeMap::new(),
            footing: Footing::default(),
        }
    }

    /// Whether the user asked for a graph, which is printed as words are.
    pub fn draws(&self) -> bool {
        self.presentation.output == OutputFormat::Dot
    }

    /// Whether the user asked for test results, which are printed as words are.
    pub fn is_junit(&self) -> bool {
        self.presentation.output == OutputFormat::Junit
    }

    /// Says what the next answer rests on, so that it cites its rules and owns up
    /// to what is not modelled.
    pub fn rests_on(&mut self, footing: Footing) {
        self.footing = footing;
    }

    /// Says which sequence of a cluster's log the answer is true at: as `key` in JSON, and
    /// otherwise in a note.
    pub fn true_at(&mut self, key: &'static str, sequence: Option<u64>) {
        self.sequences.extend(sequence.map(|sequence| (key, sequence)));
        if let (Some(sequence), OutputFormat::Text) = (sequence, self.presentation.output) {
            note(format_args!("as of {} {sequence}", key.replace('_', " ")));
        }
    }

    /// Prints `answer` as one line of JSON, or has `describe` put it in words.
    pub fn print<T: Serialize>(
        &mut self,
        answer: &T,
        describe: impl FnOnce(&mut Page, &T) -> io::Result<()>,
    ) -> Result<Reader, Error> {
        #[derive(Serialize)]
        struct Dated<'a, T> {
            #[serde(flatten)]
            answer: &'a T,
            #[serde(flatten)]
            sequences: BTreeMap<&'static str, u64>,
        }
        let Presentation { output, all } = self.presentation;
        let sequences = std::mem::take(&mut self.sequences);
        let footing = std::mem::take(&mut self.footing);
        self.write(|out| match output {
            OutputFormat::Text | OutputFormat::Dot | OutputFormat::Junit => {
                describe(&mut Page::new(out, all, &footing), answer)?;
                let mut stderr = anstream::stderr();
                footing.write(&mut Page::new(
                    if footing.is_aside { &mut stderr } else { out },
                    all,
                    &footing,
                ))
            }
            OutputFormat::Json if !footing.is_empty() => {
                writeln!(out, "{}", footing.json(&Dated { answer, sequences })?)
            }
            OutputFormat::Json => {
                serde_json::to_writer(&mut *out, &Dated { answer, sequences })?;
                writeln!(out)
            }
        })
    }

    /// Prints words that have no counterpart in JSON.
    pub fn introduce(
        &mut self,
        describe: impl FnOnce(&mut Page) -> io::Result<()>,
    ) -> Result<(), Error> {
        let Presentation { output, all } = self.presentation;
        if output == OutputFormat::Text {
            self.write(|out| describe(&mut Page::new(out, all, &Footing::default())))?;
        }
        Ok(())
    }

    /// Keeps what is printed from the reader until [`Printer::release`], or for good on an error.
    pub fn hold(&mut self) {
        self.spool = Some(BufWriter::new(SpooledTempFile::new(SPOOL_BYTES)));
    }

    pub fn release(&mut self) -> Result<(), Error> {
        if let Some(mut spool) = self.spool.take() {
            spool.rewind().map_err(Error::Spool)?;
            let copied = io::copy(spool.get_mut(), &mut self.stdout);
            delivery(copied.and_then(|_| self.stdout.flush()))?;
        }
        Ok(())
    }

    fn write(
        &mut self,
        write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
    ) -> Result<Reader, Error> {
        match &mut self.spool {
            Some(spool) => write(spool).map(|()| Reader::Present).map_err(Error::Spool),
            None => delivery(write(&mut self.stdout).and_then(|()| self.stdout.flush())),
        }
    }
}

pub fn error(message: impl Display) {
    remark(style::FAULT, "error", message);
}

pub fn warning(message: impl Display) {
    remark(style::WARNING, "warning", message);
}

pub fn note(message: impl Display) {
    remark(style::STRONG, "note", message);
}

fn remark(style: anstyle::Style, label: &str, message: impl Display) {
    let line = format!("{style}{label}:{style:#} {message}\n");
    // There is nowhere left to report that stderr has failed.
    let _ = anstream::stderr().write_all(line.as_bytes());
}
