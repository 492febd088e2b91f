//! Writes a formula in Sheaf's own syntax, so that it can be pasted into `ensures steps = ...`.
//!
//! The terms `q * 2^q`, `-2 * 2^q` and `2` become `(q - 2)*2^q + 2`. The coefficients of
//! `q^2/2 - q/2` are cleared, as integers have no `/`: it becomes `(q^2 - q) div 2`.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;

use num_bigint::BigInt;
use num_integer::Integer;
use num_traits::{One, Signed};

use super::{Atom, Facts, Formula, Monomial};

impl fmt::Display for Formula {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&if self.lost { "?".into() } else { formula(self).text })
    }
}

/// How tightly some text holds together. A quotient needs brackets even as a first factor, for
/// the reader's sake.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Level {
    Sum,
    Quotient,
    Product,
    Power,
    Primary,
}

struct Text {
    text: String,
    level: Level,
}

impl Text {
    fn new(level: Level, text: String) -> Text {
        Text { text, level }
    }

    fn at(&self, level: Level) -> String {
        if self.level < level { format!("({})", self.text) } else { self.text.clone() }
    }
}

fn formula(value: &Formula) -> Text {
    let denominator = value.terms.values().fold(BigInt::one(), |lcm, c| lcm.lcm(c.denom()));
    if !denominator.is_one() {
        let numerator = formula(&(value * Formula::from(denominator.clone())));
        return Text::new(Level::Quotient, format!("{} div {denominator}", numerator.at(Level::Product)));
    }

    // Terms that share their conditions, or else their compound atoms, are written together.
    let mut groups: BTreeMap<Monomial, Formula> = BTreeMap::new();
    for (monomial, coefficient) in &value.terms {
        let conditional = monomial.keys().any(|atom| matches!(atom, Atom::Holds(_)));
        let (shared, rest) = monomial.clone().into_iter().partition(|(atom, _)| match atom {
            Atom::Holds(_) => true,
            Atom::Variable(_) => false,
            _ => !conditional,
        });
        groups.entry(shared).or_default().add_term(rest, coefficient.clone());
    }
    let mut parts = vec![];
    for (shared, cofactor) in groups.iter().rev() {
        if matches!(shared.keys().next(), Some(Atom::Holds(_))) {
            let negative = cofactor.terms.values().all(Signed::is_negative);
            let amount = if negative { &-cofactor } else { cofactor };
            let text = format!("(if {} then {amount} else 0)", conditions(shared));
            parts.push((negative, Text::new(Level::Primary, text)));
        } else if shared.is_empty() || cofactor.terms.len() == 1 {
            let mut terms: Vec<_> = cofactor.terms.iter().collect();
            terms.sort_by_key(|(monomial, _)| Reverse(monomial.values().sum::<i32>()));
            parts.extend(terms.into_iter().map(|(monomial, c)| {
                let monomial = monomial.clone().into_iter().chain(shared.clone()).collect();
                (c.is_negative(), product(c.numer().abs(), &monomial))
            }));
        } else {
            let factor = product(BigInt::one(), shared).at(Level::Product);
            parts.push((false, Text::new(Level::Product, format!("({cofactor})*{factor}"))));
        }
    }
    signed_sum(parts)
}

/// Each part says whether it is subtracted.
fn signed_sum(mut parts: Vec<(bool, Text)>) -> Text {
    if let Some(first) = parts.iter().position(|(negative, _)| !negative) {
        parts[..=first].rotate_right(1);
        if parts.len() == 1 {
            return parts.remove(0).1;
        }
    }
    let mut text = String::new();
    for (negative, part) in &parts {
        text += match (text.is_empty(), negative) {
            (true, true) => "-",
            (true, false) => "",
            (false, true) => " - ",
            (false, false) => " + ",
        };
        text += &part.at(Level::Product);
    }
    if parts.is_empty() { Text::new(Level::Primary, "0".into()) } else { Text::new(Level::Sum, text) }
}

fn product(mut coefficient: BigInt, monomial: &Monomial) -> Text {
    let mut factors = vec![];
    let mut exponents: BTreeMap<&BigInt, Formula> = BTreeMap::new();
    for (factor, &times) in monomial {
        if let Atom::Power(base, exponent) = factor {
            let total = exponents.entry(base).or_default();
            *total = &*total + exponent * i64::from(times);
        } else if times == 1 {
            factors.push(atom(factor));
        } else {
            factors.push(Text::new(Level::Power, format!("{}^{times}", atom(factor).at(Level::Primary))));
        }
    }
    for (base, mut exponent) in exponents {
        // `2*2^(q - r)` would have a negative exponent where `2^(q - r + 1)` has none.
        while coefficient.is_multiple_of(base) {
            coefficient /= base;
            exponent = exponent + 1;
        }
        factors.push(atom(&Atom::Power(base.clone(), exponent)));
    }
    if !coefficient.is_one() || factors.is_empty() {
        factors.insert(0, Text::new(Level::Primary, coefficient.to_string()));
    }
    if factors.len() == 1 {
        return factors.remove(0);
    }
    let factors: Vec<_> = factors.iter().map(|factor| factor.at(Level::Product)).collect();
    Text::new(Level::Product, factors.join("*"))
}

fn atom(atom: &Atom) -> Text {
    let primary = |text| Text::new(Level::Primary, text);
    let tight = |operand| formula(operand).at(Level::Primary);
    let quotient = |a, word, b| {
        let (dividend, divisor) = (formula(a).at(Level::Product), formula(b).at(Level::Power));
        Text::new(Level::Quotient, format!("{dividend} {word} {divisor}"))
    };
    let list = |args: &[Formula]| args.iter().map(Formula::to_string).collect::<Vec<_>>().join(", ");
    match atom {
        Atom::Variable(variable) => primary(variable.name.clone()),
        Atom::Power(base, exponent) => Text::new(Level::Power, format!("{base}^{}", tight(exponent))),
        // A bare name before `^(` would be read as a flipped bit.
        Atom::Raise(base, exponent) => Text::new(Level::Power, format!("({base})^{}", tight(exponent))),
        Atom::Div(a, b) => quotient(a, "div", b),
        Atom::Mod(a, b) => quotient(a, "mod", b),
        Atom::Max(a, b) => primary(format!("max({a}, {b})")),
        Atom::Min(a, b) => primary(format!("min({a}, {b})")),
        Atom::Holds(margin) => primary(format!("(if {} then 1 else 0)", comparison(margin, false))),
        Atom::Call(name, args) if args.is_empty() => primary(name.clone()),
        Atom::Call(name, args) => primary(format!("{name}({})", list(args))),
        Atom::Steps(_, args) => primary(format!("steps({})", list(args))),
        Atom::Sum(variable, from, to, summand) => {
            let hides = |name: &str| {
                summand.any(&mut |a| matches!(a, Atom::Variable(v) if v.name == name && v != variable))
            };
            let mut bound = variable.clone();
            while hides(&bound.name) {
                bound.name.push('_');
            }
            let summand = match bound == *variable {
                true => summand.clone(),
                false => Facts::default().substitute(summand, &[(variable.clone(), (&bound).into())]),
            };
            primary(format!("sum({} in {from}..{to}: {summand})", bound.name))
        }
    }
}

fn conditions(monomial: &Monomial) -> String {
    let margins: Vec<_> = monomial.keys().flat_map(Atom::operands).collect();
    let written = margins.iter().filter_map(|&margin| {
        let opposite = -margin;
        let equal = margins.contains(&&opposite);
        (!equal || *margin > opposite).then(|| comparison(margin, equal))
    });
    written.collect::<Vec<_>>().join(" and ")
}

/// `margin >= 0` or `margin = 0`, with no minus signs and a constant on the right.
fn comparison(margin: &Formula, equal: bool) -> String {
    let (mut larger, mut smaller) = (Formula::default(), Formula::default());
    for (monomial, coefficient) in &margin.terms {
        let side = if coefficient.is_positive() { &mut larger } else { &mut smaller };
        side.add_term(monomial.clone(), coefficient.abs());
    }
    match larger.constant() {
        Some(_) => format!("{smaller} {} {larger}", if equal { "=" } else { "<=" }),
        None => format!("{larger} {} {smaller}", if equal { "=" } else { ">=" }),
    }
}
