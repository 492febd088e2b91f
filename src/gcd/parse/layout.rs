//! Output in two dimensions, as Mathematica, Maple, Maxima, REDUCE and SymPy print it in a terminal.
//!
//! An exponent stands over a gap that follows its base, so it can drop into that gap:
//!
//! ```text
//!          3         2
//! (%o1) 8 y  + 12 x y     becomes     8 y³ + 12 x y²
//! ```
//!
//! Everything keeps its line and column. Stacked fractions and lowered indices are refused.

use std::borrow::Cow;
use std::collections::BTreeSet;

use logos::Logos;

use super::token::{SUPERSCRIPTS, Token};
use super::{Fault, Parsed};

pub const PRINT_ON_ONE_LINE: &str = "print it in linear form: InputForm in Mathematica, lprint in Maple, \
                                     display2d:false in Maxima, off nat in REDUCE, print in SymPy";

const TAB_WIDTH: usize = 8;

/// A line that is not blank, with blanks for its comments and tabs.
struct Row {
    /// From 0.
    line: usize,
    cells: Vec<char>,
}

/// The text with its exponents brought down. A layout that may be either gets one of the `doubts`.
pub fn flatten<'a>(text: &'a str, doubts: &mut BTreeSet<String>) -> Parsed<Cow<'a, str>> {
    let has_powers = text.contains('^') || text.contains("**");
    let mut upper_lines = text.trim_end().lines().rev().skip(1);
    if !upper_lines.any(|line| !has_powers || holds_only_numbers(line.chars())) {
        return Ok(text.into());
    }
    let mut rows = rows(text);
    let refuse = |row: &Row, message: &str| {
        let start: usize = text.split_inclusive('\n').take(row.line).map(str::len).sum();
        let length = text[start..].find(['\r', '\n']).unwrap_or(text.len() - start);
        Fault::new(start..start + length, message).help(PRINT_ON_ONE_LINE)
    };
    if let Some(three) = rows.windows(3).find(|three| three[1].has_bar_between(&three[0], &three[2])) {
        return Err(refuse(&three[1], "a fraction is stacked over three lines here"));
    }

    let mut moved_any = false;
    let mut lone_number = None;
    for index in 0..rows.len() {
        let (earlier, [row, later @ ..]) = rows.split_at_mut(index) else { break };
        let above = earlier.last();
        let is_awaited = above.is_some_and(Row::awaits_operand);
        let is_numbers = holds_only_numbers(row.cells.iter().copied());
        // A line between two operators is their operand, wherever it stands.
        let is_operand = |below: &Row| match above {
            Some(_) => is_awaited && below.starts_with_one_of("+-−*/"),
            None => below.starts_with_one_of("+*/"),
        };
        let is_base = |below: &&mut Row| row.fits_gaps_of(below) && !is_operand(below);
        let is_last = later.is_empty();
        match later.first_mut().filter(is_base) {
            Some(base) if is_numbers => {
                row.drop_into(base);
                moved_any = true;
            }
            Some(_) if row.may_be_exponents() => {
                doubts.insert(format!(
                    "line {} is not read as exponents, which must be natural numbers",
                    row.line + 1
                ));
            }
            _ if is_awaited || !is_numbers => {}
            _ if above.is_some_and(|above| row.fits_gaps_of(above)) => {
                return Err(refuse(row, "this line seems to hold indices of the line above"));
            }
            _ if !is_last => lone_number = lone_number.or(Some(index)),
            _ => {}
        }
    }

    if let Some(row) = lone_number.map(|index| &rows[index]) {
        if moved_any || row.runs(|cell| cell != ' ').count() > 1 {
            return Err(refuse(row, "these seem to be exponents, but do not line up with the line below"));
        } else if !has_powers {
            doubts.insert(format!(
                "line {} is read as a number; an exponent must line up with the line below",
                row.line + 1
            ));
        }
    }
    Ok(if moved_any { join(&rows).into() } else { text.into() })
}

fn holds_only_numbers(line: impl Iterator<Item = char>) -> bool {
    let mut marks = line.filter(|cell| !cell.is_whitespace() && *cell != '\u{feff}').peekable();
    marks.peek().is_some() && marks.all(|mark| mark.is_ascii_digit())
}

fn rows(text: &str) -> Vec<Row> {
    let mut tokens = Token::lexer(text).spanned().map(|(_, span)| span).peekable();
    let mut rows = Vec::new();
    let mut row = Row { line: 0, cells: Vec::new() };
    for (offset, character) in text.char_indices().chain([(text.len(), '\n')]) {
        while tokens.next_if(|span| span.end <= offset).is_some() {}
        match character {
            '\n' => {
                let next = Row { line: row.line + 1, cells: Vec::new() };
                rows.extend(std::mem::replace(&mut row, next).without_prompt());
            }
            '\t' => row.cells.resize((row.cells.len() + 1).next_multiple_of(TAB_WIDTH), ' '),
            '\r' | '\u{feff}' => {}
            _ if tokens.peek().is_some_and(|span| span.contains(&offset)) => row.cells.push(character),
            _ => row.cells.push(' '),
        }
    }
    rows
}

fn join(rows: &[Row]) -> String {
    let mut text = String::new();
    let mut line = 0;
    for row in rows {
        text += &"\n".repeat(row.line - line);
        text.extend(&row.cells);
        line = row.line;
    }
    text
}

impl Row {
    /// Blanks out `Out[1]=`, `(%o1)`, `(%o1)/R/` and the `>` of a continued line. `None` if that is all.
    fn without_prompt(mut self) -> Option<Self> {
        let first = self.runs(|cell| cell != ' ').next()?;
        let word: String = self.cells[first.clone()].iter().filter(|cell| !cell.is_ascii_digit()).collect();
        if matches!(word.as_str(), "Out[]=" | "(%o)" | "(%o)/R/" | ">") {
            self.cells[first].fill(' ');
        }
        let has_marks = self.marks().next().is_some();
        has_marks.then_some(self)
    }

    fn at(&self, column: usize) -> char {
        self.cells.get(column).copied().unwrap_or(' ')
    }

    fn marks(&self) -> impl DoubleEndedIterator<Item = char> {
        self.cells.iter().copied().filter(|&cell| cell != ' ')
    }

    /// The columns of each unbroken run of such cells.
    fn runs(&self, belongs: fn(char) -> bool) -> impl Iterator<Item = std::ops::Range<usize>> {
        let mut end = 0;
        self.cells.chunk_by(move |&a, &b| belongs(a) == belongs(b)).filter_map(move |run| {
            end += run.len();
            belongs(run[0]).then_some(end - run.len()..end)
        })
    }

    fn awaits_operand(&self) -> bool {
        self.marks().next_back().is_some_and(|last| !ends_base(last))
    }

    fn starts_with_one_of(&self, marks: &str) -> bool {
        self.marks().next().is_some_and(|first| marks.contains(first))
    }

    /// Whether all of this row lies in gaps of the other, each of which follows a name, number or bracket.
    fn fits_gaps_of(&self, other: &Row) -> bool {
        let follows_base = |start: usize| start > 0 && ends_base(other.at(start - 1));
        let mut words = self.runs(|cell| cell != ' ').peekable();
        let is_numbers = holds_only_numbers(self.cells.iter().copied());
        // An exponent such as `n + 1` has blanks of its own.
        words.peek().is_some_and(|first| follows_base(first.start))
            && words.all(|mut word| {
                (!is_numbers || follows_base(word.start)) && word.all(|column| other.at(column) == ' ')
            })
    }

    /// As opposed to one more line of a sum.
    fn may_be_exponents(&self) -> bool {
        let has_powers = self.marks().any(|mark| mark == '^' || SUPERSCRIPTS.contains(&mark));
        !self.awaits_operand() && !self.starts_with_one_of("+") && !has_powers
    }

    fn drop_into(&mut self, base: &mut Row) {
        base.cells.resize(base.cells.len().max(self.cells.len()), ' ');
        for (cell, gap) in self.cells.drain(..).zip(&mut base.cells) {
            if let Some(digit) = cell.to_digit(10) {
                *gap = SUPERSCRIPTS[digit as usize];
            }
        }
    }

    /// Whether some dashes have a numerator over them, and under them a line of denominators.
    fn has_bar_between(&self, above: &Row, below: &Row) -> bool {
        let is_denominators = below.marks().all(|mark| mark.is_alphanumeric() || "\\/|⎝⎠".contains(mark));
        self.runs(|cell| "-─".contains(cell)).any(|bar| {
            let covers = |row: &Row| bar.clone().any(|column| row.at(column).is_alphanumeric());
            !self.at(bar.end).is_alphanumeric()
                && covers(above)
                && covers(below)
                && (bar.len() > 1 || is_denominators)
        })
    }
}

fn ends_base(mark: char) -> bool {
    mark.is_alphanumeric() || ")]}".contains(mark)
}
