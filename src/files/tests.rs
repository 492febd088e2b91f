//! Register files as people save them. Each must give the right values, or a refusal that names the cause.

use sheaf_dsl::ir::Type;

use super::Target;

/// The values with blanks between them, and the warnings.
fn read(over: &str, count: u64, contents: &[u8]) -> Result<(String, String), String> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, contents).unwrap();
    let target = Target { name: "A", ty: Type::Carrier, algebra: &over.parse().unwrap(), count, each: 1 };
    let mut warnings = Vec::new();
    let column = target.read(file.path(), &mut warnings)?;
    let values: Vec<_> = column.iter().map(|value| value.to_string()).collect();
    Ok((values.join(" "), warnings.concat()))
}

#[track_caller]
fn assert_read(over: &str, expected: &str, files: &[impl AsRef<[u8]>]) {
    for file in files.iter().map(AsRef::as_ref) {
        let found = read(over, expected.split(' ').count() as u64, file);
        assert_eq!(found, Ok((expected.into(), String::new())), "{}", String::from_utf8_lossy(file));
    }
}

#[track_caller]
fn assert_refused(over: &str, count: u64, cases: &[(impl AsRef<[u8]>, &str)]) {
    for (file, cause) in cases {
        let found = read(over, count, file.as_ref());
        let shown = String::from_utf8_lossy(file.as_ref());
        assert!(found.as_ref().is_err_and(|message| message.contains(cause)), "{shown}: {found:?}");
    }
}

#[test]
fn a_column_is_found_by_its_heading() {
    let files = [
        "id,note,A,B\n1,\"two\nlines\",50,7\n2,x,60,8\n3,\"a \"\"b\"\",\r\n\r\n# c\",70,9\n4,z,80,10\n",
        "note,A\nok,50\nok,60\nok,70\nlate; redo,80\n",
        "note,A\na;1,50\nb;2,60\nc;3,70\nd;4,80\n",
        "note;A\na,1;50\nb,2;60\nc,3;70\nd,4;80\n",
        "A B\n50 7\n60 8\n70 9\n80 10\n",
        "name   A\nw     50\nx     60\ny     70\nz     80\n",
        "| p | A |\n| 0 | 50 |\n| 1 | 60 |\n| 2 | 70 |\n| 3 | 80 |\n",
        "#,A\n1,50\n2,60\n3,70\n4,80\n",
        "group,A\nA,50\nB,60\nA,70\nB,80\n",
        "Register,A\nsize,4\n\np,A\n0,50\n1,60\n2,70\n3,80\n",
        "A,B\n50,\n60,8\n70,NA\n80,\n",
        // NumPy's savetxt
        "# A,B\n50,7\n60,8\n70,9\n80,10\n",
        "# made by x,\"y\n# B A\n7 50\n8 60\n9 70\n10 80\n",
        "# B,A\n7 5.0e+01\n8 6.0e+01\n9 7.0e+01\n10 8.0e+01\n",
        "#A,B\n50,7\n60,8\n70,9\n80,10\n",
        // R's write.table, write.csv and write.csv2
        "\"A\" \"B\"\n\"1\" 50 7\n\"2\" 60 8\n\"3\" 70 9\n\"4\" 80 10\n",
        "\"B\",\"A\"\n\"4\",7,50\n\"9\",8,60\n\"3\",9,70\n\"1\",10,80\n",
        "\"t\" \"A\"\n\"1\" \"\" 50\n\"2\" \"A\" 60,0\n\"3\" \"5 \"\"6\"\"\" 70,0\n\"4\" \"x 1\" 80,0\n",
        "id t A\n1 w 50,0\n2 x 60,0\n3 y 70,0\n4 z 80,0\n",
        "A\tnote\n1\t50\tw\n2\t60\tx\n3\t70\ty\n4\t80\tz\n",
        "\"\";\"B\";\"A\"\n\"1\";0,5;50\n\"2\";1,5;60\n\"3\";NA;70\n\"4\";2;80\n",
    ];
    assert_read("q", "50 60 70 80", &files);
}

#[test]
fn a_block_is_read_without_its_titles_and_labels() {
    let files = [
        "\"x\"\n\"1\" 50\n\"2\" 60\n\"3\" 70\n\"4\" 80\n",
        "\"V1\" \"V2\"\n\"r1\" 50 60\n\"r2\" 70 80\n",
        "V1 V2\n1 50 60\n2 70 80\n",
        ",50\n,60\n,70\n,80\n",
        ",0,1\n0,50,60\n1,70,80\n",
        ",c1,c2\na,50,60\nb,70,80\n",
        "Run 20261224\nYear 2026\n50,60,70,80\n",
        "2026 results\n50 60\n70\t80\n",
        "Values of A\n50\n60\n70\n80\n",
        "50,60\n\"\"\n70,80\n",
        "A,\n50,60\n70,80\n",
        "# matrix A\n50,60,70,80\n",
        ",,\n,50,60\n,70,80\n",
        "50,\t60,\n70,\t80\n",
        "50,60\n70 80\n",
    ];
    assert_read("z", "50 60 70 80", &files);
}

#[test]
fn numbers_of_each_country() {
    let files = [
        "0,125;1,250\n-1234,5;1000000\n",
        "0,125;1,25\n-1.234,5;1.000.000\n",
        "0,125\t1,25\n-1\u{202f}234,5\t1 000 000\n",
        "0.125;1.250\n-1'234.5;1’000’000\n",
        "\"0,125\",\"1,25\",\"-1234,5\",\"1,0E+06\"\n",
        "0.125,1.25,\"-1,234.50\",\"1,000,000\"\n",
        "0,125 1,25\n-1234,5 1e6\n",
        "sep=;\n0,125\n1,25\n-1234,5\n1000000,0\n",
    ];
    assert_read("q", "1/8 5/4 -2469/2 1000000", &files);
    assert_read("q", "1234 5/2", &["1.234\t2,5", "\"1,234\",2.5"]);
    assert_read("q", "617/500 2", &["1.234\t2", "1.234,2", "1.234\n2"]);
}

#[test]
fn what_is_odd_loads_with_a_warning() {
    for (file, values, cause) in [
        ("1,2,3\n4\n", "1 2 3 4", "line 1 has 3 cells, and one on line 2 has 1"),
        ("Title\n1;2;3\n4;;\n", "1 2 3 4", "ragged"),
        ("[[1], [2, 3, 4]]", "1 2 3 4", "ragged"),
        ("p,A,note\n0,1\n1,2,late\n2,3\n3,4\n", "1 2 3 4", "line 2 has only 2 of the 3 cells"),
        ("Matrix A\n1 2\n3 4\n", "1 2 3 4", "line 1 was taken for a title"),
        ("A\n0,125\n0,5\n1,5\n2,25\n", "1/8 1/2 3/2 9/4", "`0,125` was taken for one number"),
        ("0,125\n1\n1,5\n2\n", "1/8 1 3/2 2", "`0,125` was taken for one number"),
    ] {
        let (found, warning) = read("q", 4, file.as_bytes()).unwrap();
        assert!(found == values && warning.contains(cause), "{file}: {found}; {warning}");
    }
}

#[test]
fn what_is_in_doubt_is_refused() {
    let cases = [
        ("id,A,B\n1,50,7\n60,8\n3,70,9\n4,80,10\n", "line 3 has only 2 of the 3 cells that line 1 heads"),
        (" A note\n0 5 x\n1 6 y\n2 7 z\n3 8 \n", "line 2 has 3 cells"),
        ("x,y,z\n1,2,3\n4\n", "line 3 has only 1 of the 3 cells"),
        ("note,A\n\"a\nb\",1\nc,\nd,2\ne,3\nf,4\n", "line 4: a cell is empty"),
        ("1,\n2,3\n4,\n", "line 1: a cell is empty"),
        ("A\n1\n\"\"\n2\n3\n4\n", "line 3: a cell is empty"),
        ("NA\n1\n2\n3\n4\n", "line 1: `NA`"),
        ("A,B\n1,2\n3,4\n", "gets 2 on lines 2 to 3"),
        ("\"x\"\n\"1\",50\n\"2\",60\n", "gets 2"),
        (",x\n0,50\n1,60\n", "gets 2"),
        ("A,B\n1,50,7\n2,60,8\n3,70,9\n4,80,10\n", "if the rows start with names"),
        ("1,5\n1,5\n3,5\n4,5\n", "line 1: `1,5` may be one number or 2"),
        ("1,250;0,5\n2.5;4\n", "the comma in `1,250` may mark decimals or thousands"),
        ("A,A\n1,2\n1,2\n1,2\n1,2\n", "line 1: more than one column"),
        ("A,1,2,3,4\nA,1,2,3,4\n", "line 2: more than one row"),
        ("0\n1\n2\n3\n4\n", "if the first line is a heading"),
        ("tag,A\nx,1\n#y,2\nz,3\nw,4\n", "line 3 was taken for a comment"),
    ];
    assert_refused("q", 4, &cases);
}

#[test]
fn words_and_matrices() {
    let words = [
        "a,b\nc,d\n",
        "A\na;b;c;d\n",
        "A\na\nb\nc\nd\n",
        "note;A\nx,y;a\n;b\n;c\n;d\n",
        ",0\n0,a\n1,b\n2,c\n3,d\n",
        "\"A\"\n\"1\" \"a\"\n\"2\" \"b\"\n\"3\" \"c\"\n\"4\" \"d\"\n",
    ];
    assert_read("words", "a b c d", &words);
    assert_read("words", "a;b c|d e\nf #g", &["a;b\nc|d\n\"e\nf\"\n#g\n"]);
    let matrices = [
        "[[1,2],[3,4]],[[0, 1], [1, 0]]\n",
        "[1 2;3 4]\n[0 1;1 0]\n",
        "p;A\n0;[[1,2],[3,4]]\n1;0:1:1:0\n",
        "\"p\",\"A\"\n\"0\",[[1,2],[3,4]]\n\"1\",\"0,1,1,0\"\n",
    ];
    assert_read("mat2:7", "[[1,2],[3,4]] [[0,1],[1,0]]", &matrices);
}

#[test]
fn json_of_each_orient() {
    let files = [
        r#"{"B":{"9":1,"10":2},"A":{"9":50,"10":60}}"#,
        r#"{"A":{"y":50,"A":60}}"#,
        r#"{"0":{"0":50,"1":60}}"#,
        r#"{"0":50,"1":60}"#,
        r#"[{"x":50,"y":60}]"#,
        r#"{"y":{"A":50,"B":1},"x":{"A":60,"B":2}}"#,
        r#"[{"A":50,"B":1},{"A":60,"B":2}]"#,
        "{\"A\":50,\"B\":1}\n{\"A\":60,\"B\":2}\n",
        r#"{"columns":["B","A"],"index":[0,1],"data":[[1,50],[2,60]]}"#,
        r#"{"name":null,"index":[0,1],"data":[50,60]}"#,
        r#"{"schema":{"fields":[]},"data":[{"index":0,"values":50},{"index":1,"values":60}]}"#,
        "[50,\u{a0}60.0]",
    ];
    assert_read("z", "50 60", &files);
    let cases = [
        (r#"{"0":{"0":1,"1":3},"1":{"0":2,"1":4}}"#, "no member `A`"),
        (r#"{"B":[1,2],"C":[3,4]}"#, "no member `A`"),
        (r#"[{"A":1},{"A":2},{"B":3},{"A":4}]"#, "no member `A`"),
        (r#"{"registers":{"B":[1,2,3,4]}}"#, "no member `A`"),
        (r#"{"A":{"0":1,"1":2,"10":4,"2":3}}"#, "order is in doubt"),
        (r#"{"A":[1,2,3,4],"A":[5,6,7,8]}"#, "more than one member"),
        (r#"{"columns":["B","A"],"data":[[1]]}"#, "1 cells for 2 columns"),
    ];
    assert_refused("z", 4, &cases);
}

fn npy(version: u8, element: &str, rest: &str, data: &[u8]) -> Vec<u8> {
    let header = format!("{{'descr': {element}, {rest}, }}  \n");
    let length = (header.len() as u32).to_le_bytes();
    let length = if version == 1 { &length[..2] } else { &length };
    [b"\x93NUMPY", &[version, 0][..], length, header.as_bytes(), data].concat()
}

fn pair(element: &str, data: &[u8]) -> Vec<u8> {
    npy(1, &format!("'{element}'"), "'fortran_order': False, 'shape': (2,)", data)
}

#[test]
fn npy_of_each_type() {
    let floats = |values: [f64; 2]| pair("<f8", values.map(f64::to_le_bytes).as_flattened());
    let unsigned = [pair(">u8", [1 << 63, u64::MAX].map(u64::to_be_bytes).as_flattened())];
    assert_read("z", "9223372036854775808 18446744073709551615", &unsigned);
    assert_read("gf:7", "1 1", &unsigned);
    assert_read("f64", "9.223372036854776e18 1.8446744073709552e19", &unsigned);
    assert_read("z", "1152921504606846976 0", &[floats([2f64.powi(60), -0.0])]);
    assert_read(
        "z",
        "-1180591620717411303424 9223372036854775808",
        &[floats([-2f64.powi(70), 2f64.powi(63)])],
    );
    assert_read("max", "-inf -9223372036854775808", &[floats([f64::NEG_INFINITY, -2f64.powi(63)])]);
    assert_read("f64", "-1.5 5.960464477539063e-8", &[pair("<f2", &[0, 0xbe, 1, 0])]);

    let old_shape = "'shape': (1L, 2L), 'fortran_order': True";
    let files = [
        pair("|b1", &[1, 0]),
        pair("=i1", &[1, 0]),
        pair(">f2", &[0x3c, 0, 0, 0]),
        pair(">f4", &[0x3f, 0x80, 0, 0, 0, 0, 0, 0]),
        npy(1, "'<u2'", old_shape, &[1, 0, 0, 0]),
        npy(2, "'|u1'", old_shape, &[1, 0]),
        npy(3, "\"|u1\"", old_shape, &[1, 0]),
    ];
    assert_read("z", "1 0", &files);
    let by_columns =
        npy(1, "'|i1'", "'fortran_order': True, 'shape': (2, 2, 2)", &[1, 5, 3, 7, 2, 6, 4, 255]);
    assert_read("mat2:11", "[[1,2],[3,4]] [[5,6],[7,10]]", &[by_columns]);

    let shaped = |shape: &str| npy(1, "'<i8'", &format!("'fortran_order': False, 'shape': {shape}"), &[]);
    let cases = [
        (floats([1.0, 0.5]), "entry 1: 0.5 is not an exact integer"),
        (floats([f64::NAN, 1.0]), "entry 0: NaN"),
        (pair("<c16", &[0; 32]), "neither integers nor floats"),
        (npy(1, "[('A', '<i8')]", old_shape, &[0; 16]), "holds records"),
        (npy(9, "'<i8'", old_shape, &[0; 16]), "unknown version"),
        (shaped("(4294967296, 4294967296, 2)"), "damaged"),
        (shaped(&"(".repeat(5000)), "damaged"),
        (shaped("()"), "gets 1"),
    ];
    assert_refused("z", 2, &cases);
}
