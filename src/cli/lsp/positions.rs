//! Converts between bytes of a text and the protocol's lines and UTF-16 columns.

use gen_lsp_types::{Position, Range};

pub struct Lines<'t> {
    text: &'t str,
    starts: Vec<usize>,
}

impl<'t> Lines<'t> {
    /// To the protocol a rare line end, such as U+2028, is an ordinary character of one code unit.
    pub fn new(text: &'t str, rare_line_ends: &[usize]) -> Self {
        let ends_line =
            |&end: &usize| !text[end..].starts_with("\r\n") && rare_line_ends.binary_search(&end).is_err();
        let ends = text.match_indices(['\r', '\n']).map(|(end, _)| end).filter(ends_line);
        Lines { text, starts: std::iter::once(0).chain(ends.map(|end| end + 1)).collect() }
    }

    pub fn position(&self, offset: usize) -> Position {
        let line = self.starts.partition_point(|&start| start <= offset) - 1;
        let character = self.text[self.starts[line]..offset].encode_utf16().count();
        Position { line: line as u32, character: character as u32 }
    }

    pub fn range(&self, bytes: impl Into<sheaf_dsl::syntax::Range>) -> Range {
        let bytes = bytes.into();
        Range { start: self.position(bytes.start), end: self.position(bytes.end) }
    }

    /// A position past the end of a line, or of the text, stands for that end. One inside a
    /// character stands for its start.
    pub fn offset(&self, position: Position) -> usize {
        let line = position.line as usize;
        let Some(&start) = self.starts.get(line) else { return self.text.len() };
        let content = match self.starts.get(line + 1) {
            Some(&next) => self.text[start..next - 1].trim_end_matches('\r'),
            None => &self.text[start..],
        };
        let mut units = 0;
        let column = content.find(|character: char| {
            units += character.len_utf16();
            units > position.character as usize
        });
        start + column.unwrap_or(content.len())
    }
}
