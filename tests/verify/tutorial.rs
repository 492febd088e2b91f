//! The tutorial quotes the files that its commands verify. tests/docs.rs runs those commands.

use std::fs;
use std::path::Path;

use super::{Desk, column};

#[test]
fn it_leads_from_a_wrong_scan_to_a_proof() {
    let docs = Path::new(env!("CARGO_MANIFEST_DIR")).join("docs");
    let results = Desk::with(&[]).results(&[docs.join("tutorial").to_str().unwrap()]);
    assert_eq!(column(&results, "status"), ["refuted", "proved"]);

    let page = fs::read_to_string(docs.join("tutorial.md")).unwrap();
    let quotes: Vec<_> =
        page.split("```cube\n").skip(1).map(|rest| rest.split("```").next().unwrap()).collect();
    assert_eq!(quotes.len(), results.len());
    for (quote, result) in quotes.iter().zip(&results) {
        let file = result["file"].as_str().unwrap();
        assert!(fs::read_to_string(file).unwrap().contains(quote), "{file} does not hold\n{quote}");
    }
}
