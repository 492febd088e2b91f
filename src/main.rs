#![forbid(unsafe_code)]

fn main() -> std::process::ExitCode {
    sheaf::cli::main()
}
