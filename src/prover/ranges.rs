//! The moves that remove a variable of summation which no atom reads, or bring one in.

use sheaf_dsl::ir::Fold;
use sheaf_kernel::formula;

use super::normalize::{bounds, pin};
use super::prover::Prover;
use sheaf_kernel::{Difference, Monomial, Op, Sort, Term, Terms};

impl Prover<'_, '_> {
    pub fn count(&mut self, difference: &Difference, at: usize) -> Option<Difference> {
        let (terms, monomial) = (&mut self.goal.terms, &difference.monomials()[at]);
        let variables = &difference.variables()[..monomial.dimension];
        let idle = variables.iter().rposition(|&x| is_idle(terms, monomial, x))?;
        let (x, mut swapped) = (*variables.last()?, variables.to_vec());
        swapped.swap(idle, variables.len() - 1);
        let difference = difference.clone().reindex(terms, at, &swapped, &swapped)?;
        let monomial = &difference.monomials()[at];
        let conjuncts = terms.conjuncts(monomial.condition);
        let range = bounds(terms, x, &conjuncts);
        let (from, to) = (
            range.from.into_iter().reduce(|a, b| terms.max(a, b))?,
            range.to.into_iter().reduce(|a, b| terms.min(a, b))?,
        );
        let (rest, condition) = (terms.and(range.rest), monomial.condition);
        let is_range = formula!(terms; condition == (rest && within(x, from, to)));
        self.holds(is_range).then(|| difference.count(&mut self.goal.terms, at, rest, from, to))?
    }

    pub fn splice(&mut self, difference: &Difference, at: usize) -> Option<Difference> {
        let (terms, monomial) = (&mut self.goal.terms, &difference.monomials()[at]);
        let (variables, condition) = (&difference.variables()[..monomial.dimension], monomial.condition);
        let lows = terms.subterms(condition).into_iter().filter(|&term| terms[term].op == Op::Low);
        let mut lows = lows.map(|low| (terms[low].parts[0], terms[low].parts[1]));
        let (x, level) = lows
            .find(|&(x, _)| variables.len() > 1 && variables.contains(&x) && is_idle(terms, monomial, x))?;
        let mut donors = [variables, &self.goal.setting.address].concat();
        donors.retain(|&donor| donor != x && terms.mentions(condition, &[donor]));
        let mut points = vec![];
        for &upper in &donors {
            for &lower in donors.iter().filter(|&&lower| lower != upper) {
                points.push(formula!(terms; upper - low(upper, level) + low(lower, level)));
            }
        }
        let questions: Vec<_> =
            points.iter().map(|&point| formula!(terms; condition => (x == point))).collect();
        let point = points[self.which_hold(&questions).iter().position(|&holds| holds)?];
        let variable = variables.iter().position(|&other| other == x)?;
        pin(&mut self.goal.terms, difference.clone(), at, variable, point)
    }

    pub fn spread(&mut self, difference: Difference) -> Option<Difference> {
        let (terms, monomials, x) =
            (&mut self.goal.terms, difference.monomials(), *difference.variables().first()?);
        let mut atoms = monomials.iter().flat_map(|monomial| &monomial.atoms);
        atoms.all(|&atom| terms[atom].sort == Sort::Int).then_some(())?;
        let summed = monomials.iter().find(|monomial| monomial.dimension == 1)?;
        let conjuncts = terms.conjuncts(summed.condition);
        let range = bounds(terms, x, &conjuncts);
        let (from, to) = (*range.from.first()?, *range.to.first()?);
        let length = terms.subtract(to, from);
        // Failing the length itself, a lone atom may be equal to it.
        let leading = terms.summands(length).0.into_iter().find(|(scale, _)| *scale == 1.into())?.1;
        let outer = || (0..monomials.len()).filter(|&at| monomials[at].dimension == 0);
        let (at, atom) = outer()
            .find_map(|at| Some((at, monomials[at].atoms.iter().position(|&atom| atom == leading)?)))
            .or_else(|| Some((outer().find(|&at| monomials[at].atoms.len() == 1)?, 0)))?;
        let mut multiple = monomials[at].clone();
        multiple.atoms.remove(atom);

        let parts = [from, to, terms.truth(true), terms.number(1)];
        let (ones, ordered) = (terms.fold(Fold::Sum, x, parts), terms.at_most(from, to));
        let equation = terms.equal(length, ones);
        let counted = Difference::new(self.goal, ordered, equation)?;
        let counted = self.normalize(counted)?;
        let sum = counted.monomials().iter().position(|monomial| monomial.dimension == 1)?;
        let counted = self.count(&counted, sum)?.merge(&self.goal.terms);
        self.compare(&counted).ok()?;
        let terms = &mut self.goal.terms;
        difference.add_zero(
            terms,
            (Some(at), ordered),
            (multiple.coefficient, multiple.atoms),
            (length, ones),
        )
    }
}

fn is_idle(terms: &Terms, monomial: &Monomial, x: Term) -> bool {
    monomial.atoms.iter().all(|&atom| !terms.mentions(atom, &[x]))
}
