//! The formatter.

use sheaf_dsl::{Source, Symbols};

fn format(text: &str, symbols: Symbols) -> String {
    sheaf_dsl::format(&Source::new("main.cube", "", text), symbols).unwrap()
}

const TIDY: &str = "\
// A note,  kept as it is.
import gcd.spec;

fn sign(x: int, f: fn(int): int): int {
  if x < 0 then -1
  else x[<2] - -x[>=1] * 2^(x - 1)
}

proc main(d: nat)
  requires d < 2^q and
    not (d = 0)
  // Between clauses.
  ensures A(p) = sum(x in 0..2^q:
    old A(x)), (p ≠ 0)
{
  for m in reverse 0..q by L2 { A ← A(p^(m)), (p[m] = 1); }   // Lined up.
  for m in 0..q
    invariant sorted((x, y) => A(j: x))
  {
    A, B ←
      B, A;
    // Before the end.
  }
  if d > 0 {} else {
    use a(_), b;
  }
}
// After the end.
";

#[test]
fn a_tidy_file_stays_as_it_is() {
    assert_eq!(format(TIDY, Symbols::AsWritten), TIDY);
}

#[test]
fn indentation_spacing_and_empty_lines_are_set() {
    let untidy = TIDY.lines().map(|line| {
        let (code, comment) = line.split_at(line.find("//").unwrap_or(line.len()));
        let code = code
            .trim_start()
            .replace('(', " (\u{a0}")
            .replace(", ", " ,")
            .replace(" ← ", "←")
            .replace("..", " .. ");
        format!("\t {code}{comment} \r\n{}", if line.is_empty() { "\n\n" } else { "" })
    });
    assert_eq!(format(&format!("\n\n{}", untidy.collect::<String>()), Symbols::AsWritten), TIDY);
}

#[test]
fn symbols_change_their_spelling_but_comments_do_not() {
    let ascii = "proc f { A <- 2 * A - 1, (p != 0 implies 0 <= p[>=1] and p >= -1); } // ← <-\n";
    let unicode = "proc f { A ← 2 * A - 1, (p ≠ 0 ⇒ 0 ≤ p[>=1] and p ≥ -1); } // ← <-\n";
    assert_eq!(format(ascii, Symbols::Unicode), unicode);
    assert_eq!(format(&unicode.replace('*', "×").replace(" - ", "−"), Symbols::Ascii), ascii);
}

#[test]
fn less_than_a_negative_number_does_not_become_an_arrow() {
    assert_eq!(
        format("fn f(x: int): bool { x<-x[< -1] }", Symbols::Unicode),
        "fn f(x: int): bool { x < -x[<-1] }\n"
    );
}

#[test]
fn a_file_that_does_not_parse_is_refused() {
    assert!(sheaf_dsl::format(&Source::new("main.cube", "", "proc f {"), Symbols::AsWritten).is_err());
}
