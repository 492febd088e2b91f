//! `sheaf gcd`: the GCD of two polynomials, by one method or by all.

mod compare;
mod report;

use std::process::ExitCode;
use std::time::{Duration, Instant};

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use serde_json::json;

use self::report::{Refusal, Source};
use super::diagnostics::{Format, print, warn};
use super::flags::{EngineFlag, TopologyFlag};
use super::run::progress::Progress;
use sheaf_engine::Engine;
use sheaf_gcd::{Basis, Counts, Cube, Method, Modulus, Problem, Solution};
use sheaf_machine::{Fallible, Outcome, Request};

/// A run on fewer processors ends before a progress bar would show.
const WATCHED_BITS: u64 = 20;

const EXAMPLES: &str = r#"Examples:
  sheaf gcd "x^4 - 1" "x^3 + 2x^2 - x - 2"
  sheaf gcd "(x+y)**3 (2x-1)" @other.txt --mod 101 --format json
  sheaf gcd "x^4 - 1" "x^3 - x" --method cube --topology ccc
  sheaf gcd "[1, 0, 2]" "[0, 3, 0, 2]" --basis legendre --compare"#;

/// Find the greatest common divisor of two polynomials, and certify it
#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A polynomial such as "(x+y)^2 - 1/4", or @FILE; with --basis, a list of coefficients
    #[arg(allow_hyphen_values = true)]
    a: String,
    /// The other polynomial
    #[arg(allow_hyphen_values = true)]
    b: String,
    /// Work modulo a prime, such as 101 or 2^61-1
    #[arg(long = "mod", value_name = "P", allow_hyphen_values = true)]
    modulus: Option<String>,
    /// The algorithm [default: auto, or cube if one of its options is given]
    #[arg(long, value_name = "NAME", value_parser = one_of(&Method::ALL))]
    method: Option<Method>,
    /// Read and write lists of coefficients in an orthogonal basis, lowest degree first
    #[arg(long, value_name = "NAME", value_parser = one_of(&Basis::ALL))]
    basis: Option<Basis>,
    /// Run every suitable method, and print their times and largest intermediate results
    #[arg(long)]
    compare: bool,
    /// Give up after this long [default: never; with --compare, 5 for each method]
    #[arg(long, value_name = "SECONDS", value_parser = seconds)]
    time_limit: Option<Duration>,
    /// Solve this many times, and report the least time
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    repeat: u32,
    /// How to print the result
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    #[command(flatten, next_help_heading = "Options of the cube method")]
    cube: CubeArgs,
}

#[derive(clap::Args)]
struct CubeArgs {
    /// The network that takes the steps [default: cube]
    #[arg(long, value_enum)]
    topology: Option<TopologyFlag>,
    /// The trade of processors for steps: 2^R n^4 processors at degree n [default: r=1]
    #[arg(long, value_name = "r=R")]
    size: Option<String>,
    /// How to simulate [default: fast]
    #[arg(long, value_enum)]
    engine: Option<EngineFlag>,
    /// Evaluate every contract of the program as the run passes it
    #[arg(long)]
    check: bool,
}

/// Reads a name from a table of choices, each with its name and a line of help.
fn one_of<T: Copy + Send + Sync>(choices: &'static [(T, &str, &str)]) -> impl TypedValueParser<Value = T> {
    let names = choices.iter().map(|&(_, name, help)| PossibleValue::new(name).help(help));
    PossibleValuesParser::new(names).map(|given| {
        let choice = choices.iter().find(|(_, name, _)| *name == given);
        choice.expect("only listed names get here").0
    })
}

fn seconds(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    seconds.ok_or_else(|| "expected a number of seconds, such as 10 or 0.5".into())
}

pub fn run(args: &Args) -> ExitCode {
    try_run(args).unwrap_or_else(|refusal| refusal.show(args.format))
}

fn try_run(args: &Args) -> Result<ExitCode, Refusal> {
    let started = Instant::now();
    let (method, cube) = (args.method()?, args.cube.options()?);
    let problem = args.problem()?;
    problem.warnings.iter().for_each(|warning| warn(format_args!("warning: {warning}")));
    if args.compare {
        return compare::run(args, &problem, &cube);
    }
    let time = args.time_limit.map(|limit| limit.saturating_sub(started.elapsed()));
    let (outcome, _) = args.solve(&problem, method, &cube, time);
    let solution = outcome.map_err(|error| Refusal::of(error, method))?;
    match args.format {
        Format::Human => print(solution.answer.gcd(problem.names())),
        Format::Json => print(to_json(&problem, method, &solution)),
    }
    Ok(ExitCode::SUCCESS)
}

impl Args {
    fn method(&self) -> Result<Method, Refusal> {
        match (self.method, self.cube.first_given()) {
            (Some(_), _) if self.compare => {
                Err(Refusal::usage("--compare runs every method; leave out --method"))
            }
            (None, None) => Ok(Method::Auto),
            (None | Some(Method::Cube), _) => Ok(Method::Cube),
            (Some(method), None) => Ok(method),
            (Some(method), Some(flag)) => {
                Err(Refusal::usage(format!("the method `{method}` runs on no network; {flag} suits `cube`")))
            }
        }
    }

    fn problem(&self) -> Result<Problem, Refusal> {
        let modulus =
            self.modulus.as_deref().map(str::parse::<Modulus>).transpose().map_err(Refusal::usage)?;
        let sources = [Source::read("A", &self.a)?, Source::read("B", &self.b)?];
        let texts = sources.each_ref().map(Source::text);
        let time = self.time_limit.filter(|_| !self.compare);
        let problem = match (self.basis, &modulus) {
            (None, modulus) => Problem::in_powers(texts, modulus.as_ref(), time),
            (Some(basis), None) => Problem::in_basis(texts, basis, time),
            (Some(_), Some(_)) => {
                return Err(Refusal::usage("--basis works over the rationals; leave out --mod"));
            }
        };
        problem.map_err(|error| match error {
            sheaf_gcd::Error::Text(side, fault) => sources[side].blame(*fault),
            other => Refusal::of(other, Method::Auto),
        })
    }

    /// The quickest of `--repeat` solutions. Once there is one, the time limit only ends the repeats.
    fn solve(
        &self,
        problem: &Problem,
        method: Method,
        cube: &Cube,
        time: Option<Duration>,
    ) -> (Result<Solution, sheaf_gcd::Error>, sheaf_gcd::Peak) {
        let started = Instant::now();
        let (mut best, peak) = sheaf_gcd::solve(problem, method, cube, time);
        for _ in 1..self.repeat {
            let Ok(known) = &best else { break };
            let left = time.map(|time| time.saturating_sub(started.elapsed()));
            match sheaf_gcd::solve(problem, method, cube, left).0 {
                Ok(solution) if solution.time < known.time => best = Ok(solution),
                Ok(_) => {}
                Err(_) => break,
            }
        }
        (best, peak)
    }
}

impl CubeArgs {
    fn first_given(&self) -> Option<&'static str> {
        let flags = [
            (self.topology.is_some(), "--topology"),
            (self.size.is_some(), "--size"),
            (self.engine.is_some(), "--engine"),
            (self.check, "--check"),
        ];
        flags.into_iter().find_map(|(given, flag)| given.then_some(flag))
    }

    fn options(&self) -> Result<Cube, Refusal> {
        let size = self.size.as_deref().unwrap_or("r=1");
        let value = size.split_once('=').filter(|(name, _)| name.trim() == "r");
        let Some(r) = value.and_then(|(_, r)| r.trim().parse().ok()).filter(|&r| r >= 1) else {
            return Err(Refusal::usage(format!(
                "--size takes r=R with R at least 1, not `{size}`; q follows from the degrees"
            )));
        };
        let simulate = match self.engine.unwrap_or_default() {
            EngineFlag::Fast => |request| simulate(Engine::default(), request),
            EngineFlag::Plain => |request| simulate(Engine::Plain, request),
        };
        Ok(Cube { r, topology: self.topology.unwrap_or_default().into(), check: self.check, simulate })
    }
}

fn simulate(engine: Engine, request: Request<'static>) -> Fallible<Outcome> {
    if 4 * request.sizes[0] + request.sizes[1] < WATCHED_BITS {
        return engine.run(&request);
    }
    let progress = Progress::start(&request);
    engine.run(&Request { progress: Some(&|steps| progress.reach(steps)), ..request })
}

fn to_json(problem: &Problem, method: Method, solution: &Solution) -> serde_json::Value {
    let mut document = json!({
        "gcd": solution.answer.gcd(problem.names()),
        "method": method.to_string(),
        "certified": true,
        "cofactors": solution.answer.cofactors(problem.names()),
        "seconds": solution.time.as_secs_f64(),
        "method_seconds": solution.method_time.as_secs_f64(),
    });
    if method == Method::Cube {
        let Counts { processors, steps, network_steps, runs } = solution.counts;
        for (key, count) in
            [("processors", processors), ("steps", steps), ("network_steps", network_steps), ("runs", runs)]
        {
            document[key] = count.into();
        }
    }
    document
}
