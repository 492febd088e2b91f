//! The one place that reads a user's file as text, in whichever encoding it was saved.
//!
//! Line endings and blanks are left as they are: each parser knows what they mean to it.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};

/// How ZIP files begin, which `.xlsx`, `.ods` and `.docx` are, and the older `.xls` and `.doc`.
const PACKED: [&[u8]; 2] = [b"PK\x03\x04", b"\xd0\xcf\x11\xe0"];

/// Why a file gave no text.
#[derive(Debug, thiserror::Error, miette::Diagnostic)]
pub enum ReadError {
    #[error("cannot read {}: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    #[error("{} is larger than the limit of {}", path.display(), describe_size(*limit))]
    TooLarge { path: PathBuf, limit: u64 },
    #[error("{} is not a text file; save it as UTF-8", path.display())]
    NotText { path: PathBuf },
    #[error("{} is a workbook, a document or an archive; save it as CSV or plain text", path.display())]
    Packed { path: PathBuf },
}

/// Reads a file of at most `limit` bytes. The text has no byte-order mark.
pub fn read(path: &Path, limit: u64) -> Result<String, ReadError> {
    text_of(&read_bytes(path, limit)?, path)
}

/// For a caller that must know how the file is encoded.
pub fn read_bytes(path: &Path, limit: u64) -> Result<Vec<u8>, ReadError> {
    let file = File::open(path).map_err(|cause| ReadError::Unreadable { path: path.into(), cause })?;
    let length = file.metadata().ok().filter(|found| found.is_file()).map_or(0, |found| found.len());
    if length > limit {
        return Err(ReadError::TooLarge { path: path.into(), limit });
    }
    read_into(Vec::with_capacity(length as usize), file, path, limit)
}

/// `name` stands for it in errors.
pub fn read_standard_input(name: &Path, limit: u64) -> Result<Vec<u8>, ReadError> {
    read_into(Vec::new(), io::stdin(), name, limit)
}

/// Pipes and devices have no length, so the reading itself is bounded.
fn read_into(mut bytes: Vec<u8>, input: impl Read, path: &Path, limit: u64) -> Result<Vec<u8>, ReadError> {
    match input.take(limit.saturating_add(1)).read_to_end(&mut bytes) {
        Err(cause) => Err(ReadError::Unreadable { path: path.into(), cause }),
        Ok(length) if length as u64 > limit => Err(ReadError::TooLarge { path: path.into(), limit }),
        Ok(_) => Ok(bytes),
    }
}

/// Like [`decode`], with an error that says what the file is instead.
pub fn text_of(bytes: &[u8], path: &Path) -> Result<String, ReadError> {
    if PACKED.iter().any(|signature| bytes.starts_with(signature)) {
        return Err(ReadError::Packed { path: path.into() });
    }
    decode(bytes).ok_or_else(|| ReadError::NotText { path: path.into() })
}

/// Decodes UTF-8, UTF-16 or Windows-1252. Gives `None` for binary data.
pub fn decode(bytes: &[u8]) -> Option<String> {
    let (marked, body) = match Encoding::for_bom(bytes) {
        Some((encoding, length)) => (Some(encoding), &bytes[length..]),
        None => (None, bytes),
    };
    let text = match marked.or_else(|| unmarked_utf16(body)) {
        Some(encoding) if encoding == UTF_16LE || encoding == UTF_16BE => {
            encoding.decode_without_bom_handling_and_without_replacement(body)?.into_owned()
        }
        _ => decode_bytewise(body),
    };
    (!text.contains('\0')).then_some(text)
}

/// Only UTF-16 puts zero bytes in text, mostly as the high half of ASCII characters.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    // A stray zero in other text does not make it UTF-16.
    if !bytes.contains(&0) || bytes.iter().filter(|&&byte| byte == 0).count() < bytes.len() / 32 {
        return None;
    }
    let zeros = |start| bytes.iter().skip(start).step_by(2).filter(|&&byte| byte == 0).count();
    Some(if zeros(0) > zeros(1) { UTF_16BE } else { UTF_16LE })
}

/// Falls back byte by byte, so that one Latin-1 comment does not garble the UTF-8 around it.
fn decode_bytewise(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.push_str(&WINDOWS_1252.decode_without_bom_handling(chunk.invalid()).0);
    }
    text
}

fn describe_size(bytes: u64) -> String {
    const MIB: u64 = 1 << 20;
    if bytes.is_multiple_of(MIB) { format!("{} MiB", bytes / MIB) } else { format!("{bytes} bytes") }
}

#[cfg(test)]
mod tests;
