//! A name before a bracket: a product, as in `x(x + 1)`, or a call or an index, as in `f(x)`?
//!
//! Two signs tell. A product needs brackets only around a sum, and a name that also stands alone
//! somewhere is a variable. Plain indices such as `a[n]` never get here, as they are part of a name.

use super::{Fault, Span};

/// Names that, before a bracket, are surely not meant as a factor.
const FUNCTIONS: &str = "abs binomial cos cosh diff exp expand factor factorial gcd integer ln log mod poly \
                         pow power rational simplify sin sinh sqrt tan tanh";

/// No longer bracket is taken for an argument or an index without further signs.
const LONGEST_ARGUMENT: usize = 40;

pub fn is_function(name: &str) -> bool {
    FUNCTIONS.split(' ').any(|function| function.eq_ignore_ascii_case(name))
}

pub enum Reading {
    Product,
    DoubtfulProduct,
    CallOrIndex,
}

pub struct Suspect {
    pub name: Span,
    /// Where the bracket closes.
    end: usize,
    pub form: Form,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Form {
    touches_name: bool,
    is_square: bool,
    content: Content,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Content {
    /// `x`, `1` or `i, j`.
    Atoms,
    /// `2x` or `-x^2`.
    OneTerm,
    /// `n + 1` or `2i - k`.
    SumOfCounters,
    Sum,
}

impl Suspect {
    /// `bracket` runs from the opener to the closer.
    pub fn new(source: &str, name: Span, bracket: Span, is_one_term: bool) -> Self {
        let inside = source[bracket.start + 1..bracket.end - 1].trim();
        let consists_of =
            |allowed: fn(char) -> bool| inside.len() <= LONGEST_ARGUMENT && inside.chars().all(allowed);
        let is_word =
            consists_of(|c| c.is_alphanumeric() || c == '_') && !inside.starts_with(char::is_numeric);
        let is_list = consists_of(|c| c != '(' && c != '[') && inside.contains(',');
        let content = if is_word || is_list || consists_of(|c| c.is_ascii_digit()) {
            Content::Atoms
        } else if is_one_term {
            Content::OneTerm
        } else if consists_of(|c| is_counter(c) || c.is_ascii_digit() || " +-−*".contains(c)) {
            Content::SumOfCounters
        } else {
            Content::Sum
        };
        let is_square = source[bracket.start..].starts_with('[');
        let form = Form { touches_name: name.end == bracket.start, is_square, content };
        Self { name, end: bracket.end, form }
    }

    pub fn reading(&self, name: &str, is_variable: bool) -> Reading {
        let Form { touches_name, is_square, content } = self.form;
        let doubtful_if = |doubt| if doubt { Reading::DoubtfulProduct } else { Reading::Product };
        match content {
            _ if !touches_name => doubtful_if(content == Content::Atoms && !is_variable),
            _ if name.ends_with('_') => Reading::CallOrIndex,
            Content::Atoms | Content::OneTerm if is_square => Reading::CallOrIndex,
            Content::SumOfCounters if is_square && !is_variable => Reading::CallOrIndex,
            Content::Atoms if !is_variable => Reading::CallOrIndex,
            Content::Atoms => Reading::DoubtfulProduct,
            Content::OneTerm => doubtful_if(!is_variable),
            Content::SumOfCounters => {
                doubtful_if((is_square || !is_variable) && !name.chars().all(is_counter))
            }
            Content::Sum => doubtful_if(!is_variable && (is_square || suits_a_function(name))),
        }
    }

    pub fn fault(&self, name: &str) -> Box<Fault> {
        let fault =
            Fault::new(self.name.start..self.end, "this looks like a call or an index, not a product");
        fault.help(format!(
            "for a product, put `*` after `{name}`; a variable may have plain indices, as in a[n] or a[1, 2]"
        ))
    }
}

fn is_counter(letter: char) -> bool {
    ('i'..='n').contains(&letter)
}

fn suits_a_function(name: &str) -> bool {
    let is_word = name.len() > 2 && name.chars().all(|letter| letter.is_ascii_alphabetic());
    is_word || matches!(name, "f" | "g" | "h" | "F" | "G" | "H")
}
