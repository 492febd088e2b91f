//! Runs a procedure on the cube, and notes each value that a step makes and what it is made from.
//!
//! To learn what a value is made from, its expression is evaluated on registers that a [`Spy`]
//! watches. In `A ← if p[m] = 0 then A else A(p^(m))`, one processor so reads only its own `A`, and
//! its neighbour only the one across.

use rustc_hash::FxHashMap;
use sheaf_dsl::ir::{Claim, FileId, Program, Span};

use super::numbering::Numbering;
use super::spy::Spy;
use super::{MAX_CELLS, MAX_STEPS, MAX_VALUE_BYTES, data, networks, too_large};
use sheaf_machine::control::Site;
use sheaf_machine::describe::{equations, relation_words, shown};
use sheaf_machine::eval::Place;
use sheaf_machine::network::{Footprint, Network, registers_used};
use sheaf_machine::plain::Plain;
use sheaf_machine::{
    Column, Evaluator, Failure, Fallible, Int, Issued, Processors, Session, Topology, Value,
};

pub struct Recorder<'a, 'p> {
    evaluator: &'a Evaluator<'p>,
    engine: Plain<'a, 'p>,
    spy: Spy,
    values: Numbering<String>,
    value_bytes: usize,
    read_sets: Numbering<Vec<data::Read>>,
    files: Numbering<FileId>,
    places: FxHashMap<Span, data::Place>,
    start: Vec<Vec<usize>>,
    steps: Vec<data::Step>,
    footprints: Vec<Footprint>,
    /// What the failing claim or step read.
    blamed: Vec<data::Cell>,
}

impl<'a, 'p> Recorder<'a, 'p> {
    pub fn new(session: &'a Session<'p>) -> Fallible<Recorder<'a, 'p>> {
        let mut recorder = Recorder {
            evaluator: &session.evaluator,
            engine: Plain::new(&session.evaluator, session.start.clone())?,
            spy: Spy::default(),
            values: Numbering::default(),
            value_bytes: 0,
            read_sets: Numbering::default(),
            files: Numbering::default(),
            places: FxHashMap::default(),
            start: vec![],
            steps: vec![],
            footprints: vec![],
            blamed: vec![],
        };
        for column in &session.start {
            let numbers = column.iter().map(|value| recorder.number(&value)).collect::<Fallible<_>>()?;
            recorder.start.push(numbers);
        }
        Ok(recorder)
    }

    /// Also gives the failure, if the program is at fault.
    pub fn run(mut self, session: &Session<'p>) -> Fallible<(data::Trace, Option<Box<Failure>>)> {
        let walked = session.drive(&mut self, session.evaluator.request.check, None);
        match walked.err() {
            Some(failure) if !failure.kind.refutes() => Err(failure),
            failure => Ok((self.finish(failure.as_deref())?, failure)),
        }
    }

    fn record(&mut self, issued: &Issued<'p>) -> Fallible<()> {
        let (evaluator, processors) = (self.evaluator, self.evaluator.shape.processors());
        if self.steps.len() == MAX_STEPS {
            return Err(too_large(format!("{MAX_STEPS} steps")));
        }
        if (self.steps.len() + 1) * processors as usize * self.start.len() > MAX_CELLS {
            return Err(too_large(format!("{MAX_CELLS} values, counted as steps × processors × registers")));
        }
        let watched = self.spy.watch(&self.engine.registers()?);
        let frame = &mut issued.site.frame.clone();
        let neighbour = |address: u64| issued.sheaf.map_or(address, |bit| address ^ (1 << bit));
        if let Err(failure) = self.engine.step(issued.clone()) {
            let address = failure.address.unwrap_or(0);
            let addresses = issued.places_on_cube(address);
            let _ = issued.at(evaluator, frame, &watched, addresses, &mut vec![]);
            self.blamed = self.spy.take();
            return Err(failure);
        }

        // The step is known to succeed; it is evaluated again, part by part, to see what each reads.
        let assignments = &issued.step.assignments;
        let write = |register| data::Write { register, values: vec![], reads: vec![] };
        let mut step = data::Step {
            place: self.place(issued.span),
            procedure: evaluator.program[frame.item].name.clone(),
            counters: equations(&frame.named_values(evaluator.program)),
            sheaf: issued.sheaf,
            readers: vec![],
            active: vec![],
            writes: assignments.iter().map(|assignment| write(assignment.register.0)).collect(),
        };
        for address in 0..processors {
            let across = Ok(neighbour(address));
            let place = Place { address, own: address, across, now: &watched, ..Place::SHARED };
            let guard = issued.step.guard.as_ref();
            let active = guard.map_or(Ok(true), |guard| evaluator.holds(guard, frame, &place))?;
            let mut reads_across = self.spy.take().iter().any(|cell| cell.address != address);
            for (assignment, write) in assignments.iter().zip(&mut step.writes).filter(|_| active) {
                write.values.push(self.number(&evaluator.value(&assignment.value, frame, &place)?)?);
                let read = |cell: data::Cell| data::Read {
                    register: cell.register,
                    across: cell.address != address,
                };
                let reads: Vec<_> = self.spy.take().into_iter().map(read).collect();
                reads_across |= reads.iter().any(|read| read.across);
                write.reads.push(self.read_sets.number(reads));
            }
            step.active.extend(active.then_some(address));
            step.readers.extend(reads_across.then_some(address));
        }
        self.steps.push(step);
        self.footprints.push(Footprint::new(issued.step, issued.sheaf));
        Ok(())
    }

    fn number(&mut self, value: &Value) -> Fallible<usize> {
        let (text, known) = (value.to_string(), self.values.list.len());
        let length = text.len();
        let number = self.values.number(text);
        self.value_bytes += if number == known { length } else { 0 };
        if self.value_bytes > MAX_VALUE_BYTES {
            return Err(too_large(format!("{} MiB of values", MAX_VALUE_BYTES >> 20)));
        }
        Ok(number)
    }

    fn place(&mut self, span: Span) -> data::Place {
        let program = self.evaluator.program;
        // The page's script counts UTF-16 code units.
        let units = |end| program[span.file].text[..end].encode_utf16().count();
        let file = self.files.number(span.file);
        *self.places.entry(span).or_insert_with(|| {
            let (start, end) = (units(span.start), units(span.end));
            data::Place { file, line: program.line(span), start, end }
        })
    }

    fn finish(mut self, failure: Option<&Failure>) -> Fallible<data::Trace> {
        let Evaluator { request, program, machine, shape, .. } = self.evaluator;
        let item = &program[request.item];
        let entry = self.place(item.span);
        let failure = failure.map(|failure| data::Failure {
            message: failure.message.replace('`', ""),
            place: self.place(failure.span.or(failure.within).unwrap_or(item.span)),
            address: failure.address,
            counters: equations(&failure.counters),
            found: failure.found.as_ref().map(shown),
            expected: failure
                .expected
                .as_ref()
                .map(|value| format!("{}{}", relation_words(failure.relation), shown(value))),
            cells: std::mem::take(&mut self.blamed),
        });
        let registers = registers_used(program, request.item);
        let network = |topology| {
            networks::lay_out(Network::new(topology, shape.bits), registers.clone(), &self.footprints)
        };
        let fields = machine.fields.iter().zip(&shape.fields).map(|(field, bits)| data::Field {
            name: field.name.clone(),
            offset: bits.offset,
            width: bits.width,
        });
        Ok(data::Trace {
            procedure: item.name.clone(),
            settings: settings(self.evaluator),
            topology: request.topology,
            bits: shape.bits,
            fields: fields.collect(),
            registers: machine.registers.iter().map(|register| register.name.clone()).collect(),
            files: self.files.list.iter().map(|&file| source(program, file)).collect(),
            networks: Topology::ALL.into_iter().map(network).collect::<Fallible<_>>()?,
            entry,
            values: self.values.list,
            read_sets: self.read_sets.list,
            start: self.start,
            steps: self.steps,
            failure,
        })
    }
}

impl<'p> Processors<'p> for Recorder<'_, 'p> {
    fn step(&mut self, issued: Issued<'p>) -> Fallible<()> {
        self.record(&issued)
    }

    fn registers(&mut self) -> Fallible<Vec<Column>> {
        self.engine.registers()
    }

    fn note_failed_claim(&mut self, claim: &'p Claim, site: &Site<'p>, place: Place) {
        let frame = &mut site.frame.clone();
        let culprit = self.evaluator.culprit(&claim.value, frame, &place, &mut Vec::new());
        let watched = self.spy.watch(place.now);
        let _ = self.evaluator.holds(culprit, frame, &Place { now: &watched, ..place });
        self.blamed = self.spy.take();
    }
}

fn source(program: &Program, file: FileId) -> data::File {
    data::File { name: program[file].name.clone(), text: program[file].text.clone() }
}

fn settings(evaluator: &Evaluator) -> String {
    let request = evaluator.request;
    let item = &request.program[request.item];
    let sizes = evaluator.machine.sizes.iter().zip(&request.sizes);
    let sizes = sizes.map(|(size, &value)| (size.name.clone(), Int::from(value).into()));
    let args =
        item.params().iter().zip(&request.args).map(|(param, value)| (param.name.clone(), value.clone()));
    let processors = evaluator.shape.processors();
    let parts = [
        equations(&sizes.chain(args).collect::<Vec<_>>()),
        format!("{processors} processor{}", if processors == 1 { "" } else { "s" }),
        item.carrier.map(|_| format!("over {}", request.algebra)).unwrap_or_default(),
    ];
    parts.into_iter().filter(|part| !part.is_empty()).collect::<Vec<_>>().join(" · ")
}
