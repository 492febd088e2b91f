//! NumPy's `.npy` files. Any array of numbers is read, in row-major order; `int64` or `float64` is written.

use std::fs::File;
use std::io::{self, Read, Write};
use std::path::Path;

use memmap2::MmapMut;
use sheaf_dsl::ir::Type;

use super::{Target, has_extension};
use sheaf_machine::column::Cells;
use sheaf_machine::value::Coding;
use sheaf_machine::{Algebra, Column, Int, Value, memory};

const MAGIC: &[u8] = b"\x93NUMPY";
const CHUNK: usize = 1 << 14;

pub fn is_npy(path: &Path) -> bool {
    let mut start = [0; MAGIC.len()];
    // Looking into a pipe would use up its first bytes.
    let marked = path.is_file()
        && File::open(path).and_then(|mut file| file.read_exact(&mut start)).is_ok()
        && start == MAGIC;
    marked || has_extension(path, "npy")
}

/// A register of one word for each processor.
struct Words {
    pages: MmapMut,
    coding: Coding,
}

impl Cells for Words {
    fn count(&self) -> u64 {
        self.pages.len() as u64 / 8
    }

    fn get(&self, address: u64) -> Value {
        self.coding.decode(bytemuck::cast_slice(&self.pages)[address as usize])
    }

    fn read_words(&self, _: Coding, start: u64, words: &mut [i64]) -> bool {
        words.copy_from_slice(&bytemuck::cast_slice(&self.pages)[start as usize..][..words.len()]);
        true
    }
}

struct Header {
    /// `i`, `u`, `b` or `f`.
    kind: u8,
    width: usize,
    big_endian: bool,
    column_major: bool,
    shape: Vec<u64>,
}

pub fn read(target: &Target, path: &Path) -> Result<Column, String> {
    if target.holds_words() {
        return Err(format!("a .npy file cannot hold values of {}", target.algebra));
    }
    let mut file = File::open(path).map_err(|error| error.to_string())?;
    let header = Header::read(&mut file)?;
    let elements = header.shape.iter().fold(1u64, |count, side| count.saturating_mul(*side));
    if target.holds_matrices() && !header.shape.ends_with(&[2, 2]) {
        return Err("an array of matrices has the shape (n, 2, 2)".into());
    }
    target.require_count(if target.holds_matrices() { elements / 4 } else { elements })?;
    let mut pages = memory::pages((elements as usize).saturating_mul(8), "reading it")
        .map_err(|failure| failure.message)?;
    header.read_words(target, &mut file, bytemuck::cast_slice_mut(&mut pages))?;
    let words: &[i64] = bytemuck::cast_slice(&pages);
    Ok(match (target.ty, target.algebra) {
        (Type::Carrier, Algebra::Matrices(prime)) => {
            let matrix = |entries: &[i64; 4]| {
                Value::Matrix(entries.map(|entry| Int::from(entry).mod_floor(prime)).into())
            };
            words.as_chunks().0.iter().map(matrix).collect::<Vec<_>>().into()
        }
        // A negative number stands for a residue that does not fit a word.
        (Type::Carrier, Algebra::Residues(Int::Big(_))) => {
            words.iter().map(|&word| target.algebra.embed(&word.into())).collect::<Vec<_>>().into()
        }
        (ty, algebra) => {
            Column::new(Words { pages, coding: Coding::of(ty, algebra).unwrap_or(Coding::Integers) })
        }
    })
}

impl Header {
    fn read(file: &mut File) -> Result<Header, String> {
        let text = Header::text(file).ok_or("this is not a .npy file")?;
        let entry = |key: &str| Some(text.split_once(key)?.1.split_once(':')?.1.trim_start());
        let descr = entry("descr").and_then(|rest| rest.strip_prefix(['\'', '"'])?.split(['\'', '"']).next());
        let (order, kind, width) = match descr.unwrap_or("").as_bytes() {
            [order, kind @ (b'i' | b'u' | b'b'), width @ (b'1' | b'2' | b'4' | b'8')]
            | [order, kind @ b'f', width @ (b'4' | b'8')] => (*order, *kind, usize::from(width - b'0')),
            _ => {
                return Err("the array holds neither integers nor floats; save it as int64 or float64".into());
            }
        };
        let shape = entry("shape").and_then(|rest| {
            let sides = rest.strip_prefix('(')?.split_once(')')?.0.split(',').map(str::trim);
            sides.filter(|side| !side.is_empty()).map(|side| side.parse().ok()).collect::<Option<Vec<u64>>>()
        });
        Ok(Header {
            kind,
            width,
            big_endian: order == b'>',
            column_major: entry("fortran_order").is_some_and(|rest| rest.starts_with("True")),
            shape: shape.ok_or("the header of this .npy file gives no shape")?,
        })
    }

    fn text(file: &mut File) -> Option<String> {
        let (mut start, mut length) = ([0; 8], [0; 4]);
        file.read_exact(&mut start).ok().filter(|()| start.starts_with(MAGIC))?;
        file.read_exact(&mut length[..if start[6] == 1 { 2 } else { 4 }]).ok()?;
        let mut text = vec![0; Some(u32::from_le_bytes(length)).filter(|&length| length < 1 << 16)? as usize];
        file.read_exact(&mut text).ok()?;
        Some(String::from_utf8_lossy(&text).into_owned())
    }

    fn read_words(&self, target: &Target, file: &mut File, words: &mut [i64]) -> Result<(), String> {
        let mut read =
            |bytes: &mut [u8]| file.read_exact(bytes).map_err(|_| "the file ends before its last value");
        let is_native =
            self.width == 8 && self.big_endian == cfg!(target_endian = "big") && !self.column_major;
        let in_place = is_native && self.kind == if target.holds_floats() { b'f' } else { b'i' };
        let mut bytes = vec![0; CHUNK * self.width];
        for start in (0..words.len()).step_by(CHUNK) {
            let end = words.len().min(start + CHUNK);
            if in_place {
                read(bytemuck::cast_slice_mut(&mut words[start..end]))?;
                continue;
            }
            let bytes = &mut bytes[..(end - start) * self.width];
            read(bytes)?;
            for (index, element) in (start..).zip(bytes.chunks_exact(self.width)) {
                let address = self.address(index as u64) as usize;
                words[address] =
                    self.word(target, element).map_err(|why| format!("entry {address}: {why}"))?;
            }
        }
        if let (Type::Carrier, Algebra::Residues(Int::Small(prime))) = (target.ty, target.algebra) {
            words
                .iter_mut()
                .filter(|word| !(0..*prime).contains(*word))
                .for_each(|word| *word = word.rem_euclid(*prime));
        }
        Ok(())
    }

    /// The row-major position of the element that is stored at `index`.
    fn address(&self, mut index: u64) -> u64 {
        if !self.column_major {
            return index;
        }
        self.shape.iter().fold(0, |address, side| {
            let coordinate = index % side;
            index /= side;
            address * side + coordinate
        })
    }

    fn word(&self, target: &Target, element: &[u8]) -> Result<i64, String> {
        let push = |bits: u64, byte: &u8| bits << 8 | u64::from(*byte);
        let bits =
            if self.big_endian { element.iter().fold(0, push) } else { element.iter().rev().fold(0, push) };
        let spare = 64 - 8 * self.width;
        let integer = match self.kind {
            b'f' => {
                let float =
                    if self.width == 4 { f32::from_bits(bits as u32).into() } else { f64::from_bits(bits) };
                if target.holds_floats() {
                    return Ok(float.to_bits() as i64);
                }
                if float.fract() != 0.0 || float.abs() > (1u64 << 53) as f64 {
                    return Err(format!("{float:?} is not an exact integer; floats need `--over f64`"));
                }
                float as i64
            }
            b'i' => (bits << spare) as i64 >> spare,
            _ => i64::try_from(bits).map_err(|_| format!("{bits} does not fit an int64"))?,
        };
        Ok(if target.holds_floats() { (integer as f64).to_bits() as i64 } else { integer })
    }
}

pub fn write(target: &Target, column: &Column, out: &mut impl Write) -> io::Result<()> {
    const HEADER_BYTES: usize = 118;
    let descr = if target.holds_floats() { "<f8" } else { "<i8" };
    let sides = if target.holds_matrices() { " 2, 2" } else { "" };
    let header =
        format!("{{'descr': '{descr}', 'fortran_order': False, 'shape': ({},{sides}), }}", column.count());
    out.write_all(&[MAGIC, &[1, 0, HEADER_BYTES as u8, 0]].concat())?;
    writeln!(out, "{header:0$}", HEADER_BYTES - 1)?;
    each_chunk(target, column, |words| {
        out.write_all(words.iter().map(|word| word.to_le_bytes()).collect::<Vec<_>>().as_flattened())
    })
}

fn each_chunk(
    target: &Target,
    column: &Column,
    mut take: impl FnMut(&[i64]) -> io::Result<()>,
) -> io::Result<()> {
    let too_long = || {
        let name = target.name;
        io::Error::other(format!(
            "`{name}` holds values that do not fit an int64; write it to a .csv or .json file"
        ))
    };
    let Some(coding) = Coding::of(target.ty, target.algebra) else {
        return column.iter().try_for_each(|value| {
            let Value::Matrix(entries) = value else { return Err(too_long()) };
            take(&entries.iter().map(Int::small).collect::<Option<Vec<_>>>().ok_or_else(too_long)?)
        });
    };
    let mut words = vec![0; CHUNK.min(column.count() as usize)];
    for start in (0..column.count()).step_by(CHUNK) {
        if !column.cells().read_words(coding, start, &mut words) {
            return Err(too_long());
        }
        take(&words)?;
    }
    Ok(())
}
