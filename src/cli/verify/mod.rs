//! `sheaf verify`: proves each claim for every machine size, or shows a run that goes wrong.

mod dump;
mod human;
mod json;
mod junit;
mod log;
mod watch;

use std::io::{IsTerminal, stderr};
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::mpsc;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressDrawTarget, ProgressStyle};
use sheaf_dsl::ir::Program;

use super::diagnostics;
use sheaf_load::LoadError;
use sheaf_verify::{Cache, Cancel, Options, Progress, Status, Verdict};

/// Work that ends sooner shows no progress.
const QUIET: Duration = Duration::from_millis(300);

/// Prove each claim for every machine size, or show a small run that goes wrong
#[derive(clap::Args)]
#[command(after_help = "Examples:
  sheaf verify scan.cube
  sheaf verify scan.cube --watch
  sheaf verify proofs examples --format junit > proofs.xml
  sheaf verify exercises --expected
  sheaf verify scan.cube --dump-smt obligations

The exit code is 0 if everything is proved, 1 if something is not, and 2 for bad input.
Proofs are cached in the user's cache folder, or in $SHEAF_CACHE_DIR.")]
pub struct Args {
    /// Files, or folders to search for .cube files; what they import is verified too
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// How to print the results
    #[arg(long, value_enum, default_value_t)]
    format: Format,
    /// Neither read nor write the cache of proofs
    #[arg(long)]
    no_cache: bool,
    /// Write each obligation of each proof to this folder, in SMT-LIB 2
    #[arg(long, value_name = "DIR")]
    dump_smt: Option<PathBuf>,
    /// Succeed if each verdict is the one that its `expect` mark names (unmarked: proved)
    #[arg(long)]
    expected: bool,
    /// Show what the prover tries, on standard error; the cache is not used
    #[arg(long)]
    log: bool,
    /// The solver's random seed
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u32,
    /// Verify again whenever a file changes, until Ctrl-C
    #[arg(long, conflicts_with_all = ["format", "dump_smt"])]
    watch: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq, clap::ValueEnum)]
enum Format {
    #[default]
    Human,
    Json,
    Junit,
}

pub fn run(args: &Args) -> ExitCode {
    if args.watch {
        return watch::run(args);
    }
    match sheaf_load::paths(&args.paths) {
        Ok(program) => args.verify(&program, Cancel::default()).unwrap_or(ExitCode::FAILURE),
        Err(error) => args.refuse_load(&error),
    }
}

/// The verdicts, and what they are held against.
struct Report<'a> {
    program: &'a Program,
    verdicts: Vec<Verdict>,
    heeds_marks: bool,
}

impl Report<'_> {
    fn wanted(&self, verdict: &Verdict) -> Status {
        if self.heeds_marks { verdict.expected(self.program) } else { Status::Proved }
    }

    fn passes(&self, verdict: &Verdict) -> bool {
        verdict.status() == self.wanted(verdict)
    }

    /// The verdicts of each file that has any.
    fn by_file(&self) -> impl Iterator<Item = &[Verdict]> {
        self.verdicts.chunk_by(|a, b| self.program[a.item].file == self.program[b.item].file)
    }

    fn file_name(&self, verdict: &Verdict) -> &str {
        &self.program[self.program[verdict.item].file].name
    }
}

impl Args {
    /// Prints the results, unless the work is cancelled.
    fn verify(&self, program: &Program, cancel: Cancel) -> Option<ExitCode> {
        if let Some(Err(error)) = self.dump_smt.as_deref().map(dump::prepare) {
            return Some(self.refuse_dump(&error));
        }
        let options = Options {
            cache: Cache::for_user().filter(|_| !self.no_cache && !self.log),
            cancel,
            only: None,
            seed: self.seed,
            keep_scripts: self.dump_smt.is_some(),
        };
        let verdicts = if self.log {
            log::showing_attempts(|| sheaf_verify::verify(program, &options, &|_| {}))?
        } else {
            with_progress(program, &options)?
        };
        let report = Report { program, verdicts, heeds_marks: self.expected };
        if let Some(Err(error)) = self.dump_smt.as_deref().map(|folder| dump::write(folder, &report)) {
            return Some(self.refuse_dump(&error));
        }
        diagnostics::warn_of_source(program);
        human::warn(&report);
        match self.format {
            Format::Human => diagnostics::print(human::results(&report)),
            Format::Json => diagnostics::print(json::results(&report)),
            Format::Junit => diagnostics::print(junit::results(&report)),
        }
        let all_pass = report.verdicts.iter().all(|verdict| report.passes(verdict));
        Some(if all_pass { ExitCode::SUCCESS } else { ExitCode::FAILURE })
    }

    fn refuse_load(&self, error: &LoadError) -> ExitCode {
        diagnostics::refuse_load(error, self.error_format(error))
    }

    fn refuse_dump(&self, error: &crate::files::save::WriteError) -> ExitCode {
        diagnostics::refuse("output", error, self.error_format(error))
    }

    /// How the shared code should show an error. It knows no JUnit, so that is printed here.
    fn error_format(&self, error: &dyn std::error::Error) -> diagnostics::Format {
        match self.format {
            Format::Human => diagnostics::Format::Human,
            Format::Json => diagnostics::Format::Json,
            Format::Junit => {
                diagnostics::print(junit::refusal(&error.to_string()));
                diagnostics::Format::Human
            }
        }
    }
}

pub(super) fn with_progress(program: &Program, options: &Options) -> Option<Vec<Verdict>> {
    if !stderr().is_terminal() {
        return sheaf_verify::verify(program, options, &|_| {});
    }
    let style = ProgressStyle::with_template("{bar:30} {pos} of {len} examined, {elapsed} {wide_msg}");
    let bar = ProgressBar::with_draw_target(Some(program.items.len() as u64), ProgressDrawTarget::hidden())
        .with_style(style.expect("the template is valid"));
    let (finished, has_finished) = mpsc::channel::<()>();
    let bar = &bar;
    std::thread::scope(|scope| {
        scope.spawn(move || {
            while has_finished.recv_timeout(QUIET) == Err(mpsc::RecvTimeoutError::Timeout) {
                if bar.is_hidden() {
                    bar.set_draw_target(ProgressDrawTarget::stderr());
                }
                bar.tick();
            }
            bar.finish_and_clear();
        });
        let verdicts = sheaf_verify::verify(program, options, &|Progress { done, total, item }| {
            bar.set_length(total as u64);
            bar.set_position(done as u64);
            bar.set_message(format!("(last: {})", program[item].name));
        });
        drop(finished);
        verdicts
    })
}
