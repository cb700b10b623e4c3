//! Rows as bytes.
//!
//! A device has few templates, so a route is written as the number of its template *within its
//! device*, which nearly always fits in a byte. The device itself is left out when it is the one
//! that last followed the previous device, as it is wherever rows list the same devices.

use std::io::{self, Read, Write};
use std::ops::Range;

use rustc_hash::FxHashMap;
use vercel_model::{Family, Prefix, RouteRow, RouteTemplate};

use crate::error::{Error, unwritable};
use crate::frames::{FrameReader, FrameWriter};

/// A row starts with its prefix length, plus this for IPv6.
const IPV6: u8 = 64;
/// In the place of a prefix length: no row follows.
const END: u8 = 255;
/// In the place of a template's number, which counts from 1: the number of a device follows.
const OTHER_DEVICE: u32 = 0;

/// What the writer and the reader both know about devices, which count from 1 in the order that
/// templates first name them. Zero stands for the start of a row.
#[derive(Debug)]
struct Devices {
    /// The places of the templates in the whole list, device by device.
    places: Vec<u32>,
    /// Whether that is their order already, as it nearly always is. It spares a cache miss a route.
    is_in_order: bool,
    /// For each device, its part of `places`.
    parts: Vec<Range<u32>>,
    /// For each device, the one that is expected after it.
    successors: Vec<u32>,
}

impl Devices {
    fn new(all: &[RouteTemplate]) -> Self {
        let mut numbers = FxHashMap::default();
        let mut by_device = vec![Vec::new()];
        for (index, template) in (0..).zip(all) {
            let number = *numbers.entry(template.device).or_insert_with(|| {
                by_device.push(Vec::new());
                by_device.len() - 1
            });
            by_device[number].push(index);
        }
        let (mut places, mut parts) = (Vec::with_capacity(all.len()), Vec::new());
        for own in by_device {
            parts.push(places.len() as u32..(places.len() + own.len()) as u32);
            places.extend(own);
        }
        let successors = (1..=parts.len() as u32).collect();
        Self { is_in_order: places.is_sorted(), places, parts, successors }
    }

    /// The place of a device's template, whose `number` counts from 1.
    #[inline]
    fn place(&self, device: usize, number: u32) -> Option<u32> {
        let at = self.parts.get(device)?.clone().nth(number.checked_sub(1)? as usize)?;
        Some(if self.is_in_order { at } else { self.places[at as usize] })
    }

    /// For each template, its device and its number there.
    fn codes(&self) -> Vec<(u32, u32)> {
        let mut codes = vec![(0, 0); self.places.len()];
        for (device, part) in (0..).zip(&self.parts) {
            for (number, at) in (1..).zip(part.clone()) {
                codes[self.places[at as usize] as usize] = (device, number);
            }
        }
        codes
    }
}

pub(crate) fn write(
    frames: &mut FrameWriter<impl Write>,
    templates: &[RouteTemplate],
    rows: impl IntoIterator<Item = RouteRow>,
) -> io::Result<()> {
    let mut devices = Devices::new(templates);
    let codes = devices.codes();
    for RouteRow { prefix, templates } in rows {
        let family = if prefix.family() == Family::V4 { 0 } else { IPV6 };
        frames.bytes(&[family + prefix.length()]);
        frames.bytes(&prefix.bits().to_be_bytes()[..prefix.length().div_ceil(8).into()]);
        frames.number(templates.len() as u64);
        // In a loop this short the cache misses overlap.
        let fetch = |all, &index: &u32| all ^ codes.get(index as usize).map_or(0, |code| code.0);
        std::hint::black_box(templates.iter().fold(0, fetch));
        let mut previous = 0;
        for index in templates {
            let Some(&(device, number)) = codes.get(index as usize) else {
                return Err(unwritable(format!(
                    "the row of {prefix} names no template by {index}"
                )));
            };
            if std::mem::replace(&mut devices.successors[previous], device) != device {
                frames.number(OTHER_DEVICE.into());
                frames.number(device.into());
            }
            frames.number(number.into());
            previous = device as usize;
        }
        frames.send_full_frames()?;
    }
    frames.bytes(&[END]);
    Ok(())
}

/// The rows of a snapshot, as they were written. After an error there are no more.
#[derive(Debug)]
pub struct Rows<R> {
    frames: FrameReader<R>,
    devices: Devices,
    ended: bool,
}

impl<R: Read> Rows<R> {
    pub(crate) fn new(frames: FrameReader<R>, templates: &[RouteTemplate]) -> Self {
        Self { frames, devices: Devices::new(templates), ended: false }
    }

    /// Gives the rows to a consumer that knows nothing of errors, and then reads any that it left.
    /// Its result is returned only if the whole snapshot was sound.
    pub fn feed<T>(
        mut self,
        consume: impl FnOnce(&mut dyn Iterator<Item = RouteRow>) -> T,
    ) -> Result<T, Error> {
        let mut fault = None;
        let mut rows = self.by_ref().map_while(|row| row.map_err(|error| fault = Some(error)).ok());
        let result = consume(&mut rows);
        rows.for_each(drop);
        fault.map_or(Ok(result), Err)
    }

    fn read_row(&mut self) -> Result<Option<RouteRow>, Error> {
        let Self { frames, devices, .. } = self;
        let (family, length) = match frames.byte()? {
            END => return frames.finish().map(|()| None),
            length @ IPV6.. => (Family::V6, length - IPV6),
            length => (Family::V4, length),
        };
        let mut bytes = [0; 16];
        frames.fill(&mut bytes[..length.min(family.width()).div_ceil(8).into()])?;
        let prefix = Prefix::from_bits(family, u128::from_be_bytes(bytes), length);
        if prefix.length() != length || prefix.bits().to_be_bytes() != bytes {
            return Err(frames.malformed("a prefix is too long or has host bits"));
        }
        let count = frames.number()? as usize;
        let mut templates = Vec::with_capacity(count.min(devices.parts.len()));
        let mut device = 0;
        for _ in 0..count {
            let mut number = frames.number()?;
            if number == OTHER_DEVICE {
                devices.successors[device] = frames.number()?;
                number = frames.number()?;
            }
            device = devices.successors[device] as usize;
            match devices.place(device, number) {
                Some(index) => templates.push(index),
                None => return Err(frames.malformed("a route names no template")),
            }
        }
        Ok(Some(RouteRow { prefix, templates }))
    }
}

impl<R: Read> Iterator for Rows<R> {
    type Item = Result<RouteRow, Error>;

    fn next(&mut self) -> Option<Self::Item> {
        if self.ended {
            return None;
        }
        let row = self.read_row().transpose();
        self.ended = !matches!(row, Some(Ok(_)));
        row
    }
}
