//! Registers in CSV and its kin: a row, a column or a matrix, with or without headings.
//!
//! The number of values is known, so a wrong guess about the layout ends in a message.

use super::Target;
use sheaf_machine::Value;

/// Enough for the titles and headings of any table.
const MAX_HEADINGS: usize = 100;

struct Row {
    line: u64,
    /// Without the empty ones at the end.
    cells: Vec<String>,
    /// With them.
    width: usize,
}

pub fn read(target: &Target, text: &str) -> Result<Vec<Value>, String> {
    let text = &text.replace("\r\n", "\n").replace('\r', "\n");
    let separator = separator(target, text);
    let rows = || rows(target, text, separator);
    let top: Vec<Row> = rows().take(MAX_HEADINGS).collect();
    let is_exact =
        target.holds_words() || top.iter().any(|row| row.cells.iter().any(|cell| cell == target.name));
    let is_name = |cell: &String| cell == target.name || !is_exact && cell.eq_ignore_ascii_case(target.name);
    let is_named = top.iter().any(|row| row.cells.iter().any(is_name));
    if let Some(corner) = corner(target, &top, rows).filter(|_| !is_named) {
        let cells = |row: Row| {
            row.cells.into_iter().skip(1).map(move |cell| value(target, separator, row.line, &cell))
        };
        return rows().skip(corner + 1).flat_map(cells).collect();
    }
    let headings = if target.holds_words() {
        // Any heading is a word too, so one is taken for a heading only when there are too many.
        let exact = rows().map(|row| row.cells.len() as u64).sum::<u64>() == target.count;
        top.iter().position(|row| !exact && row.cells.iter().any(is_name)).map_or(0, |last| last + 1)
    } else {
        // A labelled row holds the whole register.
        let labelled = |row: &&Row| is_name(&row.cells[0]) && row.cells.len() as u64 == target.count + 1;
        if let Some(row) = top.iter().find(labelled).filter(|row| is_data(target, &row.cells[1])) {
            return row.cells[1..].iter().map(|cell| value(target, separator, row.line, cell)).collect();
        }
        let is_heading = |row: &&Row| {
            !row.cells.iter().find(|cell| !cell.is_empty()).is_some_and(|cell| is_data(target, cell))
        };
        let named = top.iter().position(|row| row.cells.iter().any(is_name));
        named.map_or_else(|| top.iter().take_while(is_heading).count(), |last| last + 1)
    };

    let names = headings.checked_sub(1).map_or(&[][..], |last| &top[last].cells);
    let width = top.get(headings).map_or(0, |row| row.cells.len());
    let column = names.iter().position(is_name).filter(|_| names.len() > 1);
    if names.iter().filter(|name| is_name(name)).count() > 1 {
        return Err(format!(
            "line {}: more than one column is called `{}`",
            top[headings - 1].line,
            target.name
        ));
    }
    let margin =
        top[headings..].iter().map(|row| row.cells.iter().take_while(|cell| cell.is_empty()).count()).min();
    let margin = margin.filter(|_| !target.holds_words()).unwrap_or(0);

    let (mut values, mut lines) = (Vec::new(), None);
    for row in rows().skip(headings) {
        if !target.holds_words() {
            let heading = column.and(top[..headings].last());
            require_whole_numbers(separator, heading, &row)?;
        }
        let (before, cells) = row.cells.split_at(margin.min(row.cells.len()));
        let cells = match column {
            Some(column) => row.cells.get(column..=column).unwrap_or_default(),
            None if before.iter().all(String::is_empty) => cells,
            None => &row.cells,
        };
        for cell in cells {
            values.push(value(target, separator, row.line, cell)?);
        }
        lines = Some((lines.map_or(row.line, |(first, _)| first), row.line));
    }
    target.require_count(values.len() as u64).map_err(|message| {
        let place = match lines {
            Some((first, last)) if first == last => format!(" on line {first}"),
            Some((first, last)) => format!(" on lines {first} to {last}"),
            None => String::new(),
        };
        let (name, is_per_row) = (target.name, values.len() as u64 == target.count * width as u64);
        let cause = match top[..headings].last() {
            Some(row) if (values.len() as u64) < target.count => {
                let first = row.cells.iter().find(|cell| !cell.is_empty());
                let why = first.and_then(|cell| target.parse(cell).err()).map_or(String::new(), |why| format!(", as {why}"));
                format!("; line {} was taken for a heading{why}", row.line)
            }
            Some(row) if width > 1 && matches!(&row.cells[..], [only] if is_name(only)) && is_per_row => {
                format!("; line {} heads one column but the rows have {width} (a decimal takes a point, not a comma)", row.line)
            }
            _ if width > 1 && is_per_row => {
                let decimals = if separator == b',' && text.contains(',') { " (a decimal takes a point, not a comma)" } else { "" };
                format!("; to pick one of the {width} columns, head it `{name}`{decimals}")
            }
            None if values.len() as u64 > target.count => format!("; if the first line is a heading, make it `{name}`"),
            Some(_) | None => String::new(),
        };
        format!("{message}{place}{cause}")
    })?;
    Ok(values)
}

/// The row of headings of a table whose rows are labelled too, as pandas and R write it. Its first cell
/// is empty, and the cells that are no labels are just enough.
fn corner<R: Iterator<Item = Row>>(target: &Target, top: &[Row], rows: impl Fn() -> R) -> Option<usize> {
    let corner = top.iter().position(|row| row.cells[0].is_empty())?;
    let width = top[corner].cells.len();
    let mut body = rows().skip(corner + 1).map(|row| row.cells.len() == width && !row.cells[0].is_empty());
    let count = body.try_fold(0, |count, is_labelled| is_labelled.then_some(count + width as u64 - 1))?;
    (count == target.count).then_some(corner)
}

/// Refuses a row in which a decimal comma or a mark of thousands seems to have cut a number in two.
fn require_whole_numbers(separator: u8, heading: Option<&Row>, row: &Row) -> Result<(), String> {
    let digits = |cell: &str| cell.bytes().all(|byte| byte.is_ascii_digit()).then_some(cell.len());
    let is_cut = |pair: &&[String]| {
        let whole = pair[0].trim_start_matches(['-', '−']);
        matches!(digits(whole), Some(1 | 2)) && digits(&pair[1]) == Some(3) && pair[1].starts_with('0')
    };
    if separator != b',' {
        return Ok(());
    }
    let line = row.line;
    match (heading, row.cells.windows(2).find(is_cut)) {
        (Some(heading), _) if row.cells.get(heading.width).is_some_and(|cell| digits(cell) > Some(0)) => {
            Err(format!(
                "line {line} has {} cells, but line {} heads only {}; a decimal takes a point, not a comma",
                row.cells.len(),
                heading.line,
                heading.width
            ))
        }
        (None, Some([whole, rest])) => Err(format!(
            "line {line}: `{whole}` and `{rest}` may be one number; write it with no mark of thousands, and a point for decimals"
        )),
        _ => Ok(()),
    }
}

/// Whether a cell is a value, or was meant as one, and so is no heading.
fn is_data(target: &Target, cell: &str) -> bool {
    let is_missing = ["nan", "n/a", "#n/a", "null"].iter().any(|mark| mark.eq_ignore_ascii_case(cell))
        || cell.starts_with('#') && cell.ends_with(['!', '?']);
    let numeric = |c: char| c.is_ascii_digit() || c.is_whitespace() || "+-−.,/'".contains(c);
    is_missing
        || target.parse(cell).is_ok()
        || cell.contains(|c: char| c.is_ascii_digit()) && cell.chars().all(numeric)
}

fn value(target: &Target, separator: u8, line: u64, cell: &str) -> Result<Value, String> {
    let parsed = match cell.split_once(',') {
        _ if target.holds_words() || target.holds_matrices() => target.parse(cell),
        _ if cell.is_empty() => Err("a cell is empty".into()),
        // Those who separate values by semicolons often group thousands by points.
        None if separator == b';' && may_be_grouped(cell) => {
            Err(format!("the point in `{cell}` may mark decimals or thousands; add a 0 for the first, or drop it for the second"))
        }
        Some((whole, fraction)) if separator != b',' && fraction.len() != 3 && !cell.contains('.') => {
            target.parse(&format!("{whole}.{fraction}"))
        }
        Some(_) => target.parse(cell).map_err(|why| {
            format!("{why}: its comma may mark decimals or thousands; use a point for the first and nothing for the second")
        }),
        None => target.parse(cell),
    };
    parsed.map_err(|message| format!("line {line}: {message}"))
}

fn may_be_grouped(cell: &str) -> bool {
    let digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    cell.trim_start_matches(['-', '−']).split_once('.').is_some_and(|(whole, rest)| {
        (1..=3).contains(&whole.len())
            && !whole.starts_with('0')
            && rest.len() == 3
            && digits(whole)
            && digits(rest)
    })
}

/// The separator of the last line, which unlike the first is never a title.
fn separator(target: &Target, text: &str) -> u8 {
    if let Some(&[named, b'\n', ..]) = text.as_bytes().strip_prefix(b"sep=") {
        return named;
    }
    let mut enclosed = (false, 0i64);
    let is_bare = |byte: &u8| {
        match byte {
            b'"' => enclosed.0 = !enclosed.0,
            b'[' => enclosed.1 += 1,
            b']' => enclosed.1 -= 1,
            _ => {}
        }
        enclosed == (false, 0)
    };
    let mut lines =
        text.lines().filter(|line| line.contains(char::is_alphanumeric) && !is_comment(target, line));
    let last = lines.next_back().unwrap_or("");
    // A wrapped row can end with a line of one value.
    let sample = [last, lines.next_back().unwrap_or("")].map(str::trim).join("\n");
    let bare: Vec<u8> = sample.bytes().filter(is_bare).collect();
    let has_comma_and_tab = bare.windows(2).any(|pair| pair == b",\t");
    let found = [b';', b'\t', b',', b'|']
        .into_iter()
        .find(|mark| bare.contains(mark) && !(*mark == b'\t' && has_comma_and_tab));
    found.unwrap_or(if text.contains(';') && !target.holds_matrices() { b';' } else { b',' })
}

/// A spreadsheet's `#N/A` is no comment.
fn is_comment(target: &Target, line: &str) -> bool {
    !target.holds_words()
        && line.trim_start().strip_prefix('#').is_some_and(|rest| !rest.starts_with(char::is_uppercase))
}

/// The rows that hold something, without their empty cells at the end.
fn rows<'a>(target: &'a Target, text: &'a str, separator: u8) -> impl Iterator<Item = Row> + 'a {
    let lines = text
        .lines()
        .zip(1..)
        .filter(|(line, number)| !(is_comment(target, line) || *number == 1 && line.starts_with("sep=")));
    lines.filter_map(move |(text, line)| {
        let mut cells = split(target, text, separator);
        let width = cells.len();
        while cells.last().is_some_and(String::is_empty) {
            cells.pop();
        }
        let quoted_empty_word = target.holds_words() && text.trim() == "\"\"";
        if quoted_empty_word {
            cells.push(String::new());
        }
        (!cells.is_empty()).then_some(Row { line, cells, width })
    })
}

fn split(target: &Target, line: &str, separator: u8) -> Vec<String> {
    let tidy = |cell: &str| {
        let cell =
            cell.trim_matches(|c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\u{1a}'));
        cell.strip_prefix('"').and_then(|cell| cell.strip_suffix('"')).unwrap_or(cell).to_owned()
    };
    if line.contains('"') {
        let mut reader =
            csv::ReaderBuilder::new().has_headers(false).delimiter(separator).from_reader(line.as_bytes());
        if let Some(Ok(record)) = reader.records().next() {
            return record.iter().map(tidy).collect();
        }
    }
    if separator == b',' && target.holds_matrices() {
        return super::split_list(line).map(tidy).collect();
    }
    let is_spaced =
        !line.contains(char::from(separator)) && !target.holds_words() && !target.holds_matrices();
    if is_spaced
        && line.split_whitespace().nth(1).is_some()
        && line.split_whitespace().all(|cell| is_data(target, cell))
    {
        return line.split_whitespace().map(tidy).collect();
    }
    line.split(char::from(separator)).map(tidy).collect()
}
