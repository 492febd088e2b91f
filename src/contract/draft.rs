//! A copy of a procedure's file, with a contract written into it.

use std::ops::Range;
use std::path::Path;

use sheaf_dsl::ir::{Claim, Item, ItemId, Loop, Program, StatementKind, executed};
use sheaf_dsl::syntax::{Lexeme, Token, lex};
use sheaf_load::Loader;
use sheaf_verify::Cancel;

use super::{Contract, is_procedure};

pub struct Draft<'a> {
    pub program: &'a Program,
    pub item: ItemId,
    pub cancel: &'a Cancel,
    /// Whether the user's postconditions and invariants stay in the text.
    pub keeps_claims: bool,
}

/// Something that is not proved of a draft.
pub struct Open {
    pub reason: String,
    /// The loop, and the place among its invariants, if it lies in one that was written in.
    pub invariant: Option<(usize, usize)>,
}

/// The text that takes the place of a range.
pub type Edit = (Range<usize>, String);

pub fn loops(item: &Item) -> impl Iterator<Item = &Loop> {
    executed(&item.body).filter_map(|statement| match &statement.kind {
        StatementKind::For(repeat) => Some(repeat),
        _ => None,
    })
}

/// A claim of the user's, without its line breaks and comments.
pub fn on_one_line(program: &Program, claim: &Claim) -> String {
    let lines = program.text(claim.span).lines().map(|line| line.split("//").next().unwrap_or(line).trim());
    lines.collect::<Vec<_>>().join(" ")
}

fn tokens(program: &Program, item: ItemId) -> Vec<Lexeme> {
    lex(&program[program[item].file].text).map(|lexed| lexed.tokens).unwrap_or_default()
}

/// The edits that add the claims which the procedure does not have yet, each on a line of its own.
pub fn insertions(program: &Program, id: ItemId, contract: &Contract) -> Vec<Edit> {
    let (item, tokens) = (&program[id], tokens(program, id));
    let text = &program[item.file].text;
    let insertion = |header: usize, keyword: &str, claims: &[String], known: &[Claim]| {
        let is_new = |claim: &&String| !known.iter().any(|own| on_one_line(program, own) == **claim);
        let line = &text[text[..header].rfind('\n').map_or(0, |end| end + 1)..];
        let indent = &line[..line.len() - line.trim_start_matches([' ', '\t']).len()];
        let clauses: String =
            claims.iter().filter(is_new).map(|claim| format!("\n{indent}  {keyword} {claim}")).collect();
        // No claim holds a brace, so the first one opens the body.
        let brace = tokens
            .iter()
            .position(|lexeme| lexeme.range.start > header && lexeme.token == Token::OpenBrace)?;
        let gap = tokens[brace - 1].range.end..tokens[brace].range.start;
        let comments = text[gap.clone()].trim_end();
        (!clauses.is_empty()).then(|| (gap.start + comments.len()..gap.end, format!("{clauses}\n{indent}")))
    };
    let mut edits = Vec::from_iter(insertion(item.span.start, "ensures", &contract.ensures, &item.ensures));
    for (repeat, (_, invariants)) in loops(item).zip(&contract.loops) {
        edits.extend(insertion(repeat.header.start, "invariant", invariants, &repeat.invariants));
    }
    edits
}

impl Draft<'_> {
    /// The edited program, the procedure in it, and how many invariants of the user's each loop has there.
    pub fn load(&self, contract: &Contract) -> Option<(Program, ItemId, Vec<usize>)> {
        let mut stripped = None;
        if !self.keeps_claims {
            stripped = Some(self.edited(self.program, self.removals())?);
        }
        let (base, item) =
            stripped.as_ref().map_or((self.program, self.item), |(program, item)| (program, *item));
        let own = loops(&base[item]).map(|repeat| repeat.invariants.len()).collect();
        let (program, item) = self.edited(base, insertions(base, item, contract))?;
        Some((program, item, own))
    }

    /// The first of the procedure's own obligations that is not proved.
    pub fn open(&self, contract: &Contract) -> Option<Open> {
        let Some((program, item, own)) = self.load(contract) else {
            return Some(Open {
                reason: "the claims found cannot be written in this file".into(),
                invariant: None,
            });
        };
        let open = sheaf_verify::first_open(&program, item, self.cancel)?;
        let invariant = loops(&program[item]).zip(own).zip(&contract.loops).enumerate().find_map(
            |(at, ((repeat, own), (_, texts)))| {
                let is_around = |claim: &&Claim| {
                    claim.span.file == open.span.file
                        && (claim.span.start..claim.span.end).contains(&open.span.start)
                };
                let claim = repeat.invariants[own..].iter().find(is_around)?;
                Some((at, texts.iter().position(|text| text == program.text(claim.span))?))
            },
        );
        let reason = format!("on line {}, it is not proved that {}", program.line(open.span), open.what);
        Some(Open { reason, invariant })
    }

    /// Blanks out each postcondition and invariant, with its keyword. The lines keep their numbers.
    fn removals(&self) -> Vec<Edit> {
        let (item, tokens) = (&self.program[self.item], tokens(self.program, self.item));
        let claims = item.ensures.iter().chain(loops(item).flat_map(|repeat| &repeat.invariants));
        let removal = |claim: &Claim| {
            let is_keyword = |lexeme: &&Lexeme| matches!(lexeme.token, Token::Ensures | Token::Invariant);
            let keyword = tokens
                .iter()
                .take_while(|lexeme| lexeme.range.end <= claim.span.start)
                .filter(is_keyword)
                .last()?;
            let range = keyword.range.start..claim.span.end;
            let line_breaks = self.program[item.file].text[range.clone()].matches('\n').collect();
            Some((range, line_breaks))
        };
        claims.filter_map(removal).collect()
    }

    fn edited(&self, base: &Program, mut edits: Vec<Edit>) -> Option<(Program, ItemId)> {
        let (name, file) = (&self.program[self.item].name, &self.program[self.program[self.item].file].name);
        let mut loader = Loader::default();
        for other in &base.files {
            loader.overlay(Path::new(&other.name), &other.text);
        }
        let mut text = base.files.iter().find(|other| other.name == *file)?.text.clone();
        edits.sort_by_key(|(range, _)| range.start);
        for (range, replacement) in edits.into_iter().rev() {
            text.replace_range(range, &replacement);
        }
        let root = loader.overlay(Path::new(file), &text);
        let program = loader.analyse(vec![root]).into_program().ok()?;
        let is_ours = |&id: &ItemId| {
            is_procedure(&program, id) && program[id].name == *name && program[id].file == program.roots[0]
        };
        let item = program.item_ids().find(is_ours)?;
        Some((program, item))
    }
}
