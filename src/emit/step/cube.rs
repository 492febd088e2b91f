//! A step on a plain cube.
//!
//! It becomes a rule for one processor, which the runtime wraps in loops, and a call that queues
//! it. In outline, `for m in 0..q { A <- A + A(p^(m)); }` becomes:
//!
//! ```c
//! STEP_ACROSS(step_main_1, "sum.cube:4", reg_A) {
//!     next->r_A = value_add(at, own.r_A, ACROSS(r_A));
//! }
//!
//! for (int64_t v_m = 0, to = n_q; v_m < to; v_m++) {
//!     run_across(step_main_1, (scope){0}, "sum.cube:4", field_p, v_m, (traffic){reg_A, NULL});
//! }
//! ```

use std::collections::BTreeSet;

use sheaf_dsl::ir::{Sheaf, Span, Step};

use super::demand::Fetches;
use crate::body::{Body, Variable};
use crate::c;

impl Body<'_, '_> {
    /// Defines the step's rule among the helpers, and gives the statement that runs it.
    pub(super) fn cube_step(&mut self, step: &Step, span: Span) -> String {
        let name = self.helper_name("step");
        let place = self.unit.place(span);
        let mut needed = BTreeSet::new();
        let crossing = step.sheaf.as_ref().map(|sheaf| self.crossing(sheaf, &mut needed));
        let (rule, used) = self.in_own_function(|body| body.cube_rule(step));
        let fetches = Fetches::of(self.unit.machine, step);
        let reads = self.unit.register_set(fetches.sources.iter().map(|source| source.register));
        let demand = self.cube_demand(&fetches, &place, &reads, &mut needed);
        self.sheaf = None;

        let writes = step.assignments.iter().map(|assignment| assignment.register);
        self.helpers += &format!(
            "{}{}({name}, {place}, {}) {{\n{}}}\n\n",
            c::comment(self.unit.program.text(span)),
            if crossing.is_some() { "STEP_ACROSS" } else { "STEP" },
            self.unit.register_set(writes),
            c::indent(&(self.unpack(&used) + &rule)),
        );
        needed.extend(used);
        let scope = self.pack(&needed);
        let Some((runner, sheaf)) = crossing else { return format!("run({name}, {scope});\n") };

        self.unit.registers_sent.extend(fetches.sources.iter().map(|source| source.register));
        format!("{runner}({name}, {scope}, {place}, {sheaf}, (traffic){{{reads}, {demand}}});\n")
    }

    /// Defines the function that tells which registers are read across, unless all of them always are.
    fn cube_demand(
        &mut self,
        fetches: &Fetches,
        place: &str,
        reads: &str,
        needed: &mut BTreeSet<Variable>,
    ) -> String {
        if fetches.sources.iter().all(|source| source.demands.iter().any(|demand| demand.gates.is_empty())) {
            return "NULL".into();
        }
        let (tests, used) = self.in_own_function(|body| {
            let mut tests = String::new();
            for source in &fetches.sources {
                let note = format!("reads |= {};\n", body.unit.register_set([source.register]));
                for demand in &source.demands {
                    let gates = demand.gates.iter().rev();
                    tests +=
                        &gates.fold(note.clone(), |inside, gate| body.gate(gate, None, &c::indent(&inside)));
                }
            }
            tests
        });
        let name = self.helper_name("wants");
        let code = c::indent(&format!("{}uint64_t reads = 0;\n{tests}return reads;\n", self.unpack(&used)));
        self.helpers += &format!("DEMAND({name}, {place}, {reads}) {{\n{code}}}\n\n");
        needed.extend(used);
        name
    }

    /// The runtime function that runs a step across this sheaf, and its arguments for the sheaf.
    fn crossing(&mut self, sheaf: &Sheaf, needed: &mut BTreeSet<Variable>) -> (&'static str, String) {
        self.may_fail = false;
        let (bit, used) = self.in_own_function(|body| body.expr(&sheaf.bit).text);
        self.sheaf = Some((sheaf.field, bit.clone()));
        let field = format!("field_{}", self.unit.fields[sheaf.field.0]);
        if !self.may_fail {
            self.used.extend(used);
            return ("run_across", format!("{field}, {bit}"));
        }
        let finder = self.helper_name("bit");
        let code = c::indent(&format!("{}return {bit};\n", self.unpack(&used)));
        self.helpers += &format!("static int64_t {finder}(site at, UNUSED scope s) {{\n{code}}}\n\n");
        needed.extend(used);
        ("try_across", format!("{field}, {finder}"))
    }

    fn cube_rule(&mut self, step: &Step) -> String {
        let guard = step.guard.as_ref().map(|guard| self.expr(guard).text);
        let mut code = String::new();
        for assignment in &step.assignments {
            let value = self.expr(&assignment.value).text;
            code += &format!("next->r_{} = {value};\n", self.unit.registers[assignment.register.0]);
        }
        match guard {
            Some(guard) => format!("if ({guard}) {{\n{}}}\n", c::indent(&code)),
            None => code,
        }
    }
}
