//! Text for a hover: Markdown, or plain for an editor that asks for that.

use gen_lsp_types::{MarkupContent, MarkupKind};
use serde_json::Value;

#[derive(Clone, Copy, Default)]
pub enum Markup {
    /// Also for an editor that names no format, as the protocol had only this before it could.
    #[default]
    Markdown,
    Plain,
}

impl Markup {
    /// `formats` lists those that the editor can show, the best first.
    pub fn preferred(formats: &Value) -> Markup {
        let Some(formats) = formats.as_array() else { return Markup::Markdown };
        let known = formats.iter().find(|format| *format == "markdown" || *format == "plaintext");
        if known.is_some_and(|format| format == "markdown") { Markup::Markdown } else { Markup::Plain }
    }

    pub fn content(self, value: String) -> MarkupContent {
        let kind = match self {
            Markup::Markdown => MarkupKind::Markdown,
            Markup::Plain => MarkupKind::PlainText,
        };
        MarkupContent { kind, value }
    }

    /// The fence is longer than any run of backticks in the text, so a comment cannot close it.
    pub fn code_block(self, code: &str) -> String {
        let longest_run = code.split(|c| c != '`').map(str::len).fold(2, usize::max);
        let fence = "`".repeat(longest_run + 1);
        self.between(&format!("{fence}sheaf\n"), code, &format!("\n{fence}"))
    }

    pub fn inline_code(self, code: &str) -> String {
        self.between("`", &code.replace(['`', '\n'], " "), "`")
    }

    pub fn strong(self, text: &str) -> String {
        self.between("**", text, "**")
    }

    fn between(self, opening: &str, text: &str, closing: &str) -> String {
        match self {
            Markup::Markdown => format!("{opening}{text}{closing}"),
            Markup::Plain => text.into(),
        }
    }
}
