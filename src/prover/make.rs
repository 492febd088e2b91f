//! Makes the moves of the search for a proof by the ring rule.

use num_bigint::BigInt;
use num_integer::Integer;
use sheaf_dsl::ir::{ExprKind, Fold};
use sheaf_kernel::formula;

use super::moves::{Move, Reach};
use super::prover::Prover;
use super::rules::Rule;
use super::unify::applications;
use sheaf_kernel::{Difference, Monomial, Op, Sort, Symbol, Term, head};

impl Prover<'_, '_> {
    /// Makes a move, unless it would change nothing.
    pub fn make(&mut self, mut difference: Difference, open: &[usize], chosen: Move) -> Option<Difference> {
        let (before, terms) = (difference.monomials().to_vec(), &mut self.goal.terms);
        let variables = difference.variables().to_vec();
        match chosen {
            Move::Hint(..) | Move::Unfold(_) | Move::Decided { .. } | Move::UnfoldOne(_) => {
                for (at, atom, rule) in self.rewrites(&difference, open, chosen) {
                    difference = self.rewrite(difference, at, atom, rule)?;
                }
            }
            Move::Case(case) => {
                for at in 0..before.len() {
                    difference = difference.split(terms, at, case)?;
                }
            }
            Move::Count => {
                for &at in open {
                    difference = self.count(&difference, at).unwrap_or(difference);
                }
            }
            Move::Splice => {
                for &at in open {
                    difference = self.splice(&difference, at).unwrap_or(difference);
                }
            }
            Move::Spread => difference = self.spread(difference)?,
            Move::Add(rule, sign) => {
                let Rule { when, left, right, .. } = self.found.rules.all[rule];
                difference =
                    difference.add_zero(terms, (None, when), (sign.into(), vec![]), (left, right))?;
            }
            Move::Reduce(rule) => difference = self.reduce(difference, open, self.found.rules.all[rule])?,
            Move::Pair(variable, bit) => {
                let x = variables[variable];
                let (set, flipped) = (terms.bit(x, bit), terms.flip(x, bit));
                for (at, monomial) in
                    before.iter().enumerate().filter(|(_, monomial)| monomial.dimension > variable)
                {
                    let mut change = variables[..monomial.dimension].to_vec();
                    change[variable] = flipped;
                    difference = difference.split(terms, at, set)?.reindex(terms, at, &change, &change)?;
                }
            }
            Move::Follow(variable, address, inverse) => {
                difference = self.follow(difference, variable, address, inverse)?
            }
        }
        difference = difference.merge(&self.goal.terms);
        (difference.monomials() != before).then_some(difference)
    }

    /// For each monomial that a move rewrites: its place, the atom's, and the rule.
    fn rewrites(
        &mut self,
        difference: &Difference,
        open: &[usize],
        chosen: Move,
    ) -> Vec<(usize, usize, Rule)> {
        let heads: Vec<_> = open
            .iter()
            .flat_map(|&at| &difference.monomials()[at].atoms)
            .map(|&atom| self.goal.terms[atom].op.clone())
            .collect();
        // Each candidate comes with a question, and the answer on which it is taken.
        let mut candidates = vec![];
        for (at, monomial) in difference.monomials().iter().enumerate() {
            let condition = monomial.condition;
            for (place, &atom) in monomial.atoms.iter().enumerate() {
                if !heads.contains(&self.goal.terms[atom].op) {
                    continue;
                }
                for (rule, needed) in self.rules_for(difference, atom, chosen) {
                    if self.may_apply(difference, at, rule) {
                        let (terms, when) = (&mut self.goal.terms, rule.when);
                        let question = match needed {
                            Some(needed) => terms.implies(condition, needed),
                            None => formula!(terms; !(condition && when)),
                        };
                        candidates.push(((at, place, rule), question, needed.is_some()));
                    }
                }
            }
        }
        let answers = self.which_hold(&candidates.iter().map(|candidate| candidate.1).collect::<Vec<_>>());
        let mut taken: Vec<_> = candidates
            .into_iter()
            .zip(answers)
            .filter(|(candidate, answer)| candidate.2 == *answer)
            .map(|(candidate, _)| candidate.0)
            .collect();
        taken.dedup_by_key(|(at, ..)| *at);
        if taken.iter().any(|(at, ..)| open.contains(at)) { taken } else { vec![] }
    }

    /// The rules that a move offers for an atom, each with what must hold throughout the monomial;
    /// with `None`, the rule need only be possible.
    fn rules_for(&mut self, difference: &Difference, atom: Term, chosen: Move) -> Vec<(Rule, Option<Term>)> {
        let (terms, program) = (&mut self.goal.terms, self.goal.setting.program);
        let (op, always) = (terms[atom].op.clone(), terms.truth(true));
        let is_recursive = op == Op::Fold(Fold::Product)
            || matches!(op, Op::Apply(Symbol::Function(id)) if program[id].recursive);
        // Where the arguments are numbers, that `if` is gone from the body.
        let starts_with_if = match op {
            Op::Apply(Symbol::Function(id)) => {
                program[id].function().is_some_and(|function| matches!(function.value.kind, ExprKind::If(..)))
            }
            _ => true,
        };
        let unfolds = match chosen {
            Move::Hint(_, Reach::Outer) if terms.mentions(atom, difference.variables()) => return vec![],
            Move::Hint(source, reach) => {
                let rules = self
                    .found
                    .rules
                    .for_atom(terms, atom)
                    .into_iter()
                    .filter(|rule| !rule.eager && rule.source == source);
                return rules.map(|rule| (rule, (reach == Reach::Certain).then_some(rule.when))).collect();
            }
            Move::Unfold(id) => op == Op::Apply(Symbol::Function(id)),
            Move::UnfoldOne(one) => atom == one,
            _ => is_recursive,
        };
        let Some((when, body)) = unfolds.then(|| self.definition(atom)).flatten() else { return vec![] };
        let terms = &mut self.goal.terms;
        match (chosen, &terms[body].op, &terms[body].parts[..]) {
            (Move::Decided { only_ends }, Op::If, &[case, yes, no]) => {
                let mut branches = vec![(case, yes), (terms.not(case), no)];
                branches.retain(|&(_, value)| {
                    !only_ends || terms.subterms(value).iter().all(|&inner| terms[inner].op != op)
                });
                branches
                    .into_iter()
                    .map(|(case, value)| (Rule::new(when, atom, value), Some(terms.and([when, case]))))
                    .collect()
            }
            (Move::Decided { .. }, ..) if !starts_with_if => vec![],
            _ => vec![(Rule::new(when, atom, body), Some(always))],
        }
    }

    /// Subtracts multiples of an equation, to remove its longest product from the open monomials.
    fn reduce(&mut self, mut difference: Difference, open: &[usize], rule: Rule) -> Option<Difference> {
        let (equation, always) = (self.goal.terms.equal(rule.left, rule.right), self.goal.terms.truth(true));
        let sides = Difference::new(self.goal, always, equation)?;
        let sides = self.normalize(sides)?;
        let longest = sides.monomials().iter().map(|monomial| monomial.atoms.len()).max()?;
        let leading: Vec<_> = sides
            .monomials()
            .iter()
            .filter(|monomial| monomial.atoms.len() == longest && monomial.dimension == 0)
            .collect();
        let leading = leading.into_iter().max_by_key(|monomial| monomial.atoms.iter().max())?;
        for &at in open {
            let monomial = difference.monomials()[at].clone();
            let (times, remainder) = monomial.coefficient.div_rem(&leading.coefficient);
            let rest = leading.atoms.iter().try_fold(monomial.atoms, |mut rest, atom| {
                rest.remove(rest.iter().position(|other| other == atom)?);
                Some(rest)
            });
            if let Some(rest) =
                rest.filter(|_| remainder == BigInt::ZERO && self.may_apply(&difference, at, rule))
            {
                let terms = &mut self.goal.terms;
                let case = terms.and([rule.when, leading.condition]);
                difference = difference.split(terms, at, case)?.add_zero(
                    terms,
                    (Some(at), always),
                    (times, rest),
                    (rule.left, rule.right),
                )?;
            }
        }
        Some(difference)
    }

    /// In the monomials that read the newest state, makes `address` the variable.
    fn follow(
        &mut self,
        mut difference: Difference,
        variable: usize,
        address: Term,
        inverse: Term,
    ) -> Option<Difference> {
        let (terms, variables) = (&mut self.goal.terms, difference.variables().to_vec());
        let x = variables[variable];
        let newest = |monomial: &Monomial| {
            let calls = applications(terms, &[&monomial.atoms[..], &[monomial.condition]].concat());
            calls.into_iter().filter(|&call| terms.mentions(call, &[x])).map(|call| head(terms, call).0).max()
        };
        let ages: Vec<_> = difference.monomials().iter().map(newest).collect();
        let reads_there =
            |monomial: &Monomial| monomial.atoms.iter().any(|&atom| terms.mentions(atom, &[address]));
        let direct: Vec<_> = difference.monomials().iter().map(reads_there).collect();
        for at in 0..ages.len() {
            let dimension = difference.monomials()[at].dimension;
            let chosen =
                if direct.contains(&true) { direct[at] } else { Some(&ages[at]) == ages.iter().max() };
            if chosen && dimension > variable && terms[address].sort == Sort::Int {
                let [old, new] = [inverse, address].map(|value| {
                    [&variables[..variable], &[value], &variables[variable + 1..dimension]].concat()
                });
                difference = difference.reindex(terms, at, &old, &new)?;
            }
        }
        Some(difference)
    }
}
