//! The methods by name, and the inputs that each suits.

use std::fmt;

use super::{Error, Problem};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Method {
    Auto,
    Euclid,
    Primitive,
    Reduced,
    Subresultant,
    Modular,
    HearnPrimitive,
    HearnBasic,
    Hearn,
    Groebner,
    Series,
    PcPrs,
    Comrade,
    ComradeSsgse,
    ComradeDsgse,
    ComradeRngse,
    Cube,
}

impl Method {
    /// Each with its name and a line of help.
    pub const ALL: [(Self, &str, &str); 17] = [
        (
            Self::Auto,
            "auto",
            "The quickest route for the input: degree bounds, then sparse or dense interpolation",
        ),
        (Self::Euclid, "euclid", "Euclid's algorithm, in one variable"),
        (Self::Primitive, "primitive", "Collins: the primitive remainder sequence"),
        (Self::Reduced, "reduced", "Collins: the reduced remainder sequence"),
        (Self::Subresultant, "subresultant", "Collins and Brown: the subresultant remainder sequence"),
        (Self::Modular, "modular", "Collins and Brown: images modulo primes, and Chinese remaindering"),
        (Self::HearnPrimitive, "hearn-primitive", "Hearn: the primitive sequence, cancelling term by term"),
        (Self::HearnBasic, "hearn-basic", "Hearn: trial division by earlier leading coefficients"),
        (Self::Hearn, "hearn", "Hearn: trial division, then the primitive part"),
        (Self::Groebner, "groebner", "Sasaki and Suzuki: a Gröbner basis"),
        (Self::Series, "series", "Sasaki and Suzuki: a subresultant with power-series coefficients"),
        (Self::PcPrs, "pc-prs", "Sasaki and Suzuki: a remainder sequence with power-series coefficients"),
        (Self::Comrade, "comrade", "Rahman and Aris: the comrade matrix modulo primes, with --basis"),
        (
            Self::ComradeSsgse,
            "comrade-ssgse",
            "Rahman and Aris: the comrade matrix by single-step elimination, with --basis",
        ),
        (
            Self::ComradeDsgse,
            "comrade-dsgse",
            "Rahman and Aris: the comrade matrix by double-step elimination, with --basis",
        ),
        (
            Self::ComradeRngse,
            "comrade-rngse",
            "Rahman and Aris: the comrade matrix by rational elimination, with --basis",
        ),
        (Self::Cube, "cube", "Santavy: the parallel program, on the simulated cube"),
    ];

    /// Whether the method works in an orthogonal basis, and only there.
    pub fn needs_basis(self) -> bool {
        matches!(self, Self::Comrade | Self::ComradeSsgse | Self::ComradeDsgse | Self::ComradeRngse)
    }

    /// Says why the method does not suit the problem, if it does not.
    pub fn check(self, problem: &Problem) -> Result<(), Error> {
        let variables = problem.names().len();
        let reason = if self.needs_basis() && problem.basis().is_none() {
            "works on coefficients in an orthogonal basis; add --basis, or use `modular`".into()
        } else if self == Self::Euclid && variables > 1 {
            format!("works in one variable, and the input has {variables}; use `subresultant` or `modular`")
        } else {
            return Ok(());
        };
        Err(Error::Unsuitable(format!("the method `{self}` {reason}")))
    }
}

impl fmt::Display for Method {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        let (_, name, _) = Self::ALL.iter().find(|(method, ..)| method == self).ok_or(fmt::Error)?;
        formatter.pad(name)
    }
}
