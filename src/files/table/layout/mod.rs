//! Which cells of a table hold the register.
//!
//! ```text
//! a column        a row            a block, read row by row
//!
//! p,A,B           B,9,9,9,9        My title       ,x,y        "x" "y"
//! 0,1,9           A,1,2,3,4        1,2            r1,1,2      "r1" 1 2
//! 1,2,9                            3,4            r2,3,4      "r2" 3 4
//! ```

mod block;
mod column;
mod heading;

use std::ops::Range;

use self::heading::{Heading, Name, first_data_row};
use super::MAX_TITLES;
use super::grid::{BLANKS, Grid, Row};
use crate::files::Target;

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

    fn are_text<'g>(&self, mut rows: impl Iterator<Item = Row<'g>>, column: usize) -> bool {
        rows.all(|row| !self.target.is_data(row.cell(column)))
    }
}

/// R quotes a row's name and not its numbers.
fn has_quoted_label(row: Row) -> bool {
    let source = row.source();
    source.starts_with('"') && source.matches('"').count() < 2 * row.filled()
}

/// Whether a column numbers its rows, from 0 or from 1.
fn count_up<'g>(rows: impl Iterator<Item = Row<'g>> + Clone, column: usize) -> bool {
    let counts_from =
        |start: usize| rows.clone().zip(start..).all(|(row, number)| row.cell(column).parse() == Ok(number));
    rows.clone().nth(1).is_some() && (counts_from(0) || counts_from(1))
}
