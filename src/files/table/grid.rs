//! A text cut into rows of cells, once. A quoted cell may hold separators and line breaks.

use std::io::Cursor;
use std::ops::Range;

use super::numerals::is_number;
use crate::files::Target;

/// The separator that stands for any run of blanks.
pub const BLANKS: u8 = b' ';

/// Has no empty rows. Offsets take four bytes, which the limit on a file's length allows.
pub struct Grid<'t> {
    text: &'t str,
    pub separator: u8,
    /// All cells, end to end, without their quotes and the blanks around them.
    contents: String,
    /// Where each cell starts in `contents`, and where the last one ends.
    cell_starts: Vec<u32>,
    /// The first cell of each row, and the number of cells.
    first_cells: Vec<u32>,
    /// Where each row starts in `text`.
    row_starts: Vec<u32>,
    /// Those above the first row of numbers matter, so only the first few are kept.
    pub comments: Vec<Comment<'t>>,
}

pub struct Comment<'t> {
    /// After the `#`.
    pub text: &'t str,
    pub offset: usize,
    pub rows_above: usize,
}

#[derive(Clone, Copy)]
pub struct Row<'g> {
    grid: &'g Grid<'g>,
    pub index: usize,
}

impl<'t> Grid<'t> {
    /// Reads from the offset `start` on. Lines must end with `\n` alone.
    pub fn parse(target: &Target, text: &'t str, start: usize, separator: u8) -> Grid<'t> {
        let mut grid = Grid {
            text,
            separator,
            contents: String::with_capacity(text.len()),
            cell_starts: vec![0],
            first_cells: vec![0],
            row_starts: Vec::new(),
            comments: Vec::new(),
        };
        let mut dialect = csv::ReaderBuilder::new();
        dialect.has_headers(false).flexible(true).delimiter(separator);
        let mut reader = dialect.from_reader(Cursor::new(text));
        let mut record = csv::StringRecord::new();
        let mut offset = start;
        while offset < text.len() {
            let rest = &text[offset..];
            if rest.starts_with('\n') {
                offset += 1;
            } else if let Some(comment) = comment(target, rest) {
                grid.add_comment(comment, offset);
                offset += first_line(rest).len();
            } else {
                let mut position = csv::Position::new();
                position.set_byte(offset as u64);
                // Neither can fail on text in memory, and the reader moves only if lines were skipped.
                if reader.seek(position).is_err() || !reader.read_record(&mut record).unwrap_or(false) {
                    break;
                }
                grid.add_row(target, &record, offset);
                offset = reader.position().byte() as usize;
            }
        }
        grid
    }

    /// The most memory that the grid of a text takes.
    pub fn bytes_needed(text: &str, separator: u8) -> usize {
        let count = |wanted| text.bytes().filter(|&byte| byte == wanted).count();
        text.len() + size_of::<u32>() * (count(separator) + 3 * count(b'\n'))
    }

    pub fn height(&self) -> usize {
        self.row_starts.len()
    }

    /// The rows of the range that exist.
    pub fn rows(&self, range: Range<usize>) -> impl DoubleEndedIterator<Item = Row<'_>> + Clone {
        (range.start..range.end.min(self.height())).map(|index| Row { grid: self, index })
    }

    pub fn rows_from(&self, start: usize) -> impl DoubleEndedIterator<Item = Row<'_>> + Clone {
        self.rows(start..self.height())
    }

    pub fn row(&self, index: usize) -> Option<Row<'_>> {
        self.rows_from(index).next()
    }

    /// Takes time, so it is for messages.
    pub fn line_at(&self, offset: usize) -> usize {
        self.text[..offset].matches('\n').count() + 1
    }

    fn add_comment(&mut self, text: &'t str, offset: usize) {
        if self.comments.len() < super::MAX_TITLES {
            self.comments.push(Comment { text, offset, rows_above: self.height() });
        }
    }

    fn add_row(&mut self, target: &Target, record: &csv::StringRecord, offset: usize) {
        let (cells_before, length_before) = (self.cell_starts.len(), self.contents.len());
        let may_hold_blanks = target.holds_numbers() && (self.separator == BLANKS || record.len() == 1);
        let mut open_brackets = 0;
        let mut field_start = offset;
        for field in record {
            // The reader does not tell which fields were quoted, so the text is followed alongside.
            let is_quoted = self.text.as_bytes().get(field_start) == Some(&b'"');
            let quotes = if is_quoted { 2 + field.matches('"').count() } else { 0 };
            field_start += field.len() + quotes + 1;

            let cell = if is_quoted { field.trim_matches(is_blank) } else { trimmed(field) };
            if target.holds_matrices() {
                open_brackets += cell.matches('[').count() as i64 - cell.matches(']').count() as i64;
            }
            if open_brackets > 0 {
                self.contents.extend([cell, ","]);
            } else if may_hold_blanks && !is_quoted && is_several_numbers(cell) {
                cell.split_whitespace().for_each(|number| self.add_cell(number));
            } else if !cell.is_empty() || is_quoted || self.separator != BLANKS {
                self.add_cell(cell);
            }
        }
        if open_brackets > 0 {
            self.add_cell("");
        }
        if self.contents.len() == length_before && !self.is_empty_cell(target, offset) {
            self.cell_starts.truncate(cells_before);
            return;
        }
        self.first_cells.push(self.cell_starts.len() as u32 - 1);
        self.row_starts.push(offset as u32);
    }

    /// In a single column, `""` is how an empty cell is told from an empty row.
    fn is_empty_cell(&self, target: &Target, offset: usize) -> bool {
        let is_column = self.rows_from(0).next_back().is_none_or(|above| above.width() == 1);
        (is_column || target.holds_words()) && first_line(&self.text[offset..]).trim() == "\"\""
    }

    fn add_cell(&mut self, cell: &str) {
        self.contents.push_str(cell);
        self.cell_starts.push(self.contents.len() as u32);
    }
}

impl<'g> Row<'g> {
    /// The number of cells, empty ones too.
    pub fn width(self) -> usize {
        (self.grid.first_cells[self.index + 1] - self.grid.first_cells[self.index]) as usize
    }

    /// The width without the empty cells at the end. A lone empty cell counts.
    pub fn filled(self) -> usize {
        (1..self.width()).rfind(|&column| !self.cell(column).is_empty()).map_or(1, |last| last + 1)
    }

    /// The number of empty cells at the start.
    pub fn margin(self) -> usize {
        self.cells().position(|cell| !cell.is_empty()).unwrap_or(0)
    }

    /// Empty past the end of the row.
    pub fn cell(self, column: usize) -> &'g str {
        if column >= self.width() {
            return "";
        }
        let Grid { contents, cell_starts, first_cells, .. } = self.grid;
        let index = first_cells[self.index] as usize + column;
        &contents[cell_starts[index] as usize..cell_starts[index + 1] as usize]
    }

    pub fn cells(self) -> impl Iterator<Item = &'g str> + Clone {
        (0..self.width()).map(move |column| self.cell(column))
    }

    /// Its first line as it is written.
    pub fn whole_line(self) -> &'g str {
        first_line(&self.grid.text[self.offset()..])
    }

    /// The same without the blanks around it.
    pub fn source(self) -> &'g str {
        self.whole_line().trim_matches(is_blank)
    }

    pub fn offset(self) -> usize {
        self.grid.row_starts[self.index] as usize
    }

    pub fn line(self) -> usize {
        self.grid.line_at(self.offset())
    }
}

/// The comment with which a text starts. A capital after the `#` makes it none, as in `#N/A`.
pub fn comment<'t>(target: &Target, text: &'t str) -> Option<&'t str> {
    let rest = text.trim_start_matches([' ', '\t']).strip_prefix('#')?;
    (!target.holds_words() && !rest.starts_with(char::is_uppercase)).then(|| first_line(rest))
}

pub fn first_line(text: &str) -> &str {
    text.split('\n').next().unwrap_or_default()
}

/// Quotes are still there if a blank came before them.
fn trimmed(field: &str) -> &str {
    let cell = field.trim_matches(is_blank);
    cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell)
}

/// Also the invisible marks that joining or pasting files leaves.
fn is_blank(c: char) -> bool {
    c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}')
}

fn is_several_numbers(cell: &str) -> bool {
    let is_number = |part: &str| is_number(part) && !part.contains(',');
    cell.contains(char::is_whitespace) && !self::is_number(cell) && cell.split_whitespace().all(is_number)
}
