//! Builds z3 if that is asked for, and otherwise says what to install if it is missing, which the
//! linker would not.

use std::env;
use std::path::Path;
use std::process::Command;

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    #[cfg(feature = "static-z3")]
    z3_src::build().print_cargo_metadata();
    let settings = ["CARGO_FEATURE_STATIC_Z3", "Z3_LIBRARY_PATH_OVERRIDE", "DOCS_RS"];
    let is_native_linux = cfg!(target_os = "linux") && env::var("HOST") == env::var("TARGET");
    if is_native_linux && settings.iter().all(|name| env::var_os(name).is_none()) && z3_is_missing() {
        println!(
            "cargo::error=Sheaf needs the z3 library, which was not found. Install it (on Debian and Ubuntu: \
             `apt-get install libz3-dev`), or build with `--features static-z3` to compile z3 from source."
        );
    }
}

/// True only when pkg-config does not know z3, and the C compiler looked for it and found nothing.
fn z3_is_missing() -> bool {
    let is_registered =
        Command::new("pkg-config").args(["--exists", "z3"]).status().is_ok_and(|status| status.success());
    let is_absent = |library: &str| {
        let answer = Command::new("cc").arg(format!("-print-file-name={library}")).output();
        let in_local = Path::new("/usr/local/lib").join(library).exists();
        !in_local
            && answer
                .is_ok_and(|answer| !Path::new(String::from_utf8_lossy(&answer.stdout).trim()).is_absolute())
    };
    !is_registered && is_absent("libz3.so") && is_absent("libz3.a")
}
