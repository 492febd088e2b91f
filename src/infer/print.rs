//! Writes a guess in the language, so that it can be pasted into its procedure.

use sheaf_dsl::ir::{
    Argument, Claim, Expr, ExprKind, Fold, ItemId, LocalId, Machine, Moment, Notation, Operator, Over,
    Program, RegisterId, Relation,
};

use crate::notation::{field, local};

/// How tightly an expression holds together.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Binding {
    Choice,
    Implication,
    Or,
    And,
    Not,
    Comparison,
    Sum,
    Product,
    Negation,
    Power,
    Atom,
}

/// The claim as it would stand in `item`.
pub fn print(program: &Program, item: ItemId, claim: &Claim) -> String {
    let machine = crate::watch::start::machine(program, item);
    let written = program.written(&program[item].body);
    let mut printer = Printer { program, item, machine, written, bound: Vec::new() };
    let value = printer.at(&claim.value, Binding::Choice);
    match &claim.guard {
        Some(guard) => format!("{value}, ({})", printer.at(guard, Binding::Choice)),
        None => value,
    }
}

struct Printer<'p> {
    program: &'p Program,
    item: ItemId,
    machine: &'p Machine,
    /// The others need no `old`.
    written: Vec<RegisterId>,
    bound: Vec<(LocalId, String)>,
}

impl Printer<'_> {
    /// In brackets if it binds less tightly than its place needs.
    fn at(&mut self, expr: &Expr, needed: Binding) -> String {
        let (text, binding) = self.expr(expr);
        if binding < needed { format!("({text})") } else { text }
    }

    fn list<'e>(&mut self, exprs: impl IntoIterator<Item = &'e Expr>) -> String {
        let texts: Vec<String> = exprs.into_iter().map(|expr| self.at(expr, Binding::Choice)).collect();
        texts.join(", ")
    }

    fn expr(&mut self, expr: &Expr) -> (String, Binding) {
        let machine = self.machine;
        let atom = match &expr.kind {
            ExprKind::Int(number) if *number < 0.into() => return (number.to_string(), Binding::Negation),
            ExprKind::Int(number) => number.to_string(),
            ExprKind::Bool(truth) => truth.to_string(),
            ExprKind::Size(size) => machine[*size].name.clone(),
            ExprKind::Field(id) => machine[*id].name.clone(),
            ExprKind::Local(id) => self.name_of(*id),
            ExprKind::Unary(operator, operand) => {
                format!("{}({})", operator.spelling(), self.list([&**operand]))
            }
            ExprKind::Steps => "steps".to_owned(),
            ExprKind::Own(register) | ExprKind::Across(register) => machine[*register].name.clone(),
            ExprKind::Read { register, moment, address } => self.read(*register, *moment, address),
            ExprKind::Permutation(registers) => {
                let names: Vec<&str> = registers.iter().map(|&register| &*machine[register].name).collect();
                format!("permutation({})", names.join(", "))
            }
            ExprKind::Input(input, args) if args.is_empty() => self.program[*input].name.clone(),
            ExprKind::Input(input, args) => format!("{}({})", self.program[*input].name, self.list(args)),
            ExprKind::Call(function, args) => {
                let args: Vec<String> = args.iter().map(|arg| self.argument(arg)).collect();
                format!("{}({})", self.program[*function].name, args.join(", "))
            }
            ExprKind::Apply(function, args) => format!("{}({})", self.name_of(*function), self.list(args)),
            ExprKind::Neighbour(id, bit) => {
                format!("{}^({})", machine[*id].name, self.at(bit, Binding::Choice))
            }
            ExprKind::Embed(operand) => return self.expr(operand),
            ExprKind::Negate(operand) => {
                return (format!("-{}", self.at(operand, Binding::Power)), Binding::Negation);
            }
            ExprKind::Not(operand) => {
                return (format!("not {}", self.at(operand, Binding::Comparison)), Binding::Not);
            }
            ExprKind::Binary(operator, left, right) => return self.binary(*operator, left, right),
            ExprKind::Compare(relation, left, right) => {
                let (left, right) = (self.at(left, Binding::Sum), self.last(right, Binding::Sum));
                let binding = if right.starts_with("if ") { Binding::Choice } else { Binding::Comparison };
                return (format!("{left} {} {right}", relation.spelling()), binding);
            }
            ExprKind::If(condition, yes, no) => {
                let condition = self.at(condition, Binding::Implication);
                let (yes, no) = (self.at(yes, Binding::Implication), self.at(no, Binding::Choice));
                return (format!("if {condition} then {yes} else {no}"), Binding::Choice);
            }
            ExprKind::Over(over) => self.over(over),
            // No run can test one, so none is ever guessed.
            ExprKind::Quantifier(_) => self.program.text(expr.span).to_owned(),
        };
        (atom, Binding::Atom)
    }

    /// An `if` needs no brackets where nothing follows it.
    fn last(&mut self, expr: &Expr, needed: Binding) -> String {
        let (text, binding) = self.expr(expr);
        if binding < needed && !text.starts_with("if ") { format!("({text})") } else { text }
    }

    fn binary(&mut self, operator: Operator, left: &Expr, right: &Expr) -> (String, Binding) {
        let (own, of_right) = match (operator, operator.notation()) {
            (_, Notation::Call(name)) => {
                return (format!("{name}({})", self.list([left, right])), Binding::Atom);
            }
            (_, Notation::Index(_)) => {
                let is_bare = !matches!(left.kind, ExprKind::Int(_));
                let value =
                    if is_bare { self.at(left, Binding::Atom) } else { format!("({})", self.list([left])) };
                return (operator.written(&value, &self.at(right, Binding::Sum)), Binding::Atom);
            }
            (Operator::Power, _) => return (self.power(left, right), Binding::Power),
            (Operator::Or, _) => match &left.kind {
                ExprKind::Not(premise) => {
                    let text = format!(
                        "{} implies {}",
                        self.at(premise, Binding::Or),
                        self.at(right, Binding::Implication)
                    );
                    return (text, Binding::Implication);
                }
                _ => (Binding::Or, Binding::Or),
            },
            (Operator::And, _) => match self.chain(left, right) {
                Some(chain) => return (chain, Binding::Comparison),
                None => (Binding::And, Binding::And),
            },
            (Operator::Add | Operator::Subtract, _) => (Binding::Sum, Binding::Product),
            _ => (Binding::Product, Binding::Negation),
        };
        (operator.written(&self.at(left, own), &self.at(right, of_right)), own)
    }

    /// `a <= b < c`.
    fn chain(&mut self, left: &Expr, right: &Expr) -> Option<String> {
        let (ExprKind::Compare(first, a, b), ExprKind::Compare(second, same, c)) = (&left.kind, &right.kind)
        else {
            return None;
        };
        let rises = |relation: &Relation| matches!(relation, Relation::Less | Relation::LessOrEqual);
        (b == same && rises(first) && rises(second)).then(|| {
            let [a, b, c] = [a, b, c].map(|side| self.at(side, Binding::Sum));
            format!("{a} {} {b} {} {c}", first.spelling(), second.spelling())
        })
    }

    /// An integer variable before `^(` would be read as a neighbour.
    fn power(&mut self, base: &Expr, exponent: &Expr) -> String {
        let (mut text, exponent) = (self.at(base, Binding::Atom), self.at(exponent, Binding::Atom));
        let mut inner = base;
        while let ExprKind::Embed(operand) = &inner.kind {
            inner = operand;
        }
        let is_variable = matches!(
            inner.kind,
            ExprKind::Field(_) | ExprKind::Size(_) | ExprKind::Local(_) | ExprKind::Read { .. }
        );
        if is_variable && inner.ty != sheaf_dsl::ir::Type::Carrier {
            text = format!("({text})");
        }
        format!("{text}^{exponent}")
    }

    fn read(&mut self, register: RegisterId, moment: Moment, address: &[Expr]) -> String {
        let old = if moment == Moment::Entry && self.written.contains(&register) { "old " } else { "" };
        let name = &self.machine[register].name;
        let (address, index) = self.machine.split(address);
        let entry = index.map_or(String::new(), |index| format!("[{}]", self.at(index, Binding::Sum)));
        let is_own = address.iter().enumerate().all(|(index, entry)| *entry == field(index));
        if is_own {
            format!("{old}{name}{entry}")
        } else {
            format!("{old}{name}({}){entry}", self.list(address))
        }
    }

    fn over(&mut self, over: &Over) -> String {
        let (from, to) = (self.at(&over.from, Binding::Sum), self.at(&over.to, Binding::Sum));
        let name = self.bind(over.variable, &over.body);
        let body = self.at(&over.body, Binding::Choice);
        self.bound.pop();
        let function = if let Fold::Function(id) = over.fold {
            format!("{}, ", self.program[id].name)
        } else {
            String::new()
        };
        format!("{}({function}{name} in {from}..{to}: {body})", over.fold.spelling())
    }

    fn argument(&mut self, argument: &Argument) -> String {
        let Argument::Lambda { params, body } = argument else {
            return self.at(argument.expr(), Binding::Choice);
        };
        let names: Vec<String> = params.iter().map(|&param| self.bind(param, body)).collect();
        let body = self.at(body, Binding::Choice);
        self.bound.truncate(self.bound.len() - params.len());
        match &names[..] {
            [name] => format!("{name} => {body}"),
            _ => format!("({}) => {body}", names.join(", ")),
        }
    }

    fn name_of(&self, id: LocalId) -> String {
        let bound = self.bound.iter().rev().find(|(variable, _)| *variable == id);
        bound.map_or_else(|| self.program[self.item][id].name.clone(), |(_, name)| name.clone())
    }

    /// Gives a bound variable a name that suits its use and hides no other.
    fn bind(&mut self, variable: LocalId, body: &Expr) -> String {
        let is_right_of = |operator: Operator| {
            body.any(&mut |part| matches!(&part.kind, ExprKind::Binary(own, _, right) if *own == operator && right.any(&mut |inner| *inner == local(variable))))
        };
        let is_index = body.any(&mut |part| {
            matches!(&part.kind, ExprKind::Read { moment: Moment::Now, address, .. } if self.machine.split(address).1 == Some(&local(variable)))
        });
        let letters = match (is_right_of(Operator::Bit), is_right_of(Operator::Low)) {
            _ if is_index => ["k", "e", "c"],
            (true, _) => ["b", "c", "e"],
            (false, true) => ["l", "h", "s"],
            (false, false) => ["x", "y", "z"],
        };
        let numbered = (2..).map(|number| format!("{}{number}", letters[0]));
        let mut names = letters.into_iter().map(str::to_owned).chain(numbered);
        let name = names.find(|name| !self.is_taken(name)).expect("the names do not end");
        self.bound.push((variable, name.clone()));
        name
    }

    fn is_taken(&self, name: &str) -> bool {
        let (machine, item) = (self.machine, &self.program[self.item]);
        let mut counters = Vec::new();
        for statement in sheaf_dsl::ir::executed(&item.body) {
            if let sheaf_dsl::ir::StatementKind::For(repeat) = &statement.kind {
                counters.push(&item[repeat.counter].name);
            }
        }
        let mut names = (self.bound.iter().map(|(_, name)| name))
            .chain(counters)
            .chain(item.params().iter().map(|param| &param.name))
            .chain(machine.sizes.iter().map(|size| &size.name))
            .chain(machine.fields.iter().map(|field| &field.name))
            .chain(machine.registers.iter().map(|register| &register.name))
            .chain(self.program.inputs.iter().map(|input| &input.name))
            .chain(self.program.items.iter().map(|item| &item.name));
        names.any(|taken| taken == name)
    }
}
