//! Rebuilds the binary when a file of the built-in library is changed, added or removed.

fn main() {
    println!("cargo::rerun-if-changed=proofs");
}
