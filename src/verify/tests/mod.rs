//! Tests of whether verdicts can be trusted.
//!
//! They are seeded and quick. `SHEAF_THOROUGH=N` makes them long, with `N` as the seed; run them with
//! `--release` and `--nocapture` to see their counts.

mod errata;
mod false_programs;
mod mutants;
mod oracle;
mod rewrites;
mod second_solver;
mod soundness;
mod stability;
mod theorem;

use std::ops::Range;
use std::path::{Path, PathBuf};

use sheaf_dsl::ir::{ItemId, Program, Span, Statement, StatementKind};
use sheaf_kernel::Discharged;
use sheaf_prover::{Effort, Proof};

use super::{Options, Verdict, verify};
use crate::driver::attempts::{Guesser, prove};
use crate::threads::with_room_on_all_threads as with_stack;

/// The seed of the long setting, if it is on.
fn thorough() -> Option<u64> {
    std::env::var("SHEAF_THOROUGH").ok().map(|seed| seed.parse().expect("SHEAF_THOROUGH is a number"))
}

fn sources(paths: &[&str]) -> Vec<PathBuf> {
    let root = Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../.."));
    sheaf_load::expand(&paths.iter().map(|path| root.join(path)).collect::<Vec<_>>()).unwrap()
}

fn verdicts(program: &Program, options: &Options) -> Vec<Verdict> {
    verify(program, options, &|_| {}).expect("nothing cancels a test")
}

/// Asks the prover alone about an item's own obligations.
fn discharge(program: &Program, item: ItemId, effort: Effort) -> Option<Discharged<'_>> {
    let options = &sheaf_prover::Options { seed: 0, keep_scripts: false, cancel: Default::default() };
    let attempt = match effort {
        Effort::Quick => Proof::new(&Guesser::new(program, item).outline(options)).attempt(effort, options),
        Effort::Full => prove(program, item, options),
    };
    attempt.discharged
}

fn range(span: Span) -> Range<usize> {
    span.start..span.end
}

/// The words, numbers and operators of a text, outside comments and quotes.
fn tokens(text: &str) -> Vec<Range<usize>> {
    let is_word = |c: char| c.is_alphanumeric() || c == '_';
    let (mut tokens, mut start) = (Vec::new(), 0);
    while let Some(first) = text[start..].chars().next() {
        let rest = &text[start..];
        let length = match first {
            '/' if rest.starts_with("//") => rest.find('\n'),
            '"' => rest[1..].find('"').map(|end| end + 2),
            _ if is_word(first) => rest.find(|c| !is_word(c)),
            _ if ["<=", ">=", "!=", "<-", "..", "=>"].iter().any(|pair| rest.starts_with(pair)) => Some(2),
            _ => Some(first.len_utf8()),
        };
        let end = start + length.unwrap_or(rest.len());
        if !first.is_whitespace() && first != '"' && !rest.starts_with("//") {
            tokens.push(start..end);
        }
        start = end;
    }
    tokens
}

/// The blocks that a run goes through, outer ones first.
fn blocks(statements: &[Statement]) -> Vec<&[Statement]> {
    let inner = statements.iter().flat_map(|statement| match &statement.kind {
        StatementKind::For(repeat) => blocks(&repeat.body),
        StatementKind::If { then, otherwise, .. } => [blocks(then), blocks(otherwise)].concat(),
        _ => Vec::new(),
    });
    [statements].into_iter().chain(inner).collect()
}
