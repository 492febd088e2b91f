//! The line of a table that heads a column with the register's name.

use crate::files::Target;
use crate::files::table::MAX_TITLES;
use crate::files::table::grid::{BLANKS, Comment, Grid, Row};

pub struct Heading<'g> {
    pub cells: Vec<&'g str>,
    /// Where it is in the text.
    pub offset: usize,
    /// The first row below it.
    pub body: usize,
    /// Whether only blanks part its cells, so that it may as well be a title such as `Matrix A`.
    pub is_loose: bool,
}

/// Tells the cells that name the register. Case matters among words, or if some cell has it right.
pub struct Name<'a> {
    name: &'a str,
    is_exact: bool,
}

impl<'a> Name<'a> {
    pub fn new(target: &Target<'a>, grid: &Grid) -> Name<'a> {
        let exact = Name { name: target.name, is_exact: true };
        let is_there = grid.rows(0..MAX_TITLES).flat_map(Row::cells).any(|cell| exact.is(cell));
        Name { is_exact: is_there || target.holds_words(), ..exact }
    }

    pub fn is(&self, cell: &str) -> bool {
        let cell = cell.strip_prefix('#').unwrap_or(cell);
        cell == self.name || !self.is_exact && cell.eq_ignore_ascii_case(self.name)
    }
}

impl<'g> Heading<'g> {
    pub fn find(target: &Target, grid: &'g Grid, name: &Name) -> Option<Heading<'g>> {
        let rows = grid.rows(0..MAX_TITLES).filter(|row| row.cells().any(|cell| name.is(cell)));
        let rows = rows.map(|row| Heading::of_row(grid, row));
        let mut rows = rows.filter(|heading| !heading.is_loose || heading.fits(grid));
        if target.holds_words() {
            return rows.next();
        }
        // A row with numbers in it is more likely one of the table's own, which has the name as a label.
        let is_text = |heading: &Heading| !heading.cells.iter().any(|cell| target.is_data(cell));
        let first_data = first_data_row(target, grid);
        let stands_over_data = |comment: &&Comment| {
            let is_data = |row: Row| row.cells().any(|cell| target.is_value(cell));
            comment.rows_above <= first_data && grid.row(comment.rows_above).is_some_and(is_data)
        };
        let comments = grid.comments.iter().filter(stands_over_data);
        let mut comments = comments.map(|comment| Heading::of_comment(grid, comment));
        let heads_values = |heading: &Heading| {
            let below = grid.row(heading.body).zip(heading.column(target).ok());
            let is_full = (grid.height() - heading.body) as u64 == target.count;
            is_full && below.is_some_and(|(row, column)| target.is_data(row.cell(column)))
        };
        rows.clone()
            .rfind(is_text)
            .or_else(|| comments.rfind(|heading| heading.cells.contains(&target.name) && heading.fits(grid)))
            .or_else(|| rows.find(heads_values))
    }

    /// The column that has the name. If one has it in the right case, the others do not count.
    pub fn column(&self, target: &Target) -> Result<usize, String> {
        let cells = self.cells.iter().map(|cell| cell.strip_prefix('#').unwrap_or(cell));
        Ok(target.position_among(cells)?.unwrap_or(0))
    }

    /// The width without the empty cells at the end.
    pub fn filled(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    fn of_row(grid: &Grid, row: Row<'g>) -> Heading<'g> {
        let is_loose = grid.separator == BLANKS && row.width() > 1 && !row.source().starts_with('"');
        Heading { cells: row.cells().collect(), offset: row.offset(), body: row.index + 1, is_loose }
    }

    /// NumPy's `savetxt` writes its `header` so, whatever the separator of the rows is.
    fn of_comment(grid: &Grid, comment: &Comment<'g>) -> Heading<'g> {
        let marks = [char::from(grid.separator), ',', ';', '\t'];
        let text = comment.text.trim_start_matches(' ');
        let mark = marks.into_iter().find(|&mark| mark != ' ' && text.contains(mark));
        let cells: Vec<_> = match mark {
            Some(mark) => text.split(mark).collect(),
            None => text.split_whitespace().collect(),
        };
        Heading {
            cells: cells.into_iter().map(|cell| cell.trim().trim_matches('"')).collect(),
            offset: comment.offset,
            body: comment.rows_above,
            is_loose: mark != Some(grid.separator.into()),
        }
    }

    /// Whether the next row is as wide, or wider by a name of its own.
    fn fits(&self, grid: &Grid) -> bool {
        grid.row(self.body)
            .is_some_and(|row| row.width() >= self.filled() && row.filled() <= self.cells.len() + 1)
    }
}

/// The first row that is no title: it starts with a number. Between blanks, a title can too.
pub fn first_data_row(target: &Target, grid: &Grid) -> usize {
    let is_data = |row: &Row| match grid.separator {
        BLANKS => row.cells().all(|cell| target.is_data(cell)),
        _ => target.is_data(row.cell(row.margin())),
    };
    grid.rows(0..MAX_TITLES).find(is_data).map_or(grid.height(), |row| row.index)
}
