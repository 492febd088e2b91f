//! Every network, on either engine, must give the cube's registers or the cube's error, in as many
//! steps as `sheaf cost` says.

use std::collections::BTreeMap;

use sheaf_dsl::ir::{Carrier, ItemId, ItemKind, Program, Type};

use sheaf_cost::Cost;
use sheaf_machine::{Evaluator, Request, Topology, Value};
use sheaf_random::RandomProgram;

use crate::Engine;

/// Tells whether the run reached its end.
fn compare(request: &Request) -> bool {
    let run = |topology, engine: Engine| engine.run(&Request { topology, ..request.clone() });
    let cube = run(Topology::Cube, Engine::Plain);
    let procedure = &request.program[request.item];
    let steering = vec![true; procedure.param_count];
    let measure = Cost::new(request.program, request.item).measure(request, &steering);
    for (index, topology) in Topology::ALL.into_iter().enumerate().skip(1) {
        let expected = cube.clone().map(|mut outcome| {
            let measure = measure.as_ref().unwrap();
            assert_eq!(measure.steps, outcome.steps.into());
            outcome.network_steps = measure.networks[index].network_steps;
            outcome
        });
        for engine in [Engine::Plain, Engine::default()] {
            let text = &request.program[procedure.file].text;
            assert_eq!(run(topology, engine), expected, "{topology} {engine:?} {:?}\n{text}", request.sizes);
        }
    }
    cube.is_ok()
}

/// A request with random input for each width of address, up to `max_bits`, that the machine can have.
fn requests(program: &Program, procedure: ItemId, max_bits: u32) -> BTreeMap<u32, Request<'_>> {
    let item = &program[procedure];
    let size_count = item.machine.map_or(0, |machine| program[machine].sizes.len()) as u32;
    let choices = u64::from(max_bits) + 1;
    let mut requests = BTreeMap::new();
    for number in 0..choices.pow(size_count) {
        let sizes = (0..size_count).rev().map(|digit| number / choices.pow(digit) % choices).collect();
        let mut request = Request::new(program, procedure, sizes);
        let over = if item.carrier.is_some_and(Carrier::is_monoid) { "mat2:10007" } else { "gf:10007" };
        request.algebra = over.parse().unwrap();
        request.inputs.seed = Some(number);
        let argument = |ty| match ty {
            Type::Int | Type::Nat => Value::from(1),
            Type::Bool | Type::Carrier => request.algebra.random(ty, number),
        };
        request.args = item.params().iter().map(|param| argument(param.ty)).collect();
        if let Ok(bits) = Evaluator::up_to(&request, max_bits).map(|evaluator| evaluator.shape.bits) {
            requests.insert(bits, request);
        }
    }
    requests
}

/// Those that no other in their file calls, since a subroutine need not run at every size.
fn procedures(program: &Program) -> impl Iterator<Item = ItemId> {
    program.item_ids().filter(|&id| {
        let item = &program[id];
        matches!(item.kind, ItemKind::Procedure)
            && item.copy_of.is_none()
            && program.roots.contains(&item.file)
            && !program.items.iter().any(|other| other.file == item.file && other.uses.contains(&id))
    })
}

#[test]
fn the_examples_agree_up_to_4096_processors() {
    let program = sheaf_load::paths(&[concat!(env!("CARGO_MANIFEST_DIR"), "/../../examples")]).unwrap();
    for procedure in procedures(&program) {
        // The shuffle and the CCC run only programs for a full cube.
        if !program[program[procedure].machine.unwrap()].is_plain_cube() {
            continue;
        }
        let requests = requests(&program, procedure, 12);
        assert!(requests.contains_key(&0) && requests.contains_key(&12), "{}", program[procedure].name);
        assert!(requests.values().all(compare), "{}", program[procedure].name);
    }
}

#[test]
fn the_gcd_agrees_up_to_4096_processors() {
    let program = sheaf_load::file("sheaf:gcd/gcd.cube").unwrap();
    let requests = requests(&program, procedures(&program).next().unwrap(), 12);
    assert!(requests.keys().copied().eq(5..=12));
    assert!(requests.values().all(compare));
}

#[test]
fn random_programs_agree_from_1_to_4096_processors() {
    let mut finished = 0;
    for seed in 0..13 * 8 {
        let mut random = RandomProgram::new(seed, 12);
        let bits = seed % 13;
        random.sizes = vec![bits / 4, bits / 3, bits - bits / 4 - bits / 3];
        random.sizes.rotate_left(seed as usize % 3);
        finished += u32::from(compare(&random.request(&random.load())));
    }
    assert!((60..13 * 8).contains(&finished), "{finished} runs had no error");
}

#[test]
fn errors_are_those_of_the_cube() {
    let bodies = [
        "for m in 0..q { A ← A(p^(m)) + 1 div (p + 5 * m - 23); }",
        "for m in reverse 0..q { A ← A(p^(m)); B ← 1 div ((3 * p + m) mod 11); }",
        "for m in 0..q + 1 { A ← A(p^(m)), (p > 2); }",
        "for m in 0..q { A ← A(p^(m)); for k in 0..1 div (m - 2) { B ← A; } }",
        "for m in 0..q { A ← A(p^(m)) div (p - 3); for k in 0..1 div (m - 1) { B ← A; } }",
    ];
    for body in bodies {
        let text = format!("size q; address p: q; register A, B: int; proc main {{ {body} }}");
        let program = sheaf_load::text("test.cube", &text).unwrap();
        let requests = requests(&program, procedures(&program).next().unwrap(), 8);
        assert!(requests.values().filter(|request| !compare(request)).count() >= 4, "{body}");
    }
}
