//! The moves of the search for a proof by the ring rule, and the order in which to try them.

use num_bigint::BigInt;
use sheaf_dsl::ir::{Fold, ItemId};
use sheaf_kernel::formula;

use super::prover::Prover;
use super::rules::{has_fold, has_sum, is_atom};
use sheaf_kernel::{Difference, Monomial, Op, Sort, Symbol, Term};

/// Which atoms a hint rewrites.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Reach {
    /// Those to which it applies throughout their monomial.
    Certain,
    /// Those outside sums, in the cases where it applies.
    Outer,
    Anywhere,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Move {
    /// Rewrites by the rules from one source.
    Hint(usize, Reach),
    /// Unfolds every call of a function that is not recursive.
    Unfold(ItemId),
    /// Unfolds the recursive calls and products whose first `if` is decided; or only those that it ends.
    Decided { only_ends: bool },
    /// Unfolds one atom.
    UnfoldOne(Term),
    /// Splits every monomial on a condition.
    Case(Term),
    /// Sums the monomials that are constant in a variable.
    Count,
    /// Writes a multiple of a sum's length as a sum of a constant, to compare the two term by term.
    Spread,
    /// Replaces a variable that is only tested, and whose upper and lower bits the tests both fix.
    Splice,
    /// Adds a known equation, with this sign.
    Add(usize, i32),
    /// Uses a known equation to replace a product of atoms.
    Reduce(usize),
    /// Takes together the two ends of each link of a sheaf: the variable, and the bit.
    Pair(usize, Term),
    /// Changes a variable to the address at which some register is read, which has this inverse.
    Follow(usize, Term, Term),
}

impl Prover<'_, '_> {
    /// The moves that bear on the open monomials, likeliest first.
    pub fn moves(&mut self, difference: &Difference, open: &[usize], made: &[Move]) -> Vec<Move> {
        let mut atoms: Vec<_> =
            open.iter().flat_map(|&at| difference.monomials()[at].atoms.clone()).collect();
        atoms.sort();
        atoms.dedup();
        let (mut hints, mut symmetries, mut hinted) = (vec![], vec![], vec![]);
        for &atom in &atoms {
            for rule in
                self.found.rules.for_atom(&mut self.goal.terms, atom).into_iter().filter(|rule| !rule.eager)
            {
                let is_symmetry = self.goal.terms[rule.right].op == self.goal.terms[atom].op
                    && !has_fold(&self.goal.terms, atom);
                if is_symmetry { &mut symmetries } else { &mut hints }.push(rule.source);
                hinted.extend((!is_symmetry).then(|| self.goal.terms[atom].op.clone()));
            }
        }
        let (mut light, mut heavy, mut recursive) = (vec![], vec![], vec![]);
        for &atom in &atoms {
            let op = self.goal.terms[atom].op.clone();
            match op {
                Op::Apply(Symbol::Function(id)) if !self.goal.setting.program[id].recursive => {
                    let Some((_, body)) = self.goal.unfold(atom) else { continue };
                    let is_light = !has_sum(&self.goal.terms, body) && !hinted.contains(&op);
                    if is_light { &mut light } else { &mut heavy }
                        .push((std::cmp::Reverse(self.goal.setting.program[id].rank), id));
                }
                Op::Apply(Symbol::Function(_)) | Op::Fold(Fold::Product) => {
                    recursive.push(Move::UnfoldOne(atom))
                }
                _ => {}
            }
        }
        let unfold = |mut functions: Vec<(_, ItemId)>| {
            functions.sort();
            functions.into_iter().map(|(_, id)| Move::Unfold(id)).collect::<Vec<_>>()
        };
        let hint = |sources: &[usize], reach| {
            sources.iter().map(|&source| Move::Hint(source, reach)).collect::<Vec<_>>()
        };
        let [likely, unlikely] = self.equations(difference, open);
        let all = [
            vec![Move::Count, Move::Splice, Move::Decided { only_ends: true }],
            hint(&hints, Reach::Certain),
            unfold(light),
            if hints.is_empty() { vec![] } else { self.cases(difference) },
            hint(&hints, Reach::Outer),
            likely,
            vec![Move::Decided { only_ends: false }],
            unfold(heavy),
            hint(&hints, Reach::Anywhere),
            self.reindexings(difference),
            recursive,
            self.cases(difference),
            vec![Move::Spread],
            unlikely,
            hint(&symmetries, Reach::Certain),
        ];
        // A hint that has served once is seldom wanted again.
        let is_spent = |next: &Move| matches!(next, Move::Hint(source, _) if made.iter().any(|done| matches!(done, Move::Hint(used, _) if used == source)));
        let (spent, fresh): (Vec<_>, Vec<_>) = all.into_iter().flatten().partition(is_spent);
        fresh.into_iter().chain(spent).fold(vec![], |mut moves, next| {
            moves.extend((!moves.contains(&next)).then_some(next));
            moves
        })
    }

    /// Tests of a bit that some monomials make, others make the opposite of, and yet others do not make.
    fn cases(&mut self, difference: &Difference) -> Vec<Move> {
        let terms = &mut self.goal.terms;
        let conjuncts: Vec<_> =
            difference.monomials().iter().map(|monomial| terms.conjuncts(monomial.condition)).collect();
        let mut cases = vec![];
        for &case in conjuncts.iter().flatten() {
            let opposite = terms.not(case);
            let is_test = terms[case].op == Op::Bit && !terms.mentions(case, difference.variables());
            if is_test && conjuncts.iter().any(|all| !all.contains(&case) && !all.contains(&opposite)) {
                cases.push(Move::Case(case));
            }
        }
        cases
    }

    /// Moves by the known equations that are not plain rewrites: those that shorten the difference, and others.
    fn equations(&mut self, difference: &Difference, open: &[usize]) -> [Vec<Move>; 2] {
        let (mut likely, mut unlikely) = (vec![], vec![]);
        let atoms: Vec<_> = open.iter().flat_map(|&at| difference.monomials()[at].atoms.clone()).collect();
        for (at, rule) in self.found.rules.all.clone().into_iter().enumerate().filter(|(_, rule)| !rule.eager)
        {
            let terms = &self.goal.terms;
            let is_sum = has_sum(terms, rule.left);
            if !is_atom(terms, rule.left) && !is_sum {
                let bears = terms.mentions(rule.left, &atoms);
                if bears { &mut likely } else { &mut unlikely }.push(Move::Reduce(at));
            }
            if terms.mentions(rule.left, difference.variables())
                || is_atom(terms, rule.left) && !is_sum && !terms.mentions(rule.right, &atoms)
            {
                continue;
            }
            for sign in [1, -1] {
                let Some(mut added) = self.make(difference.clone(), open, Move::Add(at, sign)) else {
                    continue;
                };
                added = self.open_sums(added).unwrap_or_else(|| difference.clone());
                // A count has no atoms, and is told from others by its condition.
                let is_opposite = |a: &Monomial, b: &Monomial| {
                    (&a.atoms, a.dimension, &a.coefficient) == (&b.atoms, b.dimension, &-&b.coefficient)
                        && (!a.atoms.is_empty() || a.dimension == 0 || a.condition == b.condition)
                };
                let before = difference.monomials();
                let cancels = added
                    .monomials()
                    .iter()
                    .any(|new| before.iter().any(|old| is_opposite(old, new)) && !before.contains(new));
                if is_sum && cancels { &mut likely } else { &mut unlikely }.push(Move::Add(at, sign));
            }
        }
        [likely, unlikely]
    }

    fn open_sums(&mut self, mut difference: Difference) -> Option<Difference> {
        let (terms, mut at) = (&mut self.goal.terms, 0);
        while let Some(monomial) = difference.monomials().get(at) {
            match monomial.atoms.iter().position(|&atom| terms[atom].op == Op::Fold(Fold::Sum)) {
                Some(sum) if monomial.coefficient != BigInt::ZERO => {
                    difference = difference.open(terms, at, sum)?
                }
                _ => at += 1,
            }
        }
        Some(difference)
    }

    /// Changes of a variable that the addresses read at it suggest.
    fn reindexings(&mut self, difference: &Difference) -> Vec<Move> {
        let dimension = difference.monomials().iter().map(|monomial| monomial.dimension).max().unwrap_or(0);
        let (terms, mut moves) = (&mut self.goal.terms, vec![]);
        let mut calls: Vec<_> = self.found.calls.values().flatten().copied().collect();
        calls.sort();
        let reads: Vec<_> = calls
            .into_iter()
            .flat_map(|call| terms[call].parts.iter().map(move |&address| (call, address)))
            .collect();
        for (call, address) in reads {
            for (at, &x) in difference.variables()[..dimension].iter().enumerate() {
                // The inverse is guessed: a map may undo itself, and a rotation has its opposite.
                let inverse = match (&terms[address].op, &terms[address].parts[..]) {
                    _ if address == x || !terms.mentions(address, &[x]) => continue,
                    (Op::Flip, &[v, bit]) if v == x && !terms.mentions(bit, difference.variables()) => {
                        moves.push(Move::Pair(at, bit));
                        continue;
                    }
                    (Op::Low, &[moved, width]) => formula!(terms; low(x + x - moved, width)),
                    (Op::Apply(_), _) if terms[call].sort == Sort::Int => {
                        terms.substitute(call, &[address], &[x])
                    }
                    (Op::If, &[_, _, unwrapped]) if self.goal.setting.widths.len() == 1 => {
                        let width = self.goal.setting.widths[0];
                        formula!(terms; low(x + x - unwrapped, width))
                    }
                    (Op::Linear(_), _) => address,
                    _ => continue,
                };
                moves.push(Move::Follow(at, address, inverse));
            }
        }
        moves.sort_by_key(|next| matches!(next, Move::Follow(..)));
        moves
    }
}
