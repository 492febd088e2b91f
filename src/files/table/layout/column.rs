//! A register that is one column of a table.

use std::collections::HashSet;

use super::heading::Heading;
use super::{Columns, Layout, Selection, count_up};
use crate::files::table::grid::{BLANKS, Row};
use crate::files::table::numerals::{is_digits, is_number};

impl Layout<'_> {
    pub(super) fn column(&mut self, heading: &Heading) -> Result<Selection, String> {
        let line = || self.grid.line_at(heading.offset);
        let column = heading.column(self.target).map_err(|why| format!("line {}: {why}", line()))?;
        if heading.cells.len() == 1 && self.has_cut_numbers(heading.body, Some(heading))? {
            return Ok(self.selection(heading.body, Columns::WholeLines, true));
        }
        let shift = usize::from(self.has_row_names(heading, column)?);
        let (least, most) = (heading.filled() + shift, heading.cells.len() + shift);
        let rows = self.grid.rows_from(heading.body);
        if let Some(ragged) = rows.clone().find(|row| row.width() < least || row.filled() > most) {
            // Notes at the end of a row may come and go, but a number out of line shifts the others.
            let shared = rows.clone().map(Row::width).fold(most, usize::min);
            let has_stray_value = |row: Row| row.cells().skip(shared).any(|cell| self.target.is_value(cell));
            // Blanks hide an empty cell, so a row that has a name of its own may look as wide as the heading.
            let may_have_name = |row: Row| {
                let is_wider = self.grid.separator == BLANKS && row.width() > most;
                is_wider && self.target.is_value(row.cell(column + 1))
            };
            let message = self.mismatch(ragged, heading.offset, least);
            let may_be_shifted = rows.clone().any(|row| has_stray_value(row) || may_have_name(row));
            if column + shift >= shared || may_be_shifted {
                return Err(message);
            }
            self.warnings.push(message);
        }
        Ok(self.selection(heading.body, Columns::Only(column + shift), true))
    }

    /// Whether each row starts with a name that has no heading, as R's `write.table` has it.
    fn has_row_names(&self, heading: &Heading, column: usize) -> Result<bool, String> {
        let (rows, width) = (self.grid.rows_from(heading.body), heading.cells.len());
        let Some(first) = rows.clone().next() else { return Ok(false) };
        let is_one_wider = rows.clone().all(|row| row.width() > width && row.filled() <= width + 1)
            && (self.grid.separator == BLANKS || rows.clone().any(|row| row.filled() > width));
        if !is_one_wider || !self.target.is_data(first.cell(column + 1)) {
            return Ok(false);
        }
        // Between commas, the cell too many is as likely to be the decimals of a number.
        let are_names = rows.clone().all(|row| row.source().starts_with('"'))
            || self.grid.separator != b',' && (self.are_text(rows.clone(), 0) || count_up(rows, 0));
        if are_names {
            return Ok(true);
        }
        let mismatch = self.mismatch(first, heading.offset, width);
        Err(format!("{mismatch}; if the rows start with names, head that column too"))
    }

    /// Whether there is a line for each processor, with one number that the separator has cut. A
    /// spreadsheet saves a single column so, with no semicolon to show what its commas mean.
    pub(super) fn has_cut_numbers(
        &mut self,
        start: usize,
        heading: Option<&Heading>,
    ) -> Result<bool, String> {
        let rows = self.grid.rows_from(start);
        let is_column = self.target.holds_numbers() && self.rows_from(start) == self.target.count;
        let Some(cut) = rows.clone().find(|row| is_column && row.filled() > row.margin() + 1) else {
            return Ok(false);
        };
        if !rows.clone().all(|row| is_number(row.source())) {
            return Ok(false);
        }
        let (line, text, width) = (cut.line(), cut.source(), cut.width());
        let is_even = rows.clone().all(|row| row.width() == width);
        if is_even && (heading.is_none() || may_number_rows(rows)) {
            let cause = match heading.map(|heading| self.grid.line_at(heading.offset)) {
                Some(heading) => format!("line {heading} heads one column but the rows have {width}"),
                None => format!("line {line}: `{text}` may be one number or {width}"),
            };
            return Err(format!(
                "{cause}; if each line is one number, put `sep=;` on the first line; if not, head each column, and one with `{}`",
                self.target.name
            ));
        }
        self.warnings
            .push(format!("line {line}: `{text}` was taken for one number, as the table has one column"));
        Ok(true)
    }
}

/// Whether the first cells are natural numbers, and all different.
fn may_number_rows<'g>(mut rows: impl Iterator<Item = Row<'g>>) -> bool {
    let mut seen = HashSet::new();
    rows.all(|row| is_digits(row.cell(0)) && seen.insert(row.cell(0)))
}
