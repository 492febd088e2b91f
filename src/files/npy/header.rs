//! What the header of a `.npy` file says about the array, as the crate `npyz` parses it.

use std::io::Read;

use npyz::{DType, Endianness, NpyHeader, Order, TypeChar};

pub const MAGIC: &[u8] = b"\x93NUMPY";
const NOT_NPY: &str = "this is not a .npy file";
const NO_NUMBERS: &str =
    "the array holds neither integers nor floats of up to 64 bits; save it as int64 or float64";
/// NumPy itself refuses a header of over 10,000 bytes.
const MAX_BYTES: u32 = 1 << 16;

pub struct Header {
    pub kind: Kind,
    /// The bytes of an element.
    pub width: usize,
    pub is_big_endian: bool,
    pub is_column_major: bool,
    pub shape: Vec<u64>,
    pub elements: u64,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Signed,
    /// Truth values too.
    Unsigned,
    Float,
}

impl Header {
    /// Leaves the file at its first element.
    pub fn read(file: &mut impl Read) -> Result<Header, String> {
        let (start, text) = header_bytes(file).ok_or(NOT_NPY)?;
        let text = modernised(text);
        require_simple(&String::from_utf8_lossy(&text))?;
        let header = NpyHeader::from_reader(&[start, text].concat()[..]);
        let header =
            header.map_err(|_| "the header of this .npy file is damaged, or of an unknown version")?;
        let DType::Plain(element) = header.dtype() else { return Err(NO_NUMBERS.into()) };
        let kind = match (element.type_char(), element.size_field()) {
            (TypeChar::Int, 1 | 2 | 4 | 8) => Kind::Signed,
            (TypeChar::Uint | TypeChar::Bool, 1 | 2 | 4 | 8) => Kind::Unsigned,
            (TypeChar::Float, 2 | 4 | 8) => Kind::Float,
            _ => return Err(NO_NUMBERS.into()),
        };
        Ok(Header {
            kind,
            width: element.size_field() as usize,
            is_big_endian: element.endianness() == Endianness::Big,
            is_column_major: header.order() == Order::Fortran,
            shape: header.shape().to_vec(),
            elements: header.len(),
        })
    }

    /// The row-major position of the element that is stored at `index`.
    pub fn position(&self, mut index: u64) -> u64 {
        if !self.is_column_major {
            return index;
        }
        self.shape.iter().fold(0, |position, side| {
            let coordinate = index % side;
            index /= side;
            position * side + coordinate
        })
    }
}

/// The bytes up to the header's text, and that text.
fn header_bytes(file: &mut impl Read) -> Option<(Vec<u8>, Vec<u8>)> {
    let mut take = |count: usize| {
        let mut bytes = vec![0; count];
        file.read_exact(&mut bytes).ok().map(|()| bytes)
    };
    let mut start = take(MAGIC.len() + 2).filter(|start| start.starts_with(MAGIC))?;
    let is_first_version = start[MAGIC.len()] == 1;
    let length_bytes = take(if is_first_version { 2 } else { 4 })?;
    let length = length_bytes.iter().rev().fold(0, |length, &byte| length << 8 | u32::from(byte));
    let text = if length < MAX_BYTES { take(length as usize)? } else { return None };
    start.extend(length_bytes);
    Some((start, text))
}

/// Rewrites what NumPy reads and the parser does not: Python 2's `(4L,)`, and the byte order `=`.
fn modernised(mut text: Vec<u8>) -> Vec<u8> {
    for index in 1..text.len() {
        text[index] = match (text[index - 1], text[index]) {
            (b'0'..=b'9', b'L' | b'l') | (_, b'\n' | b'\r' | b'\0') => b' ',
            (b'\'' | b'"', b'=' | b'|') => {
                if cfg!(target_endian = "big") {
                    b'>'
                } else {
                    b'<'
                }
            }
            (_, byte) => byte,
        };
    }
    text
}

/// Keeps from the parser what it would not survive: deep brackets, and a shape whose product overflows.
fn require_simple(text: &str) -> Result<(), &'static str> {
    if text.contains('[') {
        return Err("the array holds records; save one field of them, as in `array['A']`");
    }
    let numbers = text.split(|c: char| !c.is_ascii_digit()).filter(|digits| !digits.is_empty());
    let mut numbers = numbers.map(|digits| digits.parse::<u64>().ok());
    let product = numbers.try_fold(1u64, |product, number| product.checked_mul(number?.max(1)));
    let is_flat = text.matches(['(', '{']).count() <= 2;
    if product.is_some() && is_flat { Ok(()) } else { Err("the header of this .npy file is damaged") }
}
