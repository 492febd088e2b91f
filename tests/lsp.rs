//! Drives `sheaf lsp` over its real protocol, as an editor would.

use std::fs;
use std::io::{BufRead, BufReader, Write};
use std::process::{Child, ChildStdin, Command, Stdio};
use std::sync::mpsc::{self, Receiver};
use std::time::Duration;

use lsp_server::{Message, Notification, Request};
use serde_json::{Value, json};
use tempfile::TempDir;

const BROADCAST: &str = "\
size q;
address p: q;
register A: ring;

// Processor d hands its value to all.
proc broadcast(d: nat)
  requires d < 2^q
  ensures A(p) = old A(d)
{
  for m in 0..q {
    A(p) ← A(p^(m)), (p[m] ≠ d[m]);
  }
}
";

struct Editor {
    server: Child,
    input: ChildStdin,
    messages: Receiver<Value>,
    /// Received, and not yet asked for.
    unread: Vec<Value>,
    folder: TempDir,
    /// Numbers both requests and versions.
    count: i32,
}

impl Editor {
    fn start() -> Editor {
        Editor::with(json!({}))
    }

    fn with(capabilities: Value) -> Editor {
        let folder = tempfile::Builder::new().prefix("a b").tempdir().unwrap();
        let mut server = Command::new(env!("CARGO_BIN_EXE_sheaf"))
            .arg("lsp")
            .env("SHEAF_CACHE_DIR", folder.path())
            .env("TMPDIR", folder.path())
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let (input, mut output) =
            (server.stdin.take().unwrap(), BufReader::new(server.stdout.take().unwrap()));
        let (sender, messages) = mpsc::channel();
        std::thread::spawn(move || {
            while let Some(message) = read_message(&mut output) {
                let _ = sender.send(message);
            }
        });
        let mut editor = Editor { server, input, messages, unread: Vec::new(), folder, count: 0 };
        assert_eq!(
            editor.call("initialize", json!({ "capabilities": capabilities }))["result"]["serverInfo"]["name"],
            "sheaf"
        );
        editor.notify("initialized", json!({}));
        editor
    }

    fn uri(&self, name: &str) -> String {
        format!("file://{}", self.folder.path().join(name).display()).replace(' ', "%20")
    }

    fn notify(&mut self, method: &str, params: Value) {
        Message::from(Notification::new(method.into(), params)).write(&mut self.input).unwrap();
    }

    fn send_raw(&mut self, body: &[u8]) {
        write!(self.input, "Content-Length: {}\r\n\r\n", body.len()).unwrap();
        self.input.write_all(body).unwrap();
    }

    fn receive(&mut self, wanted: impl Fn(&Value) -> bool) -> Value {
        loop {
            if let Some(index) = self.unread.iter().position(&wanted) {
                return self.unread.remove(index);
            }
            let message = self.messages.recv_timeout(Duration::from_secs(120));
            self.unread.push(message.unwrap_or_else(|_| panic!("no such message among {:#?}", self.unread)));
        }
    }

    fn call(&mut self, method: &str, params: Value) -> Value {
        self.count += 1;
        let id = self.count;
        Message::from(Request::new(id.into(), method.into(), params)).write(&mut self.input).unwrap();
        self.receive(|message| message["id"] == id)
    }

    fn ask(&mut self, method: &str, position: Value) -> Value {
        let params = json!({ "textDocument": { "uri": self.uri("main.cube") }, "position": position });
        self.call(&format!("textDocument/{method}"), params)["result"].take()
    }

    /// Gives the version, like `change`.
    fn open(&mut self, name: &str, text: &str) -> i32 {
        self.count += 1;
        let document =
            json!({ "uri": self.uri(name), "languageId": "sheaf", "version": self.count, "text": text });
        self.notify("textDocument/didOpen", json!({ "textDocument": document }));
        self.count
    }

    fn change(&mut self, name: &str, change: Value) -> i32 {
        self.count += 1;
        let document = json!({ "uri": self.uri(name), "version": self.count });
        self.notify(
            "textDocument/didChange",
            json!({ "textDocument": document, "contentChanges": [change] }),
        );
        self.count
    }

    fn verdicts(&mut self, version: i32) -> Value {
        let wanted = |message: &Value| {
            message["method"] == "$/sheaf/verdicts" && message["params"]["version"] == version
        };
        self.receive(wanted)["params"]["verdicts"].take()
    }

    /// The first diagnostic that is published for this version.
    fn problem(&mut self, version: i32) -> Value {
        let wanted = |message: &Value| {
            message["params"]["version"] == version && message["params"]["diagnostics"][0].is_object()
        };
        self.receive(wanted)["params"]["diagnostics"][0].take()
    }

    fn completions(&mut self, position: Value) -> Vec<String> {
        let entries = self.ask("completion", position);
        entries.as_array().unwrap().iter().map(|entry| entry["label"].as_str().unwrap().into()).collect()
    }
}

fn read_message(output: &mut impl BufRead) -> Option<Value> {
    let mut header = String::new();
    output.read_line(&mut header).ok()?;
    let mut body = vec![0; header.strip_prefix("Content-Length: ")?.trim().parse().ok()?];
    output.read_line(&mut header).ok()?;
    output.read_exact(&mut body).ok()?;
    serde_json::from_slice(&body).ok()
}

impl Drop for Editor {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}

/// Where `|` stands in a piece of the text.
fn at(text: &str, piece: &str) -> Value {
    let before = &text[..text.find(&piece.replace('|', "")).unwrap() + piece.find('|').unwrap()];
    let line = before.rsplit('\n').next().unwrap();
    json!({ "line": before.matches('\n').count(), "character": line.encode_utf16().count() })
}

#[track_caller]
fn assert_says(text: &Value, part: &str) {
    assert!(text.as_str().is_some_and(|text| text.contains(part)), "{text} lacks {part}");
}

#[test]
fn errors_and_verdicts_follow_the_edits() {
    let mut editor = Editor::start();
    let version = editor.open("main.cube", &BROADCAST.replace('\n', "\r\n"));
    assert_eq!(editor.verdicts(version), json!([{ "name": "broadcast", "status": "proved" }]));
    assert_eq!(editor.ask("inlayHint", at(BROADCAST, "|size"))[0]["label"], "✓ proved");

    let range = json!({ "start": at(BROADCAST, "|≠"), "end": at(BROADCAST, "≠|") });
    let version = editor.change("main.cube", json!({ "range": range, "text": "=" }));
    let problem = editor.problem(version);
    assert_eq!((&problem["code"], &problem["severity"]), (&json!("refuted"), &json!(1)));
    assert_eq!(problem["range"]["start"], at(BROADCAST, "|A(p) = old"));
    assert_says(&problem["message"], "q = 1");
    assert_says(&problem["message"], "replay: sheaf run");

    let version = editor.change("main.cube", json!({ "text": BROADCAST.replace("d[m]", "e[m]") }));
    let problem = editor.problem(version);
    assert_eq!(problem["range"]["start"], at(BROADCAST, "|d[m]"));
    assert_says(&problem["message"], "`e` is not declared");

    let version = editor.change("main.cube", json!({ "text": BROADCAST }));
    assert_eq!(editor.verdicts(version)[0]["status"], "proved");
    assert_eq!(
        editor.receive(|message| message["params"]["version"] == version)["params"]["diagnostics"],
        json!([])
    );
}

#[test]
fn a_verdict_belongs_to_the_text_of_its_version() {
    let mut editor = Editor::start();
    editor.open("main.cube", "");
    let texts = [BROADCAST.replace('≠', "="), BROADCAST.into()];
    let versions: Vec<i32> =
        (0..40).map(|edit| editor.change("main.cube", json!({ "text": texts[edit % 2] }))).collect();
    assert_eq!(editor.verdicts(versions[39])[0]["status"], "proved");
    for (edit, version) in versions.iter().enumerate() {
        let reports = editor
            .unread
            .iter()
            .map(|message| &message["params"])
            .filter(|params| params["version"] == *version);
        for report in reports.filter(|params| params["verdicts"].is_array()) {
            assert_eq!(report["verdicts"][0]["status"], ["refuted", "proved"][edit % 2]);
        }
    }
}

#[test]
fn hover_shows_a_loops_lemma_and_a_names_contract() {
    let mut editor = Editor::start();
    editor.open("main.cube", BROADCAST);
    let note = editor.ask("hover", at(BROADCAST, "f|or m"))["contents"]["value"].take();
    assert_says(&note, "L2");
    assert_says(&note, "```sheaf\nA");
    let contract = editor.ask("hover", at(BROADCAST, "proc br|oad"))["contents"]["value"].take();
    assert_says(&contract, "// Processor d hands");
    assert_says(&contract, "ensures A(p) = old A(d)\n```\n\n**proved**");
    assert_eq!(editor.ask("hover", at(BROADCAST, "// Proc|essor")), Value::Null);
}

#[test]
fn what_is_inferred_shows_on_hover_and_can_be_inserted() {
    let bare = BROADCAST.replace("  ensures A(p) = old A(d)\n", "");
    let mut editor = Editor::start();
    editor.open("main.cube", &bare);
    assert_says(&editor.ask("hover", at(&bare, "proc br|oad"))["contents"]["value"], "ensures A = old A(d)");
    assert_says(&editor.ask("hover", at(&bare, "f|or m"))["contents"]["value"], "invariant A = old A(");

    let (uri, cursor) = (editor.uri("main.cube"), at(&bare, "f|or m"));
    let params = json!({ "textDocument": { "uri": uri }, "range": { "start": cursor, "end": cursor } });
    let actions = editor.call("textDocument/codeAction", params.clone())["result"].take();
    let edits = actions[0]["edit"]["changes"][&uri].as_array().unwrap();
    assert_eq!(edits.len(), 2);
    assert_says(&edits[0]["newText"], "\n  ensures A = old A(d)\n  ensures steps = q\n");
    let mut version = 0;
    for edit in edits.iter().rev() {
        version = editor.change("main.cube", json!({ "range": edit["range"], "text": edit["newText"] }));
    }
    assert_eq!(editor.verdicts(version)[0]["status"], "proved");
    assert_eq!(editor.call("textDocument/codeAction", params)["result"], json!([]));
}

#[test]
fn imports_come_from_the_editor_the_disk_and_the_library() {
    let mut editor = Editor::start();
    fs::write(editor.folder.path().join("lib.cube"), BROADCAST).unwrap();
    let text =
        "import \"lib.cube\"; import sums;\nproc main ensures A = old A(0) { use sum_join; broadcast(0); }\n";
    let version = editor.open("main.cube", text);
    let expected =
        json!({ "start": at(BROADCAST, "proc |broadcast"), "end": at(BROADCAST, "proc broadcast|") });
    assert_eq!(
        editor.ask("definition", at(text, "br|oadcast")),
        json!({ "uri": editor.uri("lib.cube"), "range": expected })
    );
    assert_eq!(editor.ask("definition", at(text, "l|ib.cube"))["uri"], editor.uri("lib.cube"));

    let lemma = editor.ask("definition", at(text, "sum_|join"));
    let path = lemma["uri"].as_str().unwrap().trim_start_matches("file://").replace("%20", " ");
    assert_eq!(lemma["range"]["start"], at(&fs::read_to_string(path).unwrap(), "lemma |sum_join"));

    editor.open("lib.cube", &BROADCAST.replace("ring;", "ring"));
    let problem = editor.receive(|message| {
        message["params"]["version"] == version && message["params"]["diagnostics"][0]["code"] == "syntax"
    });
    assert_eq!(problem["params"]["diagnostics"][0]["range"]["start"], at(text, "|\"lib"));
    assert_says(&problem["params"]["diagnostics"][0]["message"], "lib.cube:3: a `;` is missing");
}

#[test]
fn a_file_that_does_not_parse_still_has_its_names() {
    let mut editor = Editor::start();
    let text = format!(
        "import gcd.;\n{BROADCAST}lemma fact ensures true;\nproc next(n: nat) {{\n  for gone in 0..n {{ }}\n  \
         for k in 0..n by  {{ broadcast(k); use ; A ← 𝑥 + n + "
    );
    let version = editor.open("main.cube", &text);
    assert_eq!(editor.problem(version)["code"], "syntax");
    for (used, declared) in [
        ("{ b|roadcast", "proc |broadcast"),
        ("(|k)", "for |k"),
        ("𝑥 + |n", "next(|n"),
        ("|d[m]", "(|d: nat"),
    ] {
        assert_eq!(
            editor.ask("definition", at(&text, used))["range"]["start"],
            at(&text, declared),
            "{used}"
        );
    }
    let names = editor.completions(at(&text, "+ n + |"));
    let offered = ["k", "n", "A", "q", "next", "sum", "gone", "d"].map(|name| names.contains(&name.into()));
    assert_eq!(offered, [true, true, true, true, true, true, false, false]);
    assert_eq!(editor.completions(at(&text, "use |;")), ["fact"]);
    assert!(editor.completions(at(&text, "by | {")).contains(&"L9".into()));
    assert!(editor.completions(at(&text, "gcd.|")).contains(&"gcd.spec".into()));
    assert_eq!(editor.ask("documentSymbol", at(&text, "|import")).as_array().unwrap().len(), 6);
    assert_eq!(editor.ask("formatting", at(&text, "|import")), Value::Null);
}

#[test]
fn formatting_replaces_the_text_and_keeps_its_line_endings() {
    let mut editor = Editor::start();
    editor.open("main.cube", "size  q ;\r\n  address p:q;");
    let range = json!({ "start": { "line": 0, "character": 0 }, "end": { "line": 1, "character": 14 } });
    let edits = editor.ask("formatting", range["start"].clone());
    assert_eq!(edits, json!([{ "range": range, "newText": "size q;\r\naddress p: q;\r\n" }]));
}

#[test]
fn no_malformed_message_ends_the_session() {
    let mut editor = Editor::start();
    let deep = "[".repeat(100_000);
    let bodies: [(&[u8], Value, i32); 8] = [
        (b"{\"id\": 1, ", Value::Null, -32700),
        (b"", Value::Null, -32700),
        (b"\xff\xfe", Value::Null, -32700),
        (deep.as_bytes(), Value::Null, -32700),
        (b"[]", Value::Null, -32600),
        (br#"{"id": {}, "method": "shutdown"}"#, Value::Null, -32600),
        (br#"{"id": "x", "method": 5}"#, json!("x"), -32600),
        (br#"{"id": 1.5, "method": "shutdown"}"#, json!(1.5), -32600),
    ];
    for (body, id, code) in bodies {
        editor.send_raw(body);
        let reply = editor.receive(|message| message["error"].is_object());
        assert_eq!((&reply["id"], &reply["error"]["code"]), (&id, &json!(code)), "{reply}");
    }
    let too_long = "Content-Length: 99999999999999\r\n\r\n{}";
    for frame in [
        "Content-Length: x\r\n\r\n{}",
        "Other: 1\r\n\r\n{}",
        too_long,
        "Content-Length: 2\r\n\r\n{\"id\": 1}",
    ] {
        editor.input.write_all(frame.as_bytes()).unwrap();
        assert_eq!(editor.call("unheardOf", json!({}))["error"]["code"], -32601, "{frame}");
        assert_eq!(editor.receive(|message| message["error"].is_object())["error"]["code"], -32700);
    }
    let version = editor.open("main.cube", BROADCAST);
    assert_eq!(editor.verdicts(version)[0]["status"], "proved");
}

fn range(line: u32, start: u64, end: u64) -> Value {
    json!({ "start": { "line": line, "character": start }, "end": { "line": line, "character": end } })
}

#[test]
fn half_of_a_utf16_pair_takes_one_column() {
    let mut editor = Editor::start();
    for (version, half) in [(101, &br"\ud83d"[..]), (102, br"\uDC00"), (103, b"\xed\xa0\xbd")] {
        let document = json!({ "uri": editor.uri("main.cube"), "version": version, "text": "// 😀 \\ud800 HALF\u{2028}size;" });
        let message = json!({ "method": "textDocument/didOpen", "params": { "textDocument": document } });
        let message = message.to_string().replace('😀', r"\ud83d\ude00");
        let (before, after) = message.split_once("HALF").unwrap();
        editor.send_raw(&[before.as_bytes(), half, after.as_bytes()].concat());
        assert_eq!(editor.problem(version)["range"], range(0, 15, 19));
    }
    let version = editor.change("main.cube", json!({ "range": range(0, 4, 5), "text": "" }));
    assert_eq!(editor.problem(version)["range"], range(0, 14, 18));
}

#[test]
fn a_byte_order_mark_takes_no_column() {
    let mut editor = Editor::start();
    let version = editor.open("main.cube", "\u{feff}lemma a ensures x = 1;");
    assert_eq!(editor.problem(version)["range"], range(0, 16, 17));
    let version = editor.change("main.cube", json!({ "range": range(0, 16, 17), "text": "1" }));
    assert_eq!(editor.verdicts(version)[0]["status"], "proved");
    let version = editor.change("main.cube", json!({ "range": range(0, 20, 1 << 53), "text": "2;" }));
    assert_eq!(editor.verdicts(version)[0]["status"], "refuted");
}

#[test]
fn a_verdict_follows_an_import_on_disk() {
    for watches_files in [false, true] {
        let mut editor = Editor::with(json!({ "workspace": { "inlayHint": { "refreshSupport": true } } }));
        let folder = editor.folder.path().to_owned();
        let save = |text: &str| {
            fs::write(folder.join("draft"), text).unwrap();
            fs::rename(folder.join("draft"), folder.join("inner.cube")).unwrap();
        };
        fs::write(folder.join("outer.cube"), "import \"inner.cube\";").unwrap();
        save("fn f(): int { 1 }");
        let version = editor.open("main.cube", "import \"outer.cube\"; lemma it ensures f() = 1;");
        assert_eq!(editor.verdicts(version)[0]["status"], "proved");
        for (text, status) in [
            (Some("fn f(): int { 2 }"), json!("refuted")),
            (None, Value::Null),
            (Some("fn f(): int { 1 }"), json!("proved")),
        ] {
            editor.unread.clear();
            match text {
                Some(text) => save(text),
                None => fs::remove_file(folder.join("inner.cube")).unwrap(),
            }
            if watches_files {
                let changes = json!([{ "uri": editor.uri("inner.cube"), "type": 2 }]);
                editor.notify("workspace/didChangeWatchedFiles", json!({ "changes": changes }));
            }
            assert_eq!(editor.verdicts(version)[0]["status"], status);
            editor.receive(|message| message["method"] == "workspace/inlayHint/refresh");
        }
        save("fn f(): int { 3 }");
        assert_eq!(editor.ask("inlayHint", range(0, 0, 0)["start"].take())[0]["label"], "✗ refuted");
    }
}

#[test]
fn a_plain_text_editor_gets_no_markdown() {
    let mut editor = Editor::with(json!({ "textDocument": { "hover": { "contentFormat": ["plaintext"] } } }));
    editor.open("main.cube", BROADCAST);
    for (place, said) in [("f|or m", "L2"), ("proc br|oad", "old A(d)\n\nproved")] {
        let contents = editor.ask("hover", at(BROADCAST, place))["contents"].take();
        assert_eq!(contents["kind"], "plaintext");
        assert_says(&contents["value"], said);
        assert!(!contents["value"].as_str().unwrap().contains(['`', '*']), "{contents}");
    }
}

#[test]
fn warnings_stand_beside_the_verdicts() {
    let mut editor = Editor::start();
    fs::write(editor.folder.path().join("words.cube"), "fn false(): bool { true }").unwrap();
    let text = "import \"words.cube\";\u{2028}\nlemma it ensures false;";
    let version = editor.open("main.cube", text);
    let warning = editor.problem(version);
    assert_eq!((&warning["severity"], &warning["range"]), (&json!(2), &range(1, 17, 22)));
    assert_says(&warning["message"], "words.cube:1");
    assert_eq!(editor.verdicts(version)[0]["status"], "proved");
}

#[test]
fn a_snapshot_has_a_definition_and_completes() {
    let mut editor = Editor::start();
    let text =
        "size q; address p: q; register A: int; proc it { let before = A; A ← 0; assert before = old A; }";
    let version = editor.open("main.cube", text);
    assert_eq!(editor.verdicts(version)[0]["status"], "proved");
    assert_eq!(editor.ask("definition", at(text, "assert b|efore"))["range"]["start"], at(text, "|before"));
    assert!(editor.completions(at(text, "assert |")).contains(&"before".into()));
}

#[test]
fn bad_requests_get_errors_and_shutdown_is_clean() {
    let mut editor = Editor::start();
    assert_eq!(editor.call("textDocument/unheardOf", json!({}))["error"]["code"], -32601);
    assert_eq!(editor.call("textDocument/hover", json!({ "position": 1 }))["error"]["code"], -32602);
    let far = json!({ "line": 99, "character": 99 });
    assert_eq!(editor.ask("hover", far.clone()), Value::Null);
    editor.open("main.cube", BROADCAST);
    assert_eq!(editor.ask("definition", far), Value::Null);
    assert!(editor.call("shutdown", Value::Null)["error"].is_null());
    editor.notify("exit", Value::Null);
    assert!(editor.server.wait().unwrap().success());
}
