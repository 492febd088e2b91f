//! Finds what separates the cells of a table, by trying each separator on the start of the text.
//!
//! ```text
//! Run 7, morning      by `;`        by `,`          by blanks
//! 1,5;2,5             1,5 | 2,5     1 | 5;2 | 5     1,5;2,5
//! ```
//!
//! The semicolon wins: it alone cuts the last row into numbers. Rows are judged from the bottom up,
//! because titles stand at the top, and may hold anything.

use super::grid::{BLANKS, Grid, Row, comment, first_line};
use crate::files::Target;

/// Of two that do equally well, the earlier is taken.
const SEPARATORS: [u8; 5] = [b';', b'\t', b',', b'|', BLANKS];
const SAMPLE_LINES: usize = 2 * super::MAX_TITLES;
const SAMPLE_BYTES: usize = 1 << 18;

/// The separator, and the offset at which the table starts.
pub fn find(target: &Target, text: &str) -> (u8, usize) {
    let line = first_line(text);
    if let Some(&[declared]) = line.trim_matches('"').as_bytes().strip_prefix(b"sep=") {
        return (declared, line.len());
    }
    let sample = sample(target, text);
    let candidates = SEPARATORS.into_iter().filter(|&separator| is_possible(target, &sample, separator));
    let merit = |&separator: &u8| merit(target, &Grid::parse(target, &sample, 0, separator));
    (candidates.rev().max_by_key(merit).unwrap_or(b','), 0)
}

fn sample(target: &Target, text: &str) -> String {
    let lines = text.lines().filter(|line| !line.is_empty() && comment(target, line).is_none());
    let characters = lines.take(SAMPLE_LINES).flat_map(|line| line.chars().chain(['\n']));
    characters.take(SAMPLE_BYTES).collect()
}

fn is_possible(target: &Target, sample: &str, separator: u8) -> bool {
    match separator {
        b',' => true,
        // A word or a matrix may hold blanks, so they separate only what is quoted, as R writes it.
        BLANKS if !target.holds_numbers() => {
            sample.lines().all(|line| line.starts_with('"')) && sample.contains("\" \"")
        }
        _ => sample.contains(char::from(separator)),
    }
}

/// The fields are compared in order.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Merit {
    /// One column of several is headed with the register's name.
    has_heading: bool,
    rows: Vec<Cut>,
    cuts_most_rows: bool,
    /// Where nothing is cut, the comma is taken.
    is_default: bool,
}

#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Cut {
    /// One cell, or some that are no values.
    Other,
    LabelAndValues,
    Values,
}

fn merit(target: &Target, grid: &Grid) -> Merit {
    let mut pairs = grid.rows_from(0).zip(grid.rows_from(1));
    let has_heading = pairs.any(|(row, next)| heads_a_column(target, grid.separator, row, next));
    let rows = if target.holds_words() {
        vec![cut_of_words(target, grid)]
    } else {
        grid.rows_from(0).rev().map(|row| cut(target, row)).collect()
    };
    let cuts_most_rows = cuts_most_rows(grid);
    Merit { has_heading, rows, cuts_most_rows, is_default: grid.separator == b',' && !cuts_most_rows }
}

fn heads_a_column(target: &Target, separator: u8, row: Row, next: Row) -> bool {
    let Some(column) = row.cells().position(|cell| cell.eq_ignore_ascii_case(target.name)) else {
        return false;
    };
    let is_text = target.holds_words() || !row.cells().any(|cell| target.is_value(cell));
    if !is_text || row.width() == 1 || next.width() < row.filled() {
        return false;
    }
    // Blanks part the words of a title too, and may follow the true separator.
    let shift = next.width().saturating_sub(row.width());
    let fits_closely = shift <= 1 && target.is_data(next.cell(column + shift));
    separator != BLANKS || fits_closely && !next.cells().any(|cell| cell.ends_with([',', ';', '|']))
}

fn cut(target: &Target, row: Row) -> Cut {
    let is_value = |cell: &str| cell.is_empty() || target.is_value(cell);
    if row.width() == 1 || !row.cells().skip(1).all(is_value) {
        Cut::Other
    } else if is_value(row.cell(0)) {
        Cut::Values
    } else if row.filled() > 1 {
        Cut::LabelAndValues
    } else {
        Cut::Other
    }
}

/// Any cell is a word, so only the shape of the whole tells.
fn cut_of_words(target: &Target, grid: &Grid) -> Cut {
    let title = grid.rows_from(0).position(|row| row.filled() == 1 && row.cell(0) == target.name);
    let is_full_from = |start| grid.rows_from(start).map(Row::filled).sum::<usize>() as u64 == target.count;
    if is_full_from(0) || title.is_some_and(|title| is_full_from(title + 1)) {
        Cut::Values
    } else if cuts_most_rows(grid) {
        Cut::LabelAndValues
    } else {
        Cut::Other
    }
}

fn cuts_most_rows(grid: &Grid) -> bool {
    // The grid also parts numbers at blanks, which is no merit of another separator.
    let is_cut = |row: &Row| row.width() > 1 && row.whole_line().contains(char::from(grid.separator));
    2 * grid.rows_from(0).filter(is_cut).count() > grid.height()
}
