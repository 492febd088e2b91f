//! Proposes changes of variables after which like monomials meet at the same points. These shift,
//! reflect and swap sums, and place a single term inside a sum.

use super::bits::cofactor;
use super::normalize::bounds;
use super::unify::{applications, solve};
use sheaf_kernel::formula;
use sheaf_kernel::{Difference, Monomial, Sort, Term, Terms, head};

/// Products of more applications are matched in one order only.
const MAX_PAIRINGS: usize = 24;

#[derive(Clone, Copy, PartialEq)]
pub enum Alignment {
    /// Variables are only permuted, and missing ones put where the arguments say.
    Plain,
    /// Variables are also shifted, reflected and stretched.
    Shifted,
    /// A missing variable is put at the last value of a sum's range, or at its first.
    AtEnd,
    AtStart,
}

pub const ALIGNMENTS: [Alignment; 4] =
    [Alignment::Plain, Alignment::Shifted, Alignment::AtEnd, Alignment::AtStart];

/// Monomials keep their places.
pub fn align(terms: &mut Terms, original: &Difference, alignment: Alignment) -> Option<Difference> {
    let (monomials, variables, mut difference) =
        (original.monomials(), original.variables(), original.clone());
    let kinds: Vec<_> = monomials.iter().map(|monomial| kind(terms, monomial, alignment)).collect();
    for (at, monomial) in monomials.iter().enumerate() {
        let like = (0..monomials.len()).filter(|&other| kinds[other] == kinds[at]);
        let model = &monomials[like.rev().max_by_key(|&other| {
            (monomials[other].dimension, !is_strided(terms, variables, &monomials[other]))
        })?];
        let own = &variables[..monomial.dimension];
        if model.dimension == 0 || model == monomial {
            continue;
        }
        let change = match alignment {
            Alignment::Plain | Alignment::Shifted => matching(terms, variables, monomial, model, alignment),
            _ if model.dimension != monomial.dimension + 1 => None,
            Alignment::AtEnd | Alignment::AtStart => {
                let conjuncts = terms.conjuncts(model.condition);
                let range = bounds(terms, variables[monomial.dimension], &conjuncts);
                let longest = longest_range(
                    terms,
                    variables,
                    monomials,
                    model.dimension,
                    alignment,
                    range.from,
                    range.to,
                );
                longest.map(|point| (own.to_vec(), [own, &[point]].concat()))
            }
        };
        if let Some((old, new)) = change.filter(|(old, new)| old != own || new != own) {
            difference = difference.reindex(terms, at, &old, &new)?;
        }
    }
    Some(difference)
}

/// Whether a monomial reads at a multiple of a variable.
fn is_strided(terms: &Terms, variables: &[Term], monomial: &Monomial) -> bool {
    let arguments = anchors(terms, monomial).into_iter().flat_map(|call| terms[call].parts.clone());
    arguments.flat_map(|argument| terms.summands(argument).0).any(|(scale, part)| {
        terms.factors(part).iter().any(|factor| variables.contains(factor))
            && (scale.magnitude() > &1u8.into() || !variables.contains(&part))
    })
}

/// The `x` at which `stride * x + offset`, given as `value`, equals `target`, if it ever does.
fn unstride(terms: &mut Terms, variables: &[Term], x: Term, value: Term, target: Term) -> Option<Term> {
    let stride = cofactor(terms, value, x);
    let offset = formula!(terms; value - (stride * x));
    (offset != value && !terms.mentions(stride, variables) && !terms.mentions(offset, variables))
        .then(|| formula!(terms; div(target - offset, stride)))
}

/// The last or first value of a range, or of another monomial's if that is plainly longer.
fn longest_range(
    terms: &mut Terms,
    variables: &[Term],
    monomials: &[Monomial],
    dimension: usize,
    alignment: Alignment,
    mut from: Vec<Term>,
    mut to: Vec<Term>,
) -> Option<Term> {
    for monomial in monomials.iter().filter(|monomial| monomial.dimension == dimension) {
        let conjuncts = terms.conjuncts(monomial.condition);
        let range = bounds(terms, variables[dimension - 1], &conjuncts);
        from.extend(range.from);
        to.extend(range.to);
    }
    let at_end = alignment == Alignment::AtEnd;
    let edge = if at_end { to } else { from }.into_iter().reduce(|best, other| {
        let further = if at_end { terms.less(best, other) } else { terms.less(other, best) };
        if terms.as_truth(further) == Some(true) { other } else { best }
    })?;
    Some(terms.offset(edge, -i32::from(at_end)))
}

/// Monomials of one kind are aligned with each other.
fn kind(terms: &Terms, monomial: &Monomial, alignment: Alignment) -> Vec<impl Ord + use<>> {
    let counts = |&&atom: &&Term| {
        terms[atom].sort == Sort::Carrier
            || matches!(alignment, Alignment::Plain | Alignment::Shifted)
                && super::rules::is_atom(terms, atom)
    };
    let mut heads: Vec<_> = monomial.atoms.iter().filter(counts).map(|&atom| head(terms, atom)).collect();
    heads.sort();
    heads
}

/// The applications that tell where a monomial sits.
fn anchors(terms: &Terms, monomial: &Monomial) -> Vec<Term> {
    let in_atoms = applications(terms, &monomial.atoms);
    if in_atoms.is_empty() { applications(terms, &[monomial.condition]) } else { in_atoms }
}

/// The change of variables under which most of a monomial's arguments are those of the model.
fn matching(
    terms: &mut Terms,
    variables: &[Term],
    monomial: &Monomial,
    model: &Monomial,
    alignment: Alignment,
) -> Option<(Vec<Term>, Vec<Term>)> {
    let (own, theirs) = (&variables[..monomial.dimension], &variables[..model.dimension]);
    let apart: Vec<_> = theirs.iter().map(|_| terms.variable(Sort::Int)).collect();
    let (these, those) = (anchors(terms, monomial), anchors(terms, model));
    let mut best: Option<(usize, Vec<Term>, Vec<Term>)> = None;
    for pairing in pairings(terms, &those, &these) {
        let arguments = pairing
            .into_iter()
            .flat_map(|(a, b)| terms[a].parts.clone().into_iter().zip(terms[b].parts.clone()));
        let mut pairs: Vec<_> = arguments.filter(|&(a, _)| terms[a].sort == Sort::Int).collect();
        pairs.iter_mut().for_each(|pair| pair.0 = terms.substitute(pair.0, theirs, &apart));
        // Pairs in which both sides vary say more than those in which one does.
        pairs.sort_by_key(|&(_, b)| !terms.mentions(b, own));
        let mut new = vec![None; apart.len()];
        let varying: Vec<_> = pairs.iter().copied().filter(|&(_, b)| terms.mentions(b, own)).collect();
        solve(terms, &apart, &mut new, &varying);
        solve(terms, &apart, &mut new, &pairs);
        // A variable that no argument mentions stays where it is.
        let spare: Vec<_> = own
            .iter()
            .copied()
            .filter(|&x| !new.iter().flatten().any(|&value| terms.mentions(value, &[x])))
            .collect();
        new.iter_mut().filter(|value| value.is_none()).zip(spare).for_each(|(value, x)| *value = Some(x));
        let Some(new) = new.into_iter().collect::<Option<Vec<_>>>() else { continue };
        let mut old = vec![None; own.len()];
        solve(terms, own, &mut old, &new.iter().copied().zip(apart.iter().copied()).collect::<Vec<_>>());
        for (old, &x) in old.iter_mut().zip(own).filter(|(old, _)| old.is_none()) {
            *old =
                new.iter().zip(&apart).find_map(|(&value, &target)| unstride(terms, own, x, value, target));
        }
        let Some(old) = old.into_iter().collect::<Option<Vec<_>>>() else { continue };
        if alignment == Alignment::Plain && old.iter().any(|value| !apart.contains(value)) {
            continue;
        }
        let score = pairs.iter().filter(|&&(a, b)| terms.substitute(a, &apart, &new) == b).count() * 2
            + usize::from(new.starts_with(own));
        if best.as_ref().is_none_or(|(most, ..)| score > *most) {
            best = Some((
                score,
                old.into_iter().map(|value| terms.substitute(value, &apart, theirs)).collect(),
                new,
            ));
        }
    }
    best.map(|(_, old, new)| (old, new))
}

/// Ways to pair applications of the same symbol, each at most once.
fn pairings(terms: &Terms, these: &[Term], those: &[Term]) -> Vec<Vec<(Term, Term)>> {
    let mut ways = vec![vec![]];
    for &this in these {
        let extend = |way: Vec<(Term, Term)>| {
            let free = those
                .iter()
                .filter(|&&that| terms[that].op == terms[this].op && way.iter().all(|pair| pair.1 != that));
            let longer: Vec<_> = free.map(|&that| [&way[..], &[(this, that)]].concat()).collect();
            if longer.is_empty() { vec![way] } else { longer }
        };
        ways = ways.into_iter().flat_map(extend).take(MAX_PAIRINGS).collect();
    }
    ways
}
