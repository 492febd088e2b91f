//! Runs a procedure, and notes each value that a step makes and what it is made from.
//!
//! To learn what a value is made from, its expression is evaluated on registers that a [`Spy`]
//! watches. In `A ← if p[m] = 0 then A else A(p^(m))`, one processor so reads only its own `A`, and
//! its neighbour only the one across.

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;
use sheaf_dsl::ir::{Claim, FileId, Program, RegisterId, Span};

use super::columns::Columns;
use super::numbering::Numbering;
use super::spy::Spy;
use super::{MAX_CELLS, MAX_STEPS, MAX_VALUE_BYTES, data, networks, too_large};
use sheaf_machine::control::Site;
use sheaf_machine::describe::{equations, relation_words, shown};
use sheaf_machine::eval::{Frame, Place};
use sheaf_machine::network::{Footprint, Network, registers_used};
use sheaf_machine::{
    Column, Evaluator, Failure, Fallible, Int, Issued, Processors, Session, Topology, Value,
};

pub struct Recorder<'a, 'p> {
    evaluator: &'a Evaluator<'p>,
    engine: Box<dyn Processors<'p> + 'a>,
    columns: Columns,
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
            columns: Columns::new(&session.evaluator)?,
            engine: session.plain_engine()?,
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
        recorder.start = vec![Vec::new(); recorder.columns.names.len()];
        for (register, values) in session.start.iter().enumerate() {
            for (cell, value) in (0..).zip(values.iter()) {
                let column = recorder.columns.place(RegisterId(register), cell).register;
                let number = recorder.number(&value)?;
                recorder.start[column].push(number);
            }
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
        let counters = equations(&frame.named_values(evaluator.program));
        if let Err(failure) = self.engine.step(issued.clone()) {
            let _ = self.watch(issued, frame, &watched, failure.address.unwrap_or(0), &mut BTreeMap::new());
            self.blamed = self.take_reads();
            return Err(failure);
        }

        // The step is known to succeed; it is evaluated again, part by part, to see what each reads.
        let mut writes = BTreeMap::new();
        let mut readers = Vec::new();
        for address in 0..processors {
            let partner = self.watch(issued, frame, &watched, address, &mut writes)?;
            readers.extend(partner.map(|partner| [address, partner]));
        }
        let step = data::Step {
            place: self.place(issued.span),
            procedure: evaluator.program[frame.item].name.clone(),
            counters,
            sheaf: issued.sheaf,
            anchor: issued.step.assignments[0].register.0,
            readers,
            writes: writes.into_values().collect(),
        };
        self.steps.push(step);
        self.footprints.push(Footprint::new(issued.step, issued.sheaf));
        Ok(())
    }

    /// Adds what one processor writes to `writes`, by column. Gives the other processor that it reads.
    fn watch(
        &mut self,
        issued: &Issued<'p>,
        frame: &mut Frame<'p>,
        registers: &[Column],
        address: u64,
        writes: &mut BTreeMap<usize, data::Write>,
    ) -> Fallible<Option<u64>> {
        let evaluator = self.evaluator;
        let mut seen = Vec::new();
        issued.visit_entries(
            evaluator,
            frame,
            registers,
            address,
            &mut |assignment, cell, frame, place| {
                seen.extend(self.take_reads());
                let value = self.number(&evaluator.value(&assignment.value, frame, place)?)?;
                let cells = self.take_reads();
                let read = |cell: &data::Cell| data::Read {
                    register: cell.register,
                    across: cell.address != address,
                };
                let register = self.columns.place(assignment.register, cell).register;
                let write =
                    writes.entry(register).or_insert_with(|| data::Write { register, ..Default::default() });
                write.active.push(address);
                write.values.push(value);
                write.reads.push(self.read_sets.number(cells.iter().map(read).collect()));
                seen.extend(cells);
                Ok(())
            },
        )?;
        seen.extend(self.take_reads());
        Ok(seen.iter().map(|cell| cell.address).find(|&other| other != address))
    }

    fn take_reads(&self) -> Vec<data::Cell> {
        self.spy.take().into_iter().map(|(register, cell)| self.columns.place(register, cell)).collect()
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
        let (topology, networks) = if machine.is_plain_cube() {
            (request.topology.to_string(), Topology::ALL.into_iter().map(network).collect::<Fallible<_>>()?)
        } else {
            (machine.network_name().into(), vec![networks::own(self.evaluator, self.steps.len())])
        };
        let fields = machine.fields.iter().zip(&shape.fields).map(|(field, digit)| data::Field {
            name: field.name.clone(),
            count: digit.count,
            stride: digit.stride,
            offset: digit.offset,
            width: digit.width,
        });
        Ok(data::Trace {
            procedure: item.name.clone(),
            settings: settings(self.evaluator),
            topology,
            processors: shape.processors(),
            fields: fields.collect(),
            registers: self.columns.names,
            files: self.files.list.iter().map(|&file| source(program, file)).collect(),
            networks,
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
        self.blamed = self.take_reads();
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
