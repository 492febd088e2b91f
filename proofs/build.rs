//! Rebuilds the crate when a file of the library changes.

fn main() {
    println!("cargo::rerun-if-changed=.");
}
