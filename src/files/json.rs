//! Registers in JSON: lists, the document that a run prints, and each `orient` of pandas' `to_json`.
//!
//! ```text
//! [1, 2]   [[1], [2]]                                     a list, read row by row
//! {"A": [1, 2]}   {"registers": {"A": [1, 2]}}            a member with the register's name
//! {"A": {"0": 1, "1": 2}}                                 orient="columns"
//! [{"A": 1}, {"A": 2}]   {"0": {"A": 1}, "1": {"A": 2}}   "records", also one to a line, and "index"
//! {"columns": ["A"], "data": [[1], [2]]}                  "split"
//! {"schema": {...}, "data": [{"index": 0, "A": 1}, ...]}  "table"
//! ```

use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;
use sheaf_machine::Value;

use super::{Target, Values, ragged_warning, require_memory};

const MAX_DEPTH: usize = 64;
/// The memory that an item of a list, and a member of an object, take while they are read.
const BYTES_PER_ITEM: u128 = 16;
const BYTES_PER_MEMBER: u128 = 80;

/// Numbers stay text until the carrier reads them, so that long ones lose no digits.
type Json<'t> = &'t RawValue;

pub fn is_json(target: &Target, text: &str) -> bool {
    // A table of words or matrices can begin with a bracket too.
    let is_whole = |parts: Vec<Json>| parts.len() == 1 || text.trim_start().starts_with('{');
    text.trim_start().starts_with(['[', '{'])
        && (target.holds_numbers() || documents(text).is_ok_and(is_whole))
}

pub fn read(target: &Target, text: &str, warnings: &mut Vec<String>) -> Result<Vec<Value>, String> {
    let documents = match documents(text) {
        Ok(documents) => documents,
        // Text that was pasted from a document has these.
        Err(_) if text.contains(['\u{a0}', '\u{202f}', '−']) => {
            return read(target, &text.replace(['\u{a0}', '\u{202f}'], " ").replace('−', "-"), warnings);
        }
        Err(error) => return Err(format!("this is not JSON: {error}")),
    };
    let marks = |wanted| text.bytes().filter(|&byte| byte == wanted).count() as u128;
    require_memory(BYTES_PER_ITEM * marks(b',') + BYTES_PER_MEMBER * marks(b':'))?;
    let values = Values::for_register(target, text.len())?;
    let mut reader = Reader { target, text, values, warning: None, has_name: false, nameless: None };
    reader.list(&documents, Place { depth: 0, is_row: false })?;
    if let Some(record) = reader.nameless.filter(|_| reader.has_name) {
        return Err(reader.no_member(record));
    }
    warnings.extend(reader.warning);
    reader.values.finish()
}

/// One, or one on each line.
fn documents(text: &str) -> serde_json::Result<Vec<Json<'_>>> {
    serde_json::Deserializer::from_str(text).into_iter().collect()
}

struct Reader<'a> {
    target: &'a Target<'a>,
    text: &'a str,
    values: Values<'a>,
    warning: Option<String>,
    /// Whether some object has the register's name. Then every record must have it.
    has_name: bool,
    /// The first record that lacks it.
    nameless: Option<Json<'a>>,
}

#[derive(Clone, Copy)]
struct Place {
    depth: usize,
    /// Whether the part is one of the labelled rows of an object.
    is_row: bool,
}

impl<'a> Reader<'a> {
    fn collect(&mut self, part: Json<'a>, place: Place) -> Result<(), String> {
        let (target, text) = (self.target, part.get());
        let inside = Place { depth: place.depth + 1, ..place };
        let value = match text.as_bytes().first() {
            _ if place.depth > MAX_DEPTH => {
                Err(format!("the nesting is deeper than the limit of {MAX_DEPTH}"))
            }
            Some(b'{') => return self.object(part, inside),
            Some(b'[') if target.holds_matrices() && target.parse(text).is_ok() => target.parse(text),
            Some(b'[') => return self.list(&self.parse::<Vec<Json>>(part)?, inside),
            Some(b'"') => target.parse(&self.parse::<String>(part)?),
            _ if text == "null" => Err("`null` is not a value".into()),
            _ => target.parse(text),
        };
        self.values.push(value.map_err(|why| self.at(part, why))?)
    }

    fn list(&mut self, items: &[Json<'a>], place: Place) -> Result<(), String> {
        let mut first_length = None;
        for item in items {
            let before = self.values.count();
            self.collect(item, place)?;
            let length = self.values.count() - before;
            let expected = *first_length.get_or_insert(length);
            if length != expected && self.warning.is_none() {
                let rows = [(self.line(items[0]), expected), (self.line(item), length)];
                self.warning = Some(ragged_warning(rows));
            }
        }
        Ok(())
    }

    fn object(&mut self, part: Json<'a>, place: Place) -> Result<(), String> {
        let (object, name): (Object, _) = (self.parse(part)?, self.target.name);
        if object.0.iter().filter(|(key, _)| key == name).count() > 1 {
            return Err(self.at(part, format!("more than one member is called `{name}`")));
        }
        if let Some(register) = object.get(name) {
            self.has_name = true;
            return self.register(register, place);
        }
        if let Some(registers) = object.get("registers") {
            // Those of another run, where no other name will do.
            let lacks_it = self.parse::<Object>(registers).is_ok_and(|found| found.get(name).is_none());
            return if lacks_it { Err(self.no_member(registers)) } else { self.collect(registers, place) };
        }
        match (object.get("data"), object.get("columns"), object.get("schema").or(object.get("name"))) {
            (Some(rows), Some(columns), _) => return self.split(rows, columns, place),
            (Some(rows), None, Some(_)) => return self.collect(rows, place),
            (None, ..) | (_, None, None) => {}
        }
        self.without_name(part, object, place)
    }

    /// A record or a series, all of whose members are read.
    fn without_name(&mut self, part: Json<'a>, mut object: Object<'a>, place: Place) -> Result<(), String> {
        if object.0.len() > 1 {
            // pandas adds an `index` to each record of a table, and R's jsonlite a `_row`.
            object.0.retain(|(key, _)| !matches!(key.as_str(), "index" | "_row"));
        }
        let has = |bracket| object.0.iter().any(|(_, member)| member.get().starts_with(bracket));
        if !has('{') && !has('[') {
            self.nameless.get_or_insert(part);
        }
        match object.0[..] {
            [(_, only)] => self.collect(only, place),
            // Labelled lists, or labelled cells within labelled rows, may as well be columns.
            _ if place.is_row || has('[') => Err(self.no_member(part)),
            _ => self.labelled_rows(part, &object, place),
        }
    }

    /// The member that has the register's name. Its rows may have any labels, that name too.
    fn register(&mut self, part: Json<'a>, place: Place) -> Result<(), String> {
        let object = part.get().starts_with('{').then(|| self.parse::<Object>(part)).transpose()?;
        let is_series = |object: &Object| {
            let is_full = object.0.len() as u64 == self.target.count;
            object.get("data").is_none() && (is_full || object.get(self.target.name).is_none())
        };
        match object.filter(is_series) {
            Some(object) => self.labelled_rows(part, &object, place),
            None => self.collect(part, place),
        }
    }

    fn labelled_rows(&mut self, part: Json<'a>, object: &Object<'a>, place: Place) -> Result<(), String> {
        if object.numbers().is_some_and(|numbers| !numbers.is_sorted()) {
            let why =
                "the numbers that label the rows do not ascend, so their order is in doubt; save a list";
            return Err(self.at(part, why.into()));
        }
        let rows: Vec<Json> = object.0.iter().map(|(_, row)| *row).collect();
        self.list(&rows, Place { is_row: true, ..place })
    }

    /// Rows of cells, whose headings are listed apart.
    fn split(&mut self, rows: Json<'a>, columns: Json<'a>, place: Place) -> Result<(), String> {
        let headings: Vec<Json> = self.parse(columns)?;
        let names = headings.iter().map(|heading| heading.get().trim_matches('"'));
        let Some(column) = self.target.position_among(names).map_err(|why| self.at(columns, why))? else {
            return self.collect(rows, place);
        };
        for row in self.parse::<Vec<Json>>(rows)? {
            let cells: Vec<Json> = self.parse(row)?;
            if cells.len() != headings.len() {
                let why = format!("this row has {} cells for {} columns", cells.len(), headings.len());
                return Err(self.at(row, why));
            }
            self.collect(cells[column], place)?;
        }
        Ok(())
    }

    fn no_member(&self, object: Json) -> String {
        self.at(object, format!("this object has no member `{}`", self.target.name))
    }

    fn parse<T: Deserialize<'a>>(&self, part: Json<'a>) -> Result<T, String> {
        serde_json::from_str(part.get()).map_err(|error| self.at(part, error.to_string()))
    }

    fn at(&self, part: Json, message: String) -> String {
        format!("line {}: {message}", self.line(part))
    }

    fn line(&self, part: Json) -> usize {
        let offset = part.get().as_ptr().addr() - self.text.as_ptr().addr();
        self.text[..offset].matches('\n').count() + 1
    }
}

/// The members in the order of the file, repeated keys too.
#[derive(Default)]
struct Object<'t>(Vec<(String, Json<'t>)>);

impl<'t> Object<'t> {
    fn get(&self, wanted: &str) -> Option<Json<'t>> {
        self.0.iter().find(|(key, _)| key == wanted).map(|(_, member)| *member)
    }

    /// The keys, if all are integers.
    fn numbers(&self) -> Option<Vec<i64>> {
        self.0.iter().map(|(key, _)| key.parse().ok()).collect()
    }
}

impl<'t> Deserialize<'t> for Object<'t> {
    fn deserialize<D: Deserializer<'t>>(deserializer: D) -> Result<Object<'t>, D::Error> {
        deserializer.deserialize_map(Object::default())
    }
}

impl<'t> Visitor<'t> for Object<'t> {
    type Value = Object<'t>;

    fn expecting(&self, out: &mut fmt::Formatter) -> fmt::Result {
        out.write_str("an object")
    }

    fn visit_map<M: MapAccess<'t>>(mut self, mut members: M) -> Result<Object<'t>, M::Error> {
        while let Some(member) = members.next_entry()? {
            self.0.push(member);
        }
        Ok(self)
    }
}
