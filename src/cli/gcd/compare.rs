//! `sheaf gcd --compare`: every suitable method on one problem.

use std::process::ExitCode;
use std::time::Duration;

use serde_json::json;

use super::report::Refusal;
use super::{Args, to_json};
use crate::cli::diagnostics::{Format, print};
use sheaf_gcd::{Cube, Error, Method, Peak, Problem, Solution};

const DEFAULT_LIMIT: Duration = Duration::from_secs(5);

struct Row {
    method: Method,
    outcome: Result<Solution, Error>,
    peak: Peak,
}

pub fn run(args: &Args, problem: &Problem, cube: &Cube) -> Result<ExitCode, Refusal> {
    let limit = args.time_limit.unwrap_or(DEFAULT_LIMIT);
    let human = args.format == Format::Human;
    if human {
        print(format_args!("{:<16} {:>12} {:>12} {:>13}", "method", "time", "most terms", "longest bits"));
    }
    let mut rows = Vec::new();
    // The cube comes last: a run that passes the limit goes on in the background.
    let methods = Method::ALL.map(|(method, ..)| method);
    for method in methods.into_iter().filter(|method| method.check(problem).is_ok()) {
        let (outcome, peak) = args.solve(problem, method, cube, Some(limit));
        let row = Row { method, outcome, peak };
        if human {
            print(row.line(limit));
        }
        rows.push(row);
    }

    let methods: Vec<_> = rows.iter().map(Row::to_json).collect();
    let is_fault = |row: &Row| row.status() == "failed";
    let code = if rows.iter().any(is_fault) { ExitCode::FAILURE } else { ExitCode::SUCCESS };
    // All results are certified, so they agree.
    let first = rows.swap_remove(rows.iter().position(|row| row.outcome.is_ok()).unwrap_or(0));
    let solution = first.outcome.map_err(|error| Refusal::of(error, first.method))?;
    if human {
        print(format_args!("\ngcd: {}", solution.answer.gcd(problem.names())));
    } else {
        let mut document = to_json(problem, first.method, &solution);
        document["methods"] = methods.into();
        print(document);
    }
    Ok(code)
}

impl Row {
    fn status(&self) -> &'static str {
        match &self.outcome {
            Ok(_) => "certified",
            Err(Error::TimeLimit) => "time_limit",
            Err(Error::Failed(_)) => "failed",
            Err(Error::Run(failure)) if failure.kind.refutes() => "failed",
            Err(Error::Text(..) | Error::Unsuitable(_) | Error::TooLarge(_) | Error::Run(_)) => "refused",
        }
    }

    fn line(&self, limit: Duration) -> String {
        let (time, note) = match &self.outcome {
            Ok(solution) => (format!("{:.3} ms", solution.method_time.as_secs_f64() * 1e3), String::new()),
            Err(Error::TimeLimit) => (format!("> {} s", limit.as_secs_f64()), String::new()),
            Err(error) => (self.status().into(), format!("  {error}")),
        };
        let [terms, bits] =
            [self.peak.terms as u64, self.peak.bits].map(|n| if n == 0 { "-".into() } else { n.to_string() });
        format!("{:<16} {time:>12} {terms:>12} {bits:>13}{note}", self.method)
    }

    fn to_json(&self) -> serde_json::Value {
        json!({
            "method": self.method.to_string(),
            "status": self.status(),
            "seconds": self.outcome.as_ref().ok().map(|solution| solution.method_time.as_secs_f64()),
            "largest_terms": self.peak.terms,
            "largest_bits": self.peak.bits,
            "message": self.outcome.as_ref().err().map(Error::to_string),
        })
    }
}
