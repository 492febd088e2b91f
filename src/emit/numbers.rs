//! The carriers that fit in machine words, and the part of the runtime that each of them needs.

use sheaf_dsl::ir::Carrier;

use super::link::Part;
use super::{EmitError, runtime};
use sheaf_machine::Algebra;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Numbers {
    Integers,
    Prime(i64),
    Floats,
    Add,
    Max,
    Matrices(i64),
}

impl Numbers {
    /// The C form of an algebra, for a program that needs the laws of `carrier`.
    pub fn new(algebra: &Algebra, carrier: Option<Carrier>) -> Result<Numbers, EmitError> {
        let choices = match carrier {
            Some(Carrier::Field) => "gf:P or f64",
            Some(Carrier::Ring) | None => "z, gf:P or f64",
            Some(Carrier::CommutativeMonoid) => "add or max",
            Some(Carrier::Monoid) => "add, max or mat2:P",
        };
        if let Some(needed) = carrier.filter(|&needed| needed > algebra.laws()) {
            let needed = needed.name();
            return Err(EmitError::TooWeak { algebra: algebra.to_string(), needed, choices });
        }
        Ok(match algebra {
            Algebra::Integers => Numbers::Integers,
            Algebra::Residues(prime) => Numbers::Prime(prime.small().ok_or(EmitError::PrimeTooLarge)?),
            Algebra::Floats => Numbers::Floats,
            Algebra::Add => Numbers::Add,
            Algebra::Max => Numbers::Max,
            Algebra::Matrices(prime) => Numbers::Matrices(prime.small().ok_or(EmitError::PrimeTooLarge)?),
            Algebra::Rationals | Algebra::Words => {
                return Err(EmitError::Unbounded { algebra: algebra.to_string(), choices });
            }
        })
    }

    pub fn is_ring(self) -> bool {
        match self {
            Numbers::Integers | Numbers::Prime(_) | Numbers::Floats => true,
            Numbers::Add | Numbers::Max | Numbers::Matrices(_) => false,
        }
    }

    pub fn description(self) -> String {
        match self {
            Numbers::Integers => "64-bit integers".into(),
            Numbers::Prime(prime) => format!("integers modulo {prime}"),
            Numbers::Floats => "64-bit floats".into(),
            Numbers::Add => "64-bit integers, which `*` adds".into(),
            Numbers::Max => "64-bit integers, of which `*` takes the larger".into(),
            Numbers::Matrices(prime) => format!("2 x 2 matrices modulo {prime}"),
        }
    }

    /// The type of a value in a library's header.
    pub fn public_type(self) -> &'static str {
        match self {
            Numbers::Integers | Numbers::Prime(_) | Numbers::Add | Numbers::Max => "int64_t",
            Numbers::Floats => "double",
            Numbers::Matrices(_) => "SheafMatrix",
        }
    }

    /// Defines `value`, `entry` and their operations.
    pub fn parts(self) -> Vec<Part> {
        let mut heading = format!("/* ---- Values: {} ---- */", self.description());
        if let Numbers::Prime(prime) | Numbers::Matrices(prime) = self {
            heading += &format!("\n\n#define PRIME INT64_C({prime})");
        }
        let files = match self {
            Numbers::Integers => {
                vec![
                    runtime!("carriers/whole.c"),
                    runtime!("carriers/z.c"),
                    runtime!("carriers/plain_integers.c"),
                ]
            }
            Numbers::Prime(_) => {
                vec![runtime!("carriers/whole.c"), runtime!("carriers/residues.c"), runtime!("carriers/gf.c")]
            }
            Numbers::Floats => vec![runtime!("carriers/f64.c")],
            Numbers::Add => {
                vec![
                    runtime!("carriers/whole.c"),
                    runtime!("carriers/add.c"),
                    runtime!("carriers/plain_integers.c"),
                ]
            }
            Numbers::Max => vec![runtime!("carriers/whole.c"), runtime!("carriers/max.c")],
            Numbers::Matrices(_) => {
                vec![
                    Part::Whole(MATRIX_TYPE.into()),
                    runtime!("carriers/residues.c"),
                    runtime!("carriers/mat2.c"),
                ]
            }
        };
        [Part::Whole(heading)].into_iter().chain(files).collect()
    }
}

pub const MATRIX_TYPE: &str = include_str!("runtime/carriers/matrix.h");
