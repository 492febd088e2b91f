//! Messages on standard input and output.
//!
//! No message can end the session. One that cannot be understood gets an error, and reading goes on
//! from the next `Content-Length`, wherever that stands.

use std::io::{self, BufRead, Read, Write};

use crossbeam_channel::{Receiver, unbounded};
use lsp_server::{ErrorCode, Message};
use serde_json::{Value, json};

/// Far more than the largest source file takes, however it is escaped.
const MAX_MESSAGE_BYTES: u64 = 256 << 20;
const LENGTH_HEADER: &str = "content-length:";

/// The channel closes when the input ends.
pub fn listen() -> Receiver<Message> {
    let (sender, receiver) = unbounded();
    std::thread::spawn(move || {
        let mut input = io::stdin().lock();
        while let Ok(Some(body)) = next_body(&mut input) {
            if let Some(message) = parse(&body) {
                let _ = sender.send(message);
            }
        }
    });
    receiver
}

/// If the editor has gone, the server ends as its input does.
pub fn send(message: impl Into<Message>) {
    let _ = message.into().write(&mut io::stdout().lock());
}

fn next_body(input: &mut impl BufRead) -> io::Result<Option<Vec<u8>>> {
    let mut length = None;
    let mut has_header = false;
    loop {
        let mut line = Vec::new();
        if input.take(MAX_MESSAGE_BYTES).read_until(b'\n', &mut line)? == 0 {
            return Ok(None);
        }
        let line = String::from_utf8_lossy(&line).to_ascii_lowercase();
        if let Some((_, digits)) = line.rsplit_once(LENGTH_HEADER) {
            length = digits.trim().parse().ok().filter(|&length| length <= MAX_MESSAGE_BYTES);
        }
        if !line.trim().is_empty() {
            has_header = true;
        } else if let Some(length) = length {
            let mut body = Vec::new();
            input.take(length).read_to_end(&mut body)?;
            return Ok(Some(body));
        } else if std::mem::take(&mut has_header) {
            refuse(&Value::Null, ErrorCode::ParseError, "a message has no valid Content-Length");
        }
    }
}

/// Answers what is no message itself.
fn parse(body: &[u8]) -> Option<Message> {
    let value: Value = serde_json::from_str(&without_lone_surrogates(body))
        .inspect_err(|error| refuse(&Value::Null, ErrorCode::ParseError, &error.to_string()))
        .ok()?;
    let is_reply = value.get("result").or(value.get("error")).is_some() && value.get("method").is_none();
    if is_reply {
        return None;
    }
    let id = value.get("id").filter(|id| id.is_number() || id.is_string()).cloned();
    let message = match value.get("id") {
        Some(Value::Null) | None => serde_json::from_value(value).map(Message::Notification),
        Some(_) => serde_json::from_value(value).map(Message::Request),
    };
    message
        .inspect_err(|error| refuse(&id.unwrap_or_default(), ErrorCode::InvalidRequest, &error.to_string()))
        .ok()
}

/// A [`Message`] cannot hold the id `null`, or any other that is not valid.
fn refuse(id: &Value, code: ErrorCode, message: &str) {
    let error = json!({ "code": code as i32, "message": message });
    let body = json!({ "jsonrpc": "2.0", "id": id, "error": error }).to_string();
    let mut output = io::stdout().lock();
    let _ = write!(output, "Content-Length: {}\r\n\r\n{body}", body.len()).and_then(|()| output.flush());
}

/// An editor's text may hold half of a UTF-16 pair, which a Rust string cannot. Each such half,
/// escaped or raw, becomes U+FFFD. That is one code unit too, so no position moves.
fn without_lone_surrogates(mut json: &[u8]) -> String {
    let mut mended = Vec::with_capacity(json.len());
    while !json.is_empty() {
        let (length, is_lone) = match (escaped_unit(json), json) {
            (Some(0xd800..=0xdbff), _) if matches!(escaped_unit(&json[6..]), Some(0xdc00..=0xdfff)) => {
                (12, false)
            }
            (Some(0xd800..=0xdfff), _) => (6, true),
            (_, [0xed, 0xa0..=0xbf, 0x80..=0xbf, ..]) => (3, true),
            (_, [b'\\', _, ..]) => (2, false),
            _ => (1, false),
        };
        let (piece, rest) = json.split_at(length);
        mended.extend_from_slice(if is_lone { "\u{fffd}".as_bytes() } else { piece });
        json = rest;
    }
    String::from_utf8_lossy(&mended).into_owned()
}

/// The code unit of a leading `\uXXXX`.
fn escaped_unit(json: &[u8]) -> Option<u16> {
    let digits = json.strip_prefix(b"\\u")?.get(..4)?;
    u16::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()
}
