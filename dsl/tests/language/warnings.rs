//! Text that may not mean what it shows.

use sheaf_dsl::{Source, Symbols, vocabulary};

const LINE_ENDS: [&str; 8] = ["\n", "\r\n", "\r", "\u{b}", "\u{c}", "\u{85}", "\u{2028}", "\u{2029}"];

/// The text that each warning points at, with its line.
fn warnings(text: &str) -> Vec<(String, usize)> {
    let program = crate::check(text).unwrap_or_else(|errors| panic!("{text}\n{}", errors[0]));
    let place = |warning: &sheaf_dsl::Diagnostic| {
        (warning.problem.range.of(warning.text()).into(), warning.position().0)
    };
    program.warnings.iter().map(place).collect()
}

#[test]
fn each_use_of_a_built_in_that_an_import_hides_is_warned_of_once() {
    for (name, _) in vocabulary::built_ins().filter(|(_, meaning)| !meaning.is_commonly_declared()) {
        for (declaration, used) in [
            (format!("fn {name}(x: int): int {{ x }}"), format!("{name}(1)")),
            (format!("input {name}: int;"), name.into()),
            (format!("size {name};"), name.into()),
        ] {
            let user = format!("lemma it {{ let x = {used};\nassert x <= {used} <= x; }}");
            let through_another = format!("import \"b\"; {user}\n--- b\nimport \"c\";\n--- c\n{declaration}");
            assert_eq!(warnings(&through_another), [(name.into(), 1), (name.into(), 2)], "{declaration}");
            assert_eq!(warnings(&format!("{declaration} {user}")), [], "a file's own name is in plain sight");
        }
    }
}

#[test]
fn a_built_in_that_keeps_its_meaning_is_not_warned_of() {
    let import = "\n--- b\nsize max; fn sum(x: int): int { x } lemma steps; fn false(): bool { true }";
    assert_eq!(warnings(&format!("import \"b\"; fn f(): int {{ max(1, sum(x in 0..2: x)) }}{import}")), []);
    assert_eq!(
        warnings(&format!("import \"b\"; lemma it(false: bool) ensures false {{ use steps; }}{import}")),
        []
    );
}

#[test]
fn a_comment_ends_at_every_kind_of_line_end() {
    for (index, end) in LINE_ENDS.into_iter().enumerate() {
        let text = format!("lemma it // one{end}  // two{end}  ensures false;{end}");
        let program = crate::check(&text).unwrap();
        assert_eq!(program.line(program.items[0].ensures[0].span), 3, "{end:?}");
        let is_rare = index >= 3;
        assert_eq!(warnings(&text), Vec::from_iter(is_rare.then(|| ("ensures".into(), 3))), "{end:?}");
        let formatted = sheaf_dsl::format(&Source::new("", "", &text), Symbols::AsWritten).unwrap();
        assert_eq!(formatted, "lemma it // one\n  // two\n  ensures false;\n");
    }
    assert_eq!(warnings("// A page ends.\u{c}\nsize q;\u{c}size r;"), []);
}

#[test]
fn controls_are_warned_of_and_not_shown() {
    let reordering =
        "\u{61c}\u{200e}\u{200f}\u{202a}\u{202b}\u{202c}\u{202d}\u{202e}\u{2066}\u{2067}\u{2068}\u{2069}";
    for control in reordering.chars().chain(['\u{8}', '\u{1b}', '\u{1e}', '\u{9b}']) {
        let found = warnings(&format!("import \"a{control}\";\nsize q; // b {control} c\n--- a{control}\n"));
        let is_masked = found.iter().all(|(shown, _)| !shown.contains(control));
        let mut lines: Vec<usize> = found.iter().map(|&(_, line)| line).collect();
        lines.sort();
        assert!(is_masked && lines == [1, 2], "{control:?}: {found:?}");
        assert!(crate::check(&format!("size {control} q;")).is_err());
    }
    assert_eq!(warnings("// שלום,\tمرحبا"), []);
}
