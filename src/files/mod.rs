//! Registers as people write and save them: lists, CSV, JSON and NumPy's `.npy`.

mod json;
mod npy;
pub mod save;
mod table;

use std::io::{self, Write};
use std::path::Path;

use sheaf_dsl::ir::Type;

use sheaf_load::text;
use sheaf_machine::{Algebra, Column, Value, memory};

const MAX_TEXT_BYTES: u64 = 1 << 30;
/// The most that a value takes while its text is being read.
const BYTES_PER_CELL: u64 = 128;

/// The register that is read or written. Errors are sentences for the user.
#[derive(Clone, Copy)]
pub struct Target<'a> {
    pub name: &'a str,
    pub ty: Type,
    pub algebra: &'a Algebra,
    pub count: u64,
}

impl Target<'_> {
    /// Reads one text for each processor, or else lists such as `1,2,3,4`.
    pub fn parse_all(&self, texts: &[String]) -> Result<Column, String> {
        let values: Result<Vec<_>, _> = if self.count > 1 && texts.len() as u64 == self.count {
            texts.iter().map(|text| self.parse(text)).collect()
        } else {
            texts.iter().flat_map(|list| split_list(list)).map(|text| self.parse(text)).collect()
        };
        let column =
            values.and_then(|values| self.require_count(values.len() as u64).map(|()| values.into()));
        column.map_err(|why| match texts {
            [path] if Path::new(path).is_file() => {
                format!("{why}; to read the file, write `{}=@{path}`", self.name)
            }
            _ => why,
        })
    }

    pub fn read(&self, path: &Path, _warnings: &mut Vec<String>) -> Result<Column, String> {
        let in_file = |message| format!("{}: {message}", path.display());
        if npy::is_npy(path) {
            return npy::read(self, path).map_err(in_file);
        }
        let length = path.metadata().map_or(0, |data| data.len()).min(MAX_TEXT_BYTES);
        let needed = 3 * length + BYTES_PER_CELL * self.count.min(length);
        memory::require(needed.into(), || format!("reading {}", path.display()))
            .map_err(|failure| failure.message)?;
        let text = text::read(path, MAX_TEXT_BYTES).map_err(|error| error.to_string())?;
        let named_json = has_extension(path, "json");
        let values = if named_json || json::is_json(self, &text) {
            json::read(self, &text)
        } else {
            table::read(self, &text)
        };
        values.map(Column::from).map_err(in_file)
    }

    /// Writes `.npy` or `.json` by the name's ending, and otherwise one value on each line.
    pub fn write(&self, column: &Column, name: &Path, out: &mut impl Write) -> io::Result<()> {
        if has_extension(name, "npy") {
            return npy::write(self, column, out);
        }
        if has_extension(name, "json") {
            write_json(column, out)?;
            return writeln!(out);
        }
        let mut rows = csv::Writer::from_writer(out);
        column.iter().try_for_each(|value| rows.write_record([value.to_string()]))?;
        rows.flush()
    }

    fn parse(&self, text: &str) -> Result<Value, String> {
        self.algebra.parse(self.ty, text)
    }

    fn holds(&self, algebra: impl Fn(&Algebra) -> bool) -> bool {
        self.ty == Type::Carrier && algebra(self.algebra)
    }

    fn holds_words(&self) -> bool {
        self.holds(|algebra| *algebra == Algebra::Words)
    }

    fn holds_floats(&self) -> bool {
        self.holds(|algebra| *algebra == Algebra::Floats)
    }

    fn holds_matrices(&self) -> bool {
        self.holds(|algebra| matches!(algebra, Algebra::Matrices(_)))
    }

    fn require_count(&self, given: u64) -> Result<(), String> {
        if given == self.count {
            return Ok(());
        }
        let plural = if self.count == 1 { "" } else { "s" };
        Err(format!(
            "`{}` needs {} value{plural}, one for each processor, but gets {given}",
            self.name, self.count
        ))
    }
}

/// Splits at the commas that lie outside square brackets.
pub fn split_list(list: &str) -> impl Iterator<Item = &str> {
    let mut depth = 0usize;
    list.split(move |c| {
        match c {
            '[' => depth += 1,
            ']' => depth = depth.saturating_sub(1),
            _ => {}
        }
        c == ',' && depth == 0
    })
}

/// Streams the values as a JSON list of strings.
pub fn write_json(column: &Column, out: &mut impl Write) -> io::Result<()> {
    out.write_all(b"[")?;
    for (index, value) in column.iter().enumerate() {
        out.write_all(if index == 0 { b"" } else { b", " })?;
        match value {
            Value::Word(word) => serde_json::to_writer(&mut *out, word.as_str())?,
            number => write!(out, "\"{number}\"")?,
        }
    }
    out.write_all(b"]")
}

fn has_extension(path: &Path, wanted: &str) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case(wanted))
}
