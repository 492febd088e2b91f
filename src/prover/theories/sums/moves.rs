//! The moves of the search for a proof by the ring rule, and the order in which to try them.

use std::cmp::Reverse;

use num_traits::Zero;
use sheaf_dsl::ir::{Fold, ItemId};
use sheaf_kernel::{Difference, Monomial, Op, Sort, Symbol, Term, Terms, formula};

use super::apply::apply;
use crate::scheduler::Prover;
use crate::syntax::{has_fold, has_sum, is_atom, is_sum};
use crate::workspace::Workspace;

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
    /// Joins powers of one base.
    JoinPowers,
    /// Replaces powers of -1.
    Alternate,
    /// Adds a known equation, with this sign.
    Add(usize, i32),
    /// Uses a known equation to replace a product of atoms.
    Reduce(usize),
    /// Takes together the two ends of each link of a sheaf: the variable, and the bit.
    Pair(usize, Term),
    /// Changes a variable to the address at which some register is read, which has this inverse.
    Follow(usize, Term, Term),
}

impl Move {
    /// For the log.
    pub fn name(self) -> &'static str {
        match self {
            Move::Hint(..) => "rewrite by a known equation",
            Move::Unfold(_) | Move::Decided { .. } | Move::UnfoldOne(_) => "unfold",
            Move::Case(_) => "split on a bit",
            Move::Count => "count equal terms",
            Move::Spread => "write a multiple as a sum",
            Move::Splice => "fix a variable by its bits",
            Move::JoinPowers => "join powers",
            Move::Alternate => "evaluate powers of -1",
            Move::Add(..) => "add a known equation",
            Move::Reduce(_) => "replace a product by a known equation",
            Move::Pair(..) => "pair the ends of each link",
            Move::Follow(..) => "sum over the address that is read",
        }
    }

    fn source(self) -> Option<usize> {
        if let Move::Hint(source, _) = self { Some(source) } else { None }
    }
}

/// The moves that bear on the open monomials, likeliest first.
pub fn candidates(prover: &mut Prover, difference: &Difference, open: &[usize], made: &[Move]) -> Vec<Move> {
    let mut atoms: Vec<_> = open.iter().flat_map(|&at| difference.monomials()[at].atoms.clone()).collect();
    atoms.sort();
    atoms.dedup();
    let hints = Hints::for_atoms(prover, &atoms);
    let unfoldings = Unfoldings::of_atoms(prover, &atoms, &hints.rewritten);
    let equations = by_equations(prover, difference, open, &atoms);
    let cases = cases(&mut prover.goal.terms, difference);
    let rewrite =
        |sources: &[usize], reach| sources.iter().map(|&source| Move::Hint(source, reach)).collect();
    let in_order: [Vec<Move>; 15] = [
        vec![Move::Count, Move::Splice, Move::Decided { only_ends: true }],
        rewrite(&hints.sources, Reach::Certain),
        unfoldings.light,
        if hints.sources.is_empty() { Vec::new() } else { cases.clone() },
        rewrite(&hints.sources, Reach::Outer),
        equations.likely,
        vec![Move::Alternate, Move::JoinPowers, Move::Decided { only_ends: false }],
        unfoldings.heavy,
        rewrite(&hints.sources, Reach::Anywhere),
        reindexings(prover, difference),
        unfoldings.recursive,
        cases,
        vec![Move::Spread],
        equations.unlikely,
        rewrite(&hints.symmetries, Reach::Certain),
    ];
    let mut moves = Vec::new();
    for next in in_order.into_iter().flatten() {
        if !moves.contains(&next) {
            moves.push(next);
        }
    }
    // A hint that has served once is seldom wanted again.
    let used: Vec<_> = made.iter().filter_map(|done| done.source()).collect();
    moves.sort_by_key(|next| next.source().is_some_and(|source| used.contains(&source)));
    moves
}

/// The rules that are applied only on request.
#[derive(Default)]
struct Hints {
    sources: Vec<usize>,
    /// Those that only turn a call into another of the same function.
    symmetries: Vec<usize>,
    /// The operations that the others rewrite.
    rewritten: Vec<Op>,
}

impl Hints {
    fn for_atoms(workspace: &mut Workspace, atoms: &[Term]) -> Hints {
        let mut hints = Hints::default();
        for &atom in atoms {
            for rule in workspace.rules_for(atom).into_iter().filter(|rule| !rule.eager) {
                let terms = &workspace.goal.terms;
                if terms[rule.right].op == terms[atom].op && !has_fold(terms, atom) {
                    hints.symmetries.push(rule.source);
                } else {
                    hints.sources.push(rule.source);
                    hints.rewritten.push(terms[atom].op.clone());
                }
            }
        }
        hints
    }
}

struct Unfoldings {
    light: Vec<Move>,
    /// Of functions that hold a sum, or that a hint is about.
    heavy: Vec<Move>,
    recursive: Vec<Move>,
}

impl Unfoldings {
    fn of_atoms(workspace: &mut Workspace, atoms: &[Term], hinted: &[Op]) -> Unfoldings {
        let program = workspace.goal.setting.program;
        let (mut light, mut heavy, mut recursive) = (Vec::new(), Vec::new(), Vec::new());
        for &atom in atoms {
            let op = workspace.goal.terms[atom].op.clone();
            match op {
                Op::Apply(Symbol::Function(id)) if !program[id].recursive => {
                    let Some((_, body)) = workspace.goal.unfold(atom) else { continue };
                    let is_heavy = has_sum(&workspace.goal.terms, body) || hinted.contains(&op);
                    let list = if is_heavy { &mut heavy } else { &mut light };
                    list.push(id);
                }
                Op::Apply(Symbol::Function(_)) | Op::Fold(Fold::Product) => {
                    recursive.push(Move::UnfoldOne(atom))
                }
                _ => {}
            }
        }
        let callers_first = |mut functions: Vec<ItemId>| {
            functions.sort_by_key(|&id| (Reverse(program[id].rank), id));
            functions.into_iter().map(Move::Unfold).collect()
        };
        Unfoldings { light: callers_first(light), heavy: callers_first(heavy), recursive }
    }
}

/// Tests of a bit that some monomials make, and others make neither way.
fn cases(terms: &mut Terms, difference: &Difference) -> Vec<Move> {
    let monomials = difference.monomials().iter();
    let conditions: Vec<_> = monomials.map(|monomial| terms.conjuncts(monomial.condition)).collect();
    let mut cases = Vec::new();
    for &case in conditions.iter().flatten() {
        let opposite = terms.not(case);
        let is_test = terms[case].op == Op::Bit && !terms.mentions(case, difference.variables());
        let is_silent = |conjuncts: &Vec<Term>| !conjuncts.contains(&case) && !conjuncts.contains(&opposite);
        if is_test && conditions.iter().any(is_silent) {
            cases.push(Move::Case(case));
        }
    }
    cases
}

/// Moves by the known equations that are not plain rewrites.
#[derive(Default)]
struct ByEquations {
    /// Those that shorten the difference.
    likely: Vec<Move>,
    unlikely: Vec<Move>,
}

impl ByEquations {
    fn push(&mut self, next: Move, is_likely: bool) {
        let list = if is_likely { &mut self.likely } else { &mut self.unlikely };
        list.push(next);
    }
}

fn by_equations(prover: &mut Prover, difference: &Difference, open: &[usize], atoms: &[Term]) -> ByEquations {
    let mut moves = ByEquations::default();
    let rules = prover.equations.rules.clone();
    for (at, rule) in rules.into_iter().enumerate().filter(|(_, rule)| !rule.eager) {
        let terms = &prover.goal.terms;
        let is_about_sum = has_sum(terms, rule.left);
        if !is_about_sum && !is_atom(terms, rule.left) {
            moves.push(Move::Reduce(at), terms.mentions(rule.left, atoms));
        }
        let is_idle_rewrite =
            !is_about_sum && is_atom(terms, rule.left) && !terms.mentions(rule.right, atoms);
        if is_idle_rewrite || terms.mentions(rule.left, difference.variables()) {
            continue;
        }
        for next in [Move::Add(at, 1), Move::Add(at, -1)] {
            let Some(added) = apply(prover, difference.clone(), open, next) else { continue };
            let opened = open_sums(&mut prover.goal.terms, added);
            let cancels =
                opened.is_some_and(|opened| cancels_any(difference.monomials(), opened.monomials()));
            moves.push(next, is_about_sum && cancels);
        }
    }
    moves
}

/// Whether a monomial that is new is the opposite of an old one.
fn cancels_any(before: &[Monomial], after: &[Monomial]) -> bool {
    let is_opposite = |a: &Monomial, b: &Monomial| {
        // A count has no atoms, and is told from others by its condition.
        let is_count = a.atoms.is_empty() && a.dimension > 0;
        let is_alike =
            a.atoms == b.atoms && a.dimension == b.dimension && (!is_count || a.condition == b.condition);
        is_alike && a.coefficient == -&b.coefficient
    };
    after.iter().any(|new| !before.contains(new) && before.iter().any(|old| is_opposite(old, new)))
}

fn open_sums(terms: &mut Terms, mut difference: Difference) -> Option<Difference> {
    let mut at = 0;
    while let Some(monomial) = difference.monomials().get(at) {
        match monomial.atoms.iter().position(|&atom| is_sum(terms, atom)) {
            Some(sum) if !monomial.coefficient.is_zero() => difference = difference.open(terms, at, sum)?,
            _ => at += 1,
        }
    }
    Some(difference)
}

/// Changes of a variable that the addresses read at it suggest.
fn reindexings(workspace: &mut Workspace, difference: &Difference) -> Vec<Move> {
    let dimension = difference.monomials().iter().map(|monomial| monomial.dimension).max().unwrap_or(0);
    let mut calls: Vec<_> = workspace.index.calls.values().flatten().copied().collect();
    calls.sort();
    let mut moves = Vec::new();
    for call in calls {
        for place in 0..workspace.goal.terms[call].parts.len() {
            for variable in 0..dimension {
                moves.extend(reindexing(workspace, difference.variables(), variable, call, place));
            }
        }
    }
    moves.sort_by_key(|next| matches!(next, Move::Follow(..)));
    moves
}

/// The change that one argument of a call suggests. Its inverse is guessed: a map may undo itself, and a
/// rotation has its opposite.
fn reindexing(
    workspace: &mut Workspace,
    variables: &[Term],
    variable: usize,
    call: Term,
    place: usize,
) -> Option<Move> {
    let widths = &workspace.goal.setting.widths;
    let terms = &mut workspace.goal.terms;
    let x = variables[variable];
    let address = terms[call].parts[place];
    if address == x || !terms.mentions(address, &[x]) {
        return None;
    }
    let inverse = match (&terms[address].op, &terms[address].parts[..]) {
        (Op::Flip, &[flipped, bit]) if flipped == x && !terms.mentions(bit, variables) => {
            return Some(Move::Pair(variable, bit));
        }
        (Op::Low, &[moved, width]) => unrotated(terms, x, moved, width),
        (Op::If, &[_, _, moved])
            if terms[call].parts.len() == widths.len() && terms[moved].sort == Sort::Int =>
        {
            unrotated(terms, x, moved, widths[place])
        }
        (Op::Apply(_), _) if terms[call].sort == Sort::Int => terms.substitute(call, &[address], &[x]),
        (Op::Linear(_), _) => address,
        _ => return None,
    };
    Some(Move::Follow(variable, address, inverse))
}

/// The inverse of `x ↦ moved mod 2^width`, where `moved` is `x + d` or `d - x`.
fn unrotated(terms: &mut Terms, x: Term, moved: Term, width: Term) -> Term {
    let distance = terms.add(moved, x);
    let is_reflection = !terms.mentions(distance, &[x]);
    if is_reflection { terms.low(moved, width) } else { formula!(terms; low(x + x - moved, width)) }
}
