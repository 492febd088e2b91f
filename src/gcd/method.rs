//! The methods by name, and the inputs that each suits.

use std::fmt;

use clap::ValueEnum;

use super::{Error, Problem};

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
pub enum Method {
    /// The quickest route for the input: degree bounds, then sparse or dense interpolation
    Auto,
    /// Euclid's algorithm, in one variable
    Euclid,
    /// Collins: the primitive remainder sequence
    Primitive,
    /// Collins: the reduced remainder sequence
    Reduced,
    /// Collins and Brown: the subresultant remainder sequence
    Subresultant,
    /// Collins and Brown: images modulo primes, and Chinese remaindering
    Modular,
    /// Hearn: the primitive sequence, cancelling term by term
    HearnPrimitive,
    /// Hearn: trial division by earlier leading coefficients
    HearnBasic,
    /// Hearn: trial division, then the primitive part
    Hearn,
    /// Sasaki and Suzuki: a Gröbner basis
    Groebner,
    /// Sasaki and Suzuki: a subresultant with power-series coefficients
    Series,
    /// Sasaki and Suzuki: a remainder sequence with power-series coefficients
    PcPrs,
    /// Rahman and Aris: the comrade matrix modulo primes, with --basis
    Comrade,
    /// Rahman and Aris: the comrade matrix by single-step elimination, with --basis
    ComradeSsgse,
    /// Rahman and Aris: the comrade matrix by double-step elimination, with --basis
    ComradeDsgse,
    /// Rahman and Aris: the comrade matrix by rational elimination, with --basis
    ComradeRngse,
    /// Santavy: the parallel program, on the simulated cube
    Cube,
}

impl Method {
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
        formatter.pad(self.to_possible_value().ok_or(fmt::Error)?.get_name())
    }
}
