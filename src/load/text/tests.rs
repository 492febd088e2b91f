use super::*;

const SAMPLE: &str = "A(p) ← x² − 1;\r\n";

#[test]
fn unicode_is_decoded_with_and_without_a_mark() {
    for text in [SAMPLE.to_owned(), format!("\u{feff}{SAMPLE}")] {
        let little: Vec<u8> = text.encode_utf16().flat_map(u16::to_le_bytes).collect();
        let big: Vec<u8> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
        for bytes in [text.as_bytes(), &little, &big] {
            assert_eq!(decode(bytes).as_deref(), Some(SAMPLE));
        }
    }
}

#[test]
fn latin_bytes_do_not_garble_the_utf8_around_them() {
    let bytes = ["← // ".as_bytes(), b"caf\xe9 \x96 x\xb2"].concat();
    assert_eq!(decode(&bytes).as_deref(), Some("← // café – x²"));
}

#[test]
fn binary_data_is_not_text() {
    assert_eq!(decode(b"\x7fELF\x02\x01\x00\x00\x00\x00"), None);
}

#[test]
fn the_limit_is_exact_and_the_error_names_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("five.txt");
    std::fs::write(&path, "12345").unwrap();
    assert_eq!(read(&path, 5).unwrap(), "12345");
    let message = read(&path, 4).unwrap_err().to_string();
    assert!(message.ends_with("five.txt is larger than the limit of 4 bytes"), "{message}");
}

#[cfg(unix)]
#[test]
fn an_endless_file_is_refused() {
    assert!(matches!(read(Path::new("/dev/zero"), 1 << 20), Err(ReadError::TooLarge { .. })));
}
