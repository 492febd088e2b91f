//! A register that is all the numbers of a table, row by row.

use super::heading::first_data_row;
use super::{Columns, Layout, Selection, count_up, has_quoted_label};
use crate::files::ragged_warning;
use crate::files::table::MAX_TITLES;
use crate::files::table::grid::{BLANKS, Row};
use crate::files::table::numerals::is_digits;

impl Layout<'_> {
    /// All the cells from a row on.
    pub(super) fn block(&mut self, start: usize) -> Result<Selection, String> {
        let (rows, separator) = (self.grid.rows_from(start), self.grid.separator);
        if self.target.holds_numbers() && matches!(separator, b',' | BLANKS) {
            rows.clone().try_for_each(require_whole_numbers)?;
        }
        let block = self.selection(start, Columns::From(self.margin_from(start)), false);
        let Some(first) = rows.clone().next() else { return Ok(block) };
        let Some(ragged) = rows.clone().find(|row| row.filled() != first.filled()) else { return Ok(block) };

        let widest = rows.clone().map(Row::filled).max().unwrap_or(0);
        let short = rows.clone().find(|row| row.filled() < widest).unwrap_or(ragged);
        let heading = self.grid.rows(0..start).next_back().filter(|_| separator != BLANKS);
        if let Some(heading) = heading.filter(|heading| heading.filled() == widest) {
            return Err(self.mismatch(short, heading.offset(), widest));
        }
        // A spreadsheet pads the last row of a wrapped list. Elsewhere the gap is a missing value.
        let is_padded = rows.clone().all(|row| row.width() == first.width());
        if is_padded && short.index + 1 < self.grid.height() && !self.target.holds_words() {
            return Err(format!("line {}: a cell is empty", short.line()));
        }
        self.warnings.push(ragged_warning([first, ragged].map(|row| (row.line(), row.filled()))));
        Ok(block)
    }

    /// A block whose rows have labels. Their heading is empty, as pandas writes it, or left out, as R does.
    pub(super) fn labelled_block(&self) -> Option<Selection> {
        let is_words = self.target.holds_words();
        let first_data = if is_words { MAX_TITLES } else { first_data_row(self.target, self.grid) };
        // pandas heads columns with numbers, so the heading may look like the first row of data.
        let headings = self.grid.rows(0..first_data.min(MAX_TITLES) + 1);
        let mut pairs = headings.zip(self.grid.rows_from(1));
        pairs.find_map(|(heading, first)| self.labelled_under(heading, first, heading.index < first_data))
    }

    fn labelled_under(&self, heading: Row, first: Row, is_text: bool) -> Option<Selection> {
        let (label, rows) = (first.margin(), self.grid.rows_from(first.index));
        let has_corner = heading.margin() > label && heading.filled() == first.filled();
        let is_short = is_text && heading.width() + 1 == first.width();
        let is_like_first = |row: Row| row.margin() == label && row.filled() == first.filled();
        let has_shape = (has_corner || is_short) && rows.clone().all(is_like_first);
        if !has_shape || !self.target.is_data(first.cell(label + 1)) {
            return None;
        }
        let block = self.selection(first.index, Columns::From(label + 1), false);
        let are_names = self.are_text(rows.clone(), label) || rows.clone().all(has_quoted_label);
        let are_numbered = !self.target.holds_words() && count_up(rows, label);
        let is_labelled = if has_corner {
            are_names || are_numbered || self.is_full(&block)
        } else {
            // A short heading may be a mere title, so it takes more to believe in labels.
            are_names || are_numbered && self.grid.separator != b',' && self.is_full(&block)
        };
        is_labelled.then_some(block)
    }
}

/// Refuses a row in which a mark of thousands or a decimal comma seems to have cut a number in two.
fn require_whole_numbers(row: Row) -> Result<(), String> {
    let is_group = |cell: &str| cell.len() == 3 && cell.starts_with('0') && is_digits(cell);
    let is_whole = |cell: &str| {
        let digits = cell.trim_start_matches(['-', '−']);
        (1..=2).contains(&digits.len()) && is_digits(digits)
    };
    let cut = (1..row.width()).find(|&column| is_group(row.cell(column)) && is_whole(row.cell(column - 1)));
    match cut.map(|column| (row.cell(column - 1), row.cell(column))) {
        Some((whole, rest)) => Err(format!(
            "line {}: `{whole}` and `{rest}` may be one number; write it with no mark of thousands, and a point for decimals",
            row.line()
        )),
        None => Ok(()),
    }
}
