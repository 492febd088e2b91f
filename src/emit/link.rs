//! Puts the runtime and the generated code together, and leaves out what the program does not use.
//!
//! A runtime file is a list of paragraphs. One that defines a `static` function or variable, or a
//! macro, is kept only if its name occurs in something that is kept.
//!
//! So a program with `p mod 3` mentions `floor_mod`, which mentions `fail`, which mentions `stop`.
//! These stay, and `floor_div` goes.

use std::collections::{HashMap, HashSet};

pub enum Part {
    /// Only the paragraphs that are needed go in.
    Runtime(&'static str),
    Whole(String),
}

struct Paragraph<'a> {
    text: &'a str,
    tokens: Vec<&'a str>,
    defines: Option<&'a str>,
}

pub fn link(parts: &[Part]) -> String {
    let mut paragraphs = Vec::new();
    for part in parts {
        match part {
            Part::Whole(text) => paragraphs.push(Paragraph { text, tokens: tokens(text), defines: None }),
            Part::Runtime(file) => paragraphs.extend(split(file).into_iter().map(|text| {
                let tokens = tokens(text);
                Paragraph { text, defines: defined_name(&tokens), tokens }
            })),
        }
    }
    let optional: HashMap<&str, &Paragraph> =
        paragraphs.iter().filter_map(|p| Some((p.defines?, p))).collect();
    let mut needed = HashSet::new();
    let mut unread: Vec<&Paragraph> = paragraphs.iter().filter(|p| p.defines.is_none()).collect();
    while let Some(paragraph) = unread.pop() {
        let mentioned = paragraph.tokens.iter().filter_map(|token| optional.get_key_value(token));
        unread.extend(mentioned.filter(|(name, _)| needed.insert(**name)).map(|(_, found)| *found));
    }
    let kept = paragraphs.iter().filter(|p| p.defines.is_none_or(|name| needed.contains(name)));
    let texts: Vec<&str> = kept.map(|p| p.text.trim_end()).filter(|text| !text.is_empty()).collect();
    texts.join("\n\n") + "\n"
}

/// A paragraph starts at an unindented line after a blank one.
fn split(file: &str) -> Vec<&str> {
    let mut paragraphs = Vec::new();
    let mut start = 0;
    for (gap, _) in file.match_indices("\n\n") {
        if !file[gap + 2..].starts_with(' ') {
            paragraphs.push(&file[start..gap]);
            start = gap + 2;
        }
    }
    paragraphs.push(&file[start..]);
    paragraphs
}

fn defined_name<'a>(tokens: &[&'a str]) -> Option<&'a str> {
    match tokens {
        ["#", "define" | "ifndef", name, ..] => Some(name),
        ["static" | "__attribute__", ..] => {
            let declaration = &tokens[tokens.iter().position(|&token| token == "static")?..];
            let end = declaration.iter().position(|token| ["(", "[", "=", ";", "{"].contains(token))?;
            (declaration[end] != "{").then(|| declaration[end - 1])
        }
        _ => None,
    }
}

/// Words and single marks, without comments and literals.
fn tokens(mut text: &str) -> Vec<&str> {
    let is_word = |c: char| c.is_ascii_alphanumeric() || c == '_';
    let mut tokens = Vec::new();
    while let Some(first) = text.chars().next() {
        let length = if let Some(inside) = text.strip_prefix("/*") {
            inside.find("*/").map_or(text.len(), |end| end + 4)
        } else if first == '"' || first == '\'' {
            literal_length(text.as_bytes())
        } else if first.is_whitespace() {
            first.len_utf8()
        } else {
            let word = text.find(|c| !is_word(c)).unwrap_or(text.len());
            let length = word.max(first.len_utf8());
            tokens.push(&text[..length]);
            length
        };
        text = &text[length..];
    }
    tokens
}

fn literal_length(text: &[u8]) -> usize {
    let mut end = 1;
    while end < text.len() && text[end] != text[0] {
        end += if text[end] == b'\\' { 2 } else { 1 };
    }
    text.len().min(end + 1)
}
