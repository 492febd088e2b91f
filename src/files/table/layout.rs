//! Which cells of a table hold the register.
//!
//! ```text
//! a column        a row            a block, read row by row
//!
//! p,A,B           B,9,9,9,9        My title       ,x,y        "x" "y"
//! 0,1,9           A,1,2,3,4        1,2            r1,1,2      "r1" 1 2
//! 1,2,9                            3,4            r2,3,4      "r2" 3 4
//! ```

use std::collections::HashSet;
use std::ops::Range;

use super::MAX_TITLES;
use super::grid::{BLANKS, Grid, Row};
use super::heading::{Heading, Name, first_data_row};
use super::numerals::{is_digits, is_number};
use crate::files::{Target, ragged_warning};

pub struct Selection {
    pub rows: Range<usize>,
    columns: Columns,
    /// Whether the register's name picked the cells.
    pub is_named: bool,
}

#[derive(Clone, Copy)]
enum Columns {
    Only(usize),
    From(usize),
    /// What looks like a separator is part of the number, as in `1,5` or `1 500`.
    WholeLines,
}

impl Selection {
    pub fn cells<'g>(&self, grid: &'g Grid) -> impl Iterator<Item = (Row<'g>, &'g str)> {
        let columns = self.columns;
        grid.rows(self.rows.clone()).flat_map(move |row| {
            let range = match columns {
                Columns::Only(column) => column..column + 1,
                Columns::From(column) => column..row.filled(),
                Columns::WholeLines => 0..1,
            };
            range.map(move |column| match columns {
                Columns::Only(_) | Columns::From(_) => (row, row.cell(column)),
                Columns::WholeLines => (row, row.source()),
            })
        })
    }
}

pub fn select(target: &Target, grid: &Grid, warnings: &mut Vec<String>) -> Result<Selection, String> {
    let mut layout = Layout { target, grid, name: Name::new(target, grid), warnings };
    // Any heading is a word too, so among words there is one only if there are too many.
    if target.holds_words() && layout.cells_from(0) == target.count {
        return layout.labelled_block().map_or_else(|| layout.block(0), Ok);
    }
    let heading = Heading::find(target, grid, &layout.name);
    let has_full_column =
        heading.as_ref().is_some_and(|heading| layout.rows_from(heading.body) == target.count);
    match (heading, layout.named_row()?) {
        (Some(_), Some(row)) if has_full_column && target.count > 1 => {
            Err(format!("both a column and line {} are called `{}`", row.line(), target.name))
        }
        (Some(heading), _) if has_full_column => layout.column(&heading),
        (_, Some(row)) => Ok(rest_of(row)),
        (Some(heading), None) => layout.under_title(&heading),
        (None, None) => layout.unnamed(),
    }
}

fn rest_of(row: Row) -> Selection {
    Selection { rows: row.index..row.index + 1, columns: Columns::From(row.margin() + 1), is_named: true }
}

struct Layout<'a> {
    target: &'a Target<'a>,
    grid: &'a Grid<'a>,
    name: Name<'a>,
    warnings: &'a mut Vec<String>,
}

impl<'a> Layout<'a> {
    fn rows_from(&self, start: usize) -> u64 {
        (self.grid.height() - start) as u64
    }

    fn cells_from(&self, start: usize) -> u64 {
        let margin = self.margin_from(start);
        self.grid.rows_from(start).map(|row| (row.filled() - margin) as u64).sum()
    }

    /// The columns at the left that are empty in every row. Among words they hold empty words.
    fn margin_from(&self, start: usize) -> usize {
        let margin = self.grid.rows_from(start).map(Row::margin).min();
        margin.filter(|_| !self.target.holds_words()).unwrap_or(0)
    }

    fn is_full(&self, selection: &Selection) -> bool {
        selection.cells(self.grid).count() as u64 == self.target.count
    }

    fn selection(&self, start: usize, columns: Columns, is_named: bool) -> Selection {
        Selection { rows: start..self.grid.height(), columns, is_named }
    }

    /// The rows that start with the register's name, and go on with a value.
    fn rows_with_name(&self) -> impl Iterator<Item = Row<'a>> {
        self.grid.rows(0..MAX_TITLES).filter(|row| {
            let label = row.margin();
            !self.target.holds_words()
                && self.name.is(row.cell(label))
                && self.target.is_data(row.cell(label + 1))
        })
    }

    /// The row that has the register's name and all its values.
    fn named_row(&self) -> Result<Option<Row<'a>>, String> {
        let is_full = |row: &Row| (row.filled() - row.margin() - 1) as u64 == self.target.count;
        let mut rows = self.rows_with_name().filter(is_full);
        match (rows.next(), rows.next()) {
            (_, Some(second)) => {
                Err(format!("line {}: more than one row is called `{}`", second.line(), self.target.name))
            }
            (first, None) => Ok(first),
        }
    }

    /// The name heads no column of the right length, so it may be the title of a block.
    fn under_title(&mut self, heading: &Heading) -> Result<Selection, String> {
        if !heading.is_loose {
            let has_row_names = self.grid.row(heading.body).is_some_and(has_quoted_label);
            let is_title = heading.filled() == 1 && !has_row_names;
            return if is_title { self.block(heading.body) } else { self.column(heading) };
        }
        let Some(block) = self.unnamed().ok().filter(|block| self.is_full(block)) else {
            return self.column(heading);
        };
        let is_as_wide = |row: Row| row.filled() == heading.filled();
        if heading.filled() > 1 && self.grid.row(heading.body).is_some_and(is_as_wide) {
            let line = self.grid.line_at(heading.offset);
            self.warnings.push(format!("line {line} was taken for a title, so all columns are read"));
        }
        Ok(block)
    }

    fn unnamed(&mut self) -> Result<Selection, String> {
        let is_exact = |row: &Row| row.cell(row.margin()) == self.target.name;
        if let Some(row) = self.rows_with_name().find(is_exact).filter(|_| self.grid.separator != BLANKS) {
            return Ok(rest_of(row));
        }
        if let Some(block) = self.labelled_block() {
            return Ok(block);
        }
        let start = if self.target.holds_words() { 0 } else { first_data_row(self.target, self.grid) };
        let has_headings = self.grid.rows(0..start).next_back().is_some_and(|row| row.width() > 1);
        if !has_headings && self.has_cut_numbers(start, None)? {
            return Ok(self.selection(start, Columns::WholeLines, false));
        }
        self.block(start)
    }

    fn column(&mut self, heading: &Heading) -> Result<Selection, String> {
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
            if column + shift >= shared || rows.clone().any(|row| has_stray_value(row) || may_have_name(row))
            {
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

    fn mismatch(&self, row: Row, heading: usize, width: usize) -> String {
        let (line, heading) = (row.line(), self.grid.line_at(heading));
        if row.filled() < width {
            return format!(
                "line {line} has only {} of the {width} cells that line {heading} heads",
                row.filled()
            );
        }
        let decimals =
            if self.grid.separator == b',' { "; a decimal takes a point, not a comma" } else { "" };
        format!("line {line} has {} cells, but line {heading} heads only {width}{decimals}", row.filled())
    }

    /// Whether there is a line for each processor, with one number that the separator has cut. A
    /// spreadsheet saves a single column so, with no semicolon to show what its commas mean.
    fn has_cut_numbers(&mut self, start: usize, heading: Option<&Heading>) -> Result<bool, String> {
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

    /// A block whose rows have labels. Their heading is empty, as pandas writes it, or left out, as R does.
    fn labelled_block(&self) -> Option<Selection> {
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
        let is_labelled = match has_corner {
            true => are_names || are_numbered || self.is_full(&block),
            false => are_names || are_numbered && self.grid.separator != b',' && self.is_full(&block),
        };
        is_labelled.then_some(block)
    }

    /// All the cells from a row on.
    fn block(&mut self, start: usize) -> Result<Selection, String> {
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

    fn are_text<'g>(&self, mut rows: impl Iterator<Item = Row<'g>>, column: usize) -> bool {
        rows.all(|row| !self.target.is_data(row.cell(column)))
    }
}

/// R quotes a row's name and not its numbers.
fn has_quoted_label(row: Row) -> bool {
    let source = row.source();
    source.starts_with('"') && source.matches('"').count() < 2 * row.filled()
}

/// Whether the first cells are natural numbers, and all different.
fn may_number_rows<'g>(mut rows: impl Iterator<Item = Row<'g>>) -> bool {
    let mut seen = HashSet::new();
    rows.all(|row| is_digits(row.cell(0)) && seen.insert(row.cell(0)))
}

/// Whether a column numbers its rows, from 0 or from 1.
fn count_up<'g>(rows: impl Iterator<Item = Row<'g>> + Clone, column: usize) -> bool {
    let counts_from =
        |start: usize| rows.clone().zip(start..).all(|(row, number)| row.cell(column).parse() == Ok(number));
    rows.clone().nth(1).is_some() && (counts_from(0) || counts_from(1))
}

/// Refuses a row in which a mark of thousands or a decimal comma seems to have cut a number in two.
fn require_whole_numbers(row: Row) -> Result<(), String> {
    let is_cut = |&(whole, rest): &(&str, &str)| {
        let is_group = rest.len() == 3 && rest.starts_with('0') && is_digits(rest);
        let whole = whole.trim_start_matches(['-', '−']);
        is_group && (1..=2).contains(&whole.len()) && is_digits(whole)
    };
    match row.cells().zip(row.cells().skip(1)).find(is_cut) {
        Some((whole, rest)) => Err(format!(
            "line {}: `{whole}` and `{rest}` may be one number; write it with no mark of thousands, and a point for decimals",
            row.line()
        )),
        None => Ok(()),
    }
}
