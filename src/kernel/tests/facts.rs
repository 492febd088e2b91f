//! The facts and the constructors of terms, against plain arithmetic. A second solver cannot catch a
//! false fact; these tests can.

use sheaf_dsl::ir::Fold;

use super::evaluate::{PRIME, Valuation};
use crate::{Op, Sort, Term, Terms, facts};

/// Every way to give each variable a value from the range.
fn valuations<'a>(terms: &'a Terms, variables: &[Term], range: std::ops::Range<i128>) -> Vec<Valuation<'a>> {
    let extend = |ways: Vec<Vec<(Term, i128)>>, &variable: &Term| {
        ways.iter()
            .flat_map(|way| range.clone().map(move |value| [&way[..], &[(variable, value)]].concat()))
            .collect()
    };
    variables
        .iter()
        .fold(vec![vec![]], extend)
        .into_iter()
        .map(|variables| Valuation { terms, variables })
        .collect()
}

fn always(terms: &Terms, variables: &[Term], range: std::ops::Range<i128>, formula: Term) -> bool {
    valuations(terms, variables, range).iter().all(|valuation| valuation.holds(formula))
}

fn integers<const N: usize>(terms: &mut Terms) -> [Term; N] {
    [(); N].map(|()| terms.variable(Sort::Int))
}

#[test]
fn the_facts_about_integers_hold_on_small_numbers() {
    for &(name, letters, schema) in facts::ARITHMETIC {
        let mut terms = Terms::new();
        let variables = &integers::<4>(&mut terms)[..letters];
        let range = if letters < 4 { -9..18 } else { -4..7 };
        let fact = schema(&mut terms, variables).formula(&terms);
        assert!(always(&terms, variables, range, fact), "{name}");
    }
}

/// With numbers for letters the constructors do the arithmetic, so this tests them too.
#[test]
fn the_facts_about_integers_hold_of_numerals() {
    let mut random = fastrand::Rng::with_seed(1);
    for &(name, letters, schema) in facts::ARITHMETIC {
        for _ in 0..300 {
            let mut terms = Terms::new();
            let [x] = integers(&mut terms);
            let values: Vec<_> = (0..letters)
                .map(|_| if random.u8(..4) == 0 { x } else { terms.number(random.i32(-5..10)) })
                .collect();
            let fact = schema(&mut terms, &values).formula(&terms);
            assert!(always(&terms, &[x], -3..9, fact), "{name}");
        }
    }
}

#[test]
fn the_evaluation_turns_down_false_facts() {
    let mut terms = Terms::new();
    let [v, m] = integers(&mut terms);
    let unguarded = formula!(terms; pow2(m + 1) == (2 * pow2(m)));
    let unbounded = formula!(terms; low(v, m) <= v);
    assert!(!always(&terms, &[v, m], -2..5, unguarded) && !always(&terms, &[v, m], -2..5, unbounded));
}

/// A random integer term, and the same with no constructor's simplifications.
fn random_term(terms: &mut Terms, random: &mut fastrand::Rng, variables: &[Term], depth: u32) -> [Term; 2] {
    if depth == 0 || random.u8(..5) == 0 {
        return [if random.bool() {
            variables[random.usize(..variables.len())]
        } else {
            terms.number(random.i32(-2..5))
        }; 2];
    }
    let ([a, plain_a], [b, plain_b]) =
        (random_term(terms, random, variables, depth - 1), random_term(terms, random, variables, depth - 1));
    let [level, plain_level] = random_term(terms, random, variables, 0);
    let sum = |scales: [i32; 3]| Op::Linear(scales.map(Into::into).into());
    let (built, op, parts) = match random.u8(..9) {
        0 => (terms.add(a, b), sum([1, 1, 0]), vec![plain_a, plain_b]),
        1 => (terms.subtract(a, b), sum([1, -1, 0]), vec![plain_a, plain_b]),
        2 => (terms.multiply(a, b), Op::Product, vec![plain_a, plain_b]),
        3 => (terms.div(a, b), Op::Div, vec![plain_a, plain_b]),
        4 => (terms.modulo(a, b), Op::Mod, vec![plain_a, plain_b]),
        5 => (terms.low(a, level), Op::Low, vec![plain_a, plain_level]),
        6 => (terms.pow2(level), Op::Pow2, vec![plain_level]),
        7 => (terms.flip(a, level), Op::Flip, vec![plain_a, plain_level]),
        _ => {
            let tests = [
                (terms.equal(a, b), Op::Equal, vec![plain_a, plain_b]),
                (terms.not_negative(a), Op::NotNegative, vec![plain_a]),
                (terms.bit(b, level), Op::Bit, vec![plain_b, plain_level]),
            ];
            let [first, second] = [(); 2].map(|()| tests[random.usize(..3)].clone());
            let (plain_first, plain_second) =
                (terms.node(first.1, first.2, Sort::Bool), terms.node(second.1, second.2, Sort::Bool));
            let (denied, first, second) =
                (terms.node(Op::Not, vec![plain_second], Sort::Bool), first.0, second.0);
            let case = terms.node(Op::And, vec![plain_first, denied], Sort::Bool);
            (formula!(terms; choose(first && (!second), a, level)), Op::If, vec![case, plain_a, plain_level])
        }
    };
    [built, terms.node(op, parts, Sort::Int)]
}

#[test]
fn constructors_keep_the_value() {
    let mut random = fastrand::Rng::with_seed(2);
    for _ in 0..3000 {
        let mut terms = Terms::new();
        let variables = integers::<2>(&mut terms);
        let both = random_term(&mut terms, &mut random, &variables, 3);
        let same = terms.node(Op::Equal, both.into(), Sort::Bool);
        assert!(always(&terms, &variables, -2..4, same));
    }
}

#[test]
fn multiples_of_a_power_lie_apart() {
    let (mut random, mut accepted) = (fastrand::Rng::with_seed(3), 0);
    for _ in 0..1500 {
        let mut terms = Terms::new();
        let variables @ [v, m, k] = integers(&mut terms);
        let [other, _] = random_term(&mut terms, &mut random, &variables, 2);
        let pieces = [
            v,
            formula!(terms; v - low(v, k)),
            formula!(terms; other - low(other, m)),
            formula!(terms; flip(v, k) - v),
            formula!(terms; v * pow2(k)),
            formula!(terms; 4 * v),
            terms.pow2(m),
            terms.number(2),
        ];
        let [a, b] = [(); 2].map(|()| (random.i32(-2..3), pieces[random.usize(..pieces.len())]));
        let (term, level) =
            (terms.total([a, b], 0), if random.bool() { m } else { terms.number(random.i32(0..4)) });
        if let Some(fact) = facts::multiple(&mut terms, term, level, 3) {
            accepted += 1;
            assert!(always(&terms, &variables, -2..5, fact.formula(&terms)));
        }
    }
    assert!(accepted > 500);
}

#[test]
fn the_facts_about_folds_and_quantifiers_hold() {
    let mut terms = Terms::new();
    let variables @ [from, to, y] = integers(&mut terms);
    let ([x], table, yes) = (integers(&mut terms), terms.symbol(), terms.truth(true));
    let (entry, filter) = (terms.apply(table, vec![x, y], Sort::Int), formula!(terms; low(x, 1) == y));
    let mut all = vec![];
    for fold in [Fold::Sum, Fold::Product, Fold::Max, Fold::Min] {
        let [whole, filtered] = [yes, filter].map(|filter| terms.fold(fold, x, [from, to, filter, entry]));
        all.push(facts::last_value(&mut terms, whole).unwrap().0);
        assert!(facts::last_value(&mut terms, filtered).is_none());
        all.extend([whole, filtered].into_iter().filter_map(|fold| facts::extreme(&mut terms, fold)));
    }
    let small = formula!(terms; within(x, from, to) => (entry < 8));
    let forall = terms.forall(&[x], small);
    all.extend([facts::instance(&mut terms, forall, &[y]).0, facts::witness(&mut terms, forall).0]);
    assert_eq!(all.len(), 10);
    assert!(all.iter().all(|fact| always(&terms, &variables, -2..4, fact.formula(&terms))));
}

#[test]
fn the_laws_of_a_field_hold_in_one() {
    let mut terms = Terms::new();
    let [a, b] = [(); 2].map(|()| terms.variable(Sort::Carrier));
    for term in [terms.multiply(a, b), terms.inverse(a), formula!(terms; inverse(a * b)), a] {
        let law = facts::field(&mut terms, term).formula(&terms);
        assert!(always(&terms, &[a, b], 0..PRIME, law));
    }
}

/// What a fact says when one of its conditions is left out.
fn false_twin(terms: &mut Terms, fact: facts::Fact, left_out: impl Fn(&Terms, Term) -> bool) -> Term {
    let denied = terms.not(fact.formula(terms));
    let mut conditions = terms.conjuncts(denied);
    let at = conditions.iter().position(|&condition| left_out(terms, condition)).unwrap();
    conditions.remove(at);
    let all = terms.and(conditions);
    terms.not(all)
}

fn is_quantifier(terms: &Terms, term: Term) -> bool {
    terms[term].op == Op::Forall
}

fn is_bound(terms: &Terms, term: Term) -> bool {
    terms[term].op == Op::NotNegative
}

#[test]
fn folds_split_and_compare_only_under_their_conditions() {
    let mut terms = Terms::new();
    let variables @ [from, to, y] = integers(&mut terms);
    let [x] = integers(&mut terms);
    let (yes, odd) = (terms.truth(true), formula!(terms; low(x, 1) == 1));
    let (value, other_value) = (formula!(terms; x - y), formula!(terms; max(x, 0) - y));
    let mut cases = Vec::new();
    for fold in [Fold::Sum, Fold::Product] {
        for filter in [yes, odd] {
            let whole = terms.fold(fold, x, [from, to, filter, value]);
            let other = terms.fold(fold, x, [y, to, yes, other_value]);
            let split = facts::split(&mut terms, whole, y).unwrap().0;
            cases.push((split, false_twin(&mut terms, split, is_bound)));
            let same = facts::same_values(&mut terms, whole, other).unwrap();
            cases.push((same, false_twin(&mut terms, same, is_quantifier)));
        }
    }
    let sum = terms.fold(Fold::Sum, x, [from, to, yes, value]);
    for sign in facts::signs(&mut terms, sum).unwrap() {
        cases.push((sign, false_twin(&mut terms, sign, is_quantifier)));
    }
    for (fact, twin) in cases {
        assert!(always(&terms, &variables, -2..4, fact.formula(&terms)));
        assert!(!always(&terms, &variables, -2..4, twin));
    }

    // An empty maximum is some value, and a sum is no product.
    let [max, product] = [Fold::Max, Fold::Product].map(|fold| terms.fold(fold, x, [from, to, yes, value]));
    assert!(facts::split(&mut terms, max, y).is_none() && facts::same_values(&mut terms, max, max).is_none());
    assert!(
        facts::same_values(&mut terms, sum, product).is_none() && facts::signs(&mut terms, product).is_none()
    );
}

#[test]
fn values_of_the_carrier_have_no_order() {
    let mut terms = Terms::new();
    let [x, n] = integers(&mut terms);
    let (value, yes) = (terms.variable(Sort::Carrier), terms.truth(true));
    let sum = terms.fold(Fold::Sum, x, [n, n, yes, value]);
    let equation = terms.equal(sum, value);
    assert!(facts::signs(&mut terms, sum).is_none() && facts::margin(&mut terms, equation).is_none());
}

#[test]
fn a_sum_of_distinct_powers_has_their_bits() {
    let mut terms = Terms::new();
    let variables @ [from, to, v, lowest] = integers(&mut terms);
    let [x] = integers(&mut terms);
    let (yes, width) = (terms.truth(true), terms.number(3));
    // Only the first two places are their own inverses.
    for level in [x, formula!(terms; 2 - x), formula!(terms; div(x, 2)), formula!(terms; x + 1)] {
        for digit in [formula!(terms; indicator(bit(v, x))), v] {
            let value = formula!(terms; digit * pow2(level));
            let sum = terms.fold(Fold::Sum, x, [from, to, yes, value]);
            let place = terms.lambda(&[x], level);
            let fact = facts::numeral(&mut terms, sum, [place, place], [lowest, width]).unwrap().0;
            assert!(always(&terms, &variables, -1..5, fact.formula(&terms)));
            let twin = false_twin(&mut terms, fact, is_quantifier);
            assert!(!always(&terms, &variables, -1..4, twin));
        }
    }
}

#[test]
fn numbers_with_the_same_bits_agree() {
    let mut terms = Terms::new();
    let variables @ [u, v, width] = integers(&mut terms);
    let fact = facts::same_bits(&mut terms, u, v, width);
    assert!(always(&terms, &variables, -3..6, fact.formula(&terms)));
    let twin = false_twin(&mut terms, fact, is_quantifier);
    assert!(!always(&terms, &variables, -3..6, twin));
}

#[test]
fn the_laws_of_powers_hold() {
    for sort in [Sort::Int, Sort::Carrier] {
        let mut terms = Terms::new();
        let [a, b] = integers(&mut terms);
        let w = terms.variable(sort);
        let exponents = facts::exponents(&mut terms, w, a, b);
        for fact in [exponents, facts::alternation(&mut terms, a, sort).0] {
            assert!(always(&terms, &[w, a, b], -3..5, fact.formula(&terms)));
        }
        let twin = false_twin(&mut terms, exponents, is_bound);
        assert!(!always(&terms, &[w, a, b], -3..5, twin));
    }
}

#[test]
fn induction_needs_its_start_its_step_and_its_direction() {
    let mut terms = Terms::new();
    let variables @ [from, to, y] = integers(&mut terms);
    let [k] = integers(&mut terms);
    let holds = formula!(terms; (k == y) || (k == (y + 1)) || (3 < k));
    let claim = terms.lambda(&[k], holds);
    let (fact, [start, step]) = facts::induction(&mut terms, claim, from, to);
    assert!(always(&terms, &variables, -2..6, fact.formula(&terms)));
    for left_out in [start, step, terms.at_most(from, to)] {
        let twin = false_twin(&mut terms, fact, |_, condition| condition == left_out);
        assert!(!always(&terms, &variables, -2..6, twin));
    }
}

#[test]
fn comparisons_are_incompatible_only_if_they_add_up_so() {
    let mut random = fastrand::Rng::with_seed(4);
    let mut accepted = 0;
    for _ in 0..4000 {
        let mut terms = Terms::new();
        let variables @ [a, b] = integers(&mut terms);
        let comparisons = [(); 2].map(|()| {
            let left = terms.total([(random.i32(1..3), a)], random.i32(-1..2));
            let (sum, nonzero) = (terms.add(a, b), formula!(terms; !(left == b)));
            let kinds = [
                terms.less(left, b),
                terms.at_most(b, left),
                terms.equal(left, b),
                terms.less(b, sum),
                nonzero,
            ];
            (random.i32(-1..3).into(), kinds[random.usize(..kinds.len())])
        });
        if let Some(fact) = facts::incompatible(&mut terms, &comparisons) {
            accepted += 1;
            assert!(always(&terms, &variables, -3..4, fact.formula(&terms)));
        }
    }
    assert!(accepted > 20);
}

#[test]
fn products_are_reordered_only_by_a_map_that_is_one_to_one() {
    let mut terms = Terms::new();
    let [x, n, count, d] = integers(&mut terms);
    let table = terms.symbol();
    let (zero, all) = (terms.number(0), terms.truth(true));
    let rotation = [formula!(terms; modulo(x + d, n)), formula!(terms; modulo(x - d, n))];
    let halving = [formula!(terms; div(x, 2)), formula!(terms; 2 * x)];
    for [map, inverse] in [rotation, halving] {
        let products = [(map, count), (x, n)].map(|(place, end)| {
            let value = terms.apply(table, vec![place], Sort::Int);
            terms.fold(Fold::Product, x, [zero, end, all, value])
        });
        let maps = [map, inverse].map(|place| terms.lambda(&[x], place));
        let fact = facts::reordering(&mut terms, products, maps).formula(&terms);
        let are_equal = terms.equal(products[0], products[1]);
        assert!(always(&terms, &[n, count, d], -1..6, fact));
        assert!(!always(&terms, &[n, count, d], -1..6, are_equal));
    }
}
