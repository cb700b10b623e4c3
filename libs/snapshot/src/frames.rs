//! The header and the checksummed frames, and the numbers and text that they carry.
//!
//! A frame's checksum covers the header and every frame up to it, so a frame that is lost,
//! repeated or moved is noticed as well.

use std::fmt;
use std::io::{self, Read, Write};

use crc32fast::Hasher;

use crate::Error;

/// The first bytes of every snapshot. No text starts so, and a transfer as text changes them.
pub const MAGIC: [u8; 8] = *b"\x89VSNAP\r\n";

pub(crate) const VERSION: u32 = 1;

const MAX_FRAME_BYTES: usize = 1 << 16;

pub(crate) struct FrameWriter<W> {
    output: W,
    checksum: Hasher,
    unsent: Vec<u8>,
}

impl<W: Write> FrameWriter<W> {
    pub(crate) fn new(mut output: W) -> io::Result<Self> {
        let header = [&MAGIC[..], &VERSION.to_le_bytes()].concat();
        output.write_all(&header)?;
        let mut checksum = Hasher::new();
        checksum.update(&header);
        Ok(Self { output, checksum, unsent: Vec::new() })
    }

    pub(crate) fn bytes(&mut self, bytes: &[u8]) {
        self.unsent.extend_from_slice(bytes);
    }

    /// As LEB128: seven bits to a byte, lowest first, with the top bit set on all but the last.
    #[inline]
    pub(crate) fn number(&mut self, mut number: u64) {
        while number >= 0x80 {
            self.unsent.push(number as u8 | 0x80);
            number >>= 7;
        }
        self.unsent.push(number as u8);
    }

    pub(crate) fn text(&mut self, text: &str) {
        self.number(text.len() as u64);
        self.bytes(text.as_bytes());
    }

    pub(crate) fn send_full_frames(&mut self) -> io::Result<()> {
        self.send(self.unsent.len() - self.unsent.len() % MAX_FRAME_BYTES)
    }

    pub(crate) fn finish(mut self) -> io::Result<()> {
        self.send(self.unsent.len())?;
        self.output.flush()
    }

    fn send(&mut self, count: usize) -> io::Result<()> {
        for content in self.unsent[..count].chunks(MAX_FRAME_BYTES) {
            for part in [&(content.len() as u32).to_le_bytes(), content] {
                self.checksum.update(part);
                self.output.write_all(part)?;
            }
            self.output.write_all(&self.checksum.clone().finalize().to_le_bytes())?;
        }
        self.unsent.drain(..count);
        Ok(())
    }
}

pub(crate) struct FrameReader<R> {
    input: R,
    /// The bytes taken from `input`.
    offset: u64,
    checksum: Hasher,
    /// The content of the present frame, which has passed its checksum.
    frame: Vec<u8>,
    used: usize,
}

impl<R: Read> FrameReader<R> {
    pub(crate) fn new(input: R) -> Result<Self, Error> {
        let mut this = Self { input, offset: 0, checksum: Hasher::new(), frame: vec![], used: 0 };
        let whole = this.read_into_frame(MAGIC.len());
        if !MAGIC.starts_with(&this.frame) {
            return Err(Error::NotASnapshot);
        }
        whole?;
        this.frame.clear();
        match this.read_word()? {
            VERSION => {}
            0 => return Err(Error::NotASnapshot),
            newer => return Err(Error::Newer(newer)),
        }
        this.checksum.update(&MAGIC);
        this.checksum.update(&VERSION.to_le_bytes());
        Ok(this)
    }

    #[inline]
    pub(crate) fn byte(&mut self) -> Result<u8, Error> {
        if self.used == self.frame.len() {
            self.next_frame()?;
        }
        self.used += 1;
        Ok(self.frame[self.used - 1])
    }

    pub(crate) fn fill(&mut self, bytes: &mut [u8]) -> Result<(), Error> {
        bytes.iter_mut().try_for_each(|byte| self.byte().map(|read| *byte = read))
    }

    /// No number of the format needs more than 32 bits.
    #[inline]
    pub(crate) fn number(&mut self) -> Result<u32, Error> {
        match self.frame.get(self.used) {
            Some(&byte) if byte < 0x80 => {
                self.used += 1;
                Ok(byte.into())
            }
            _ => self.long_number(),
        }
    }

    fn long_number(&mut self) -> Result<u32, Error> {
        let mut number = 0;
        for shift in [0, 7, 14, 21, 28] {
            let byte = self.byte()?;
            number |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 && number <= u64::from(u32::MAX) {
                return Ok(number as u32);
            }
        }
        Err(self.malformed("a number is too large"))
    }

    /// What `read` makes of the next text, which is copied only if it spans frames.
    pub(crate) fn text<T>(&mut self, read: impl FnOnce(&str) -> T) -> Result<T, Error> {
        let (mut left, mut joined) = (self.number()? as usize, Vec::new());
        while left > self.frame.len() - self.used {
            joined.extend_from_slice(&self.frame[self.used..]);
            left -= self.frame.len() - self.used;
            self.next_frame()?;
        }
        self.used += left;
        let mut bytes = &self.frame[self.used - left..self.used];
        if !joined.is_empty() {
            joined.extend_from_slice(bytes);
            bytes = &joined;
        }
        str::from_utf8(bytes).map(read).map_err(|_| self.malformed("text is not UTF-8"))
    }

    /// Checks that nothing follows.
    pub(crate) fn finish(&mut self) -> Result<(), Error> {
        let more = self.input.by_ref().take(1).read_to_end(&mut Vec::new())?;
        if more > 0 || self.used < self.frame.len() {
            return Err(self.malformed("more follows its end"));
        }
        Ok(())
    }

    #[cold]
    pub(crate) fn malformed(&self, cause: &'static str) -> Error {
        Error::Malformed { offset: self.offset - (self.frame.len() - self.used) as u64, cause }
    }

    #[cold]
    fn next_frame(&mut self) -> Result<(), Error> {
        let damaged = Error::Damaged { offset: self.offset };
        let length = self.read_word()?;
        if !(1..=MAX_FRAME_BYTES).contains(&(length as usize)) {
            return Err(damaged);
        }
        self.read_into_frame(length as usize)?;
        self.checksum.update(&length.to_le_bytes());
        self.checksum.update(&self.frame);
        if self.read_word()? != self.checksum.clone().finalize() {
            return Err(damaged);
        }
        Ok(())
    }

    fn read_into_frame(&mut self, count: usize) -> Result<(), Error> {
        self.frame.clear();
        self.used = 0;
        let read = self.input.by_ref().take(count as u64).read_to_end(&mut self.frame)?;
        self.advance(read, count)
    }

    fn read_word(&mut self) -> Result<u32, Error> {
        let mut word = [0; 4];
        let read = io::copy(&mut self.input.by_ref().take(4), &mut &mut word[..])?;
        self.advance(read as usize, word.len())?;
        Ok(u32::from_le_bytes(word))
    }

    fn advance(&mut self, read: usize, wanted: usize) -> Result<(), Error> {
        self.offset += read as u64;
        if read < wanted { Err(Error::Truncated { length: self.offset }) } else { Ok(()) }
    }
}

impl<R> fmt::Debug for FrameReader<R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("FrameReader").field("offset", &self.offset).finish_non_exhaustive()
    }
}
