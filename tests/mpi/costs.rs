//! The formulas and the table of `docs/mpi.md`, against what real runs send and hold.

use crate::harness::*;

const PIECE: u64 = 1 << 17;

/// A program of the table, as its text gives it.
struct Program {
    file: &'static str,
    carrier: &'static str,
    fields: u32,
    /// The bytes of a value, the registers, and those of them that are ever read across a sheaf.
    width: u64,
    registers: u64,
    sent: u64,
    /// For each field from the first, the registers read across one of its sheaves in a whole run.
    crossings: &'static [u64],
}

const PROGRAMS: [(&str, Program); 3] = [
    (
        "all-reduce",
        Program {
            file: "examples/all_reduce.cube",
            carrier: "add",
            fields: 1,
            width: 8,
            registers: 1,
            sent: 1,
            crossings: &[1],
        },
    ),
    (
        "scan",
        Program {
            file: "examples/scan.cube",
            carrier: "mat2:7",
            fields: 1,
            width: 32,
            registers: 2,
            sent: 1,
            crossings: &[2],
        },
    ),
    (
        "matrix product",
        Program {
            file: "examples/matrix_product.cube",
            carrier: "f64",
            fields: 3,
            width: 8,
            registers: 2,
            sent: 2,
            crossings: &[1, 1, 3],
        },
    ),
];

impl Program {
    /// Messages, bytes and memory of one working rank.
    fn predict(&self, q: u32, ranks: u64) -> [u64; 3] {
        let rank_bits = ranks.ilog2().min(q * self.fields);
        let block = 1 << (q * self.fields - rank_bits);
        let exchanged: u64 = (0..rank_bits).map(|bit| self.crossings[(bit / q) as usize]).sum();
        let inbox = if rank_bits == 0 { 0 } else { self.sent * PIECE.min(block) };
        [
            exchanged * block.div_ceil(PIECE),
            exchanged * block * self.width,
            (self.registers * block + inbox) * self.width,
        ]
    }
}

fn amount(bytes: u64) -> String {
    match bytes {
        0 => "0".into(),
        _ if bytes.is_multiple_of(1 << 20) => format!("{} MiB", bytes >> 20),
        _ if bytes.is_multiple_of(1 << 10) => format!("{} KiB", bytes >> 10),
        _ => format!("{bytes} B"),
    }
}

#[test]
fn the_table_in_the_manual_follows_the_formulas_and_so_do_runs() {
    let manual = std::fs::read_to_string("docs/mpi.md").unwrap();
    let sizes =
        [[(23, 2), (23, 6), (36, 1024)], [(20, 2), (10, 8), (34, 1024)], [(7, 4), (1, 8), (12, 1024)]];
    for ((name, program), sizes) in PROGRAMS.iter().zip(sizes) {
        let workshop = Workshop::new();
        workshop.build(program.file, &["--over", program.carrier], &["-O1"]);
        for (q, ranks) in sizes {
            let [messages, bytes, memory] = program.predict(q, ranks);
            let row = format!(
                "| {name} | `{}` | {q} | {ranks} | {messages} | {} | {} |",
                program.carrier,
                amount(bytes),
                amount(memory)
            );
            assert!(manual.contains(&row), "docs/mpi.md lacks the row\n{row}");
            if ranks > 8 {
                continue;
            }
            let args = format!("--size q={q} --print none");
            succeeded(workshop.mpirun(ranks as usize, &[("SPY_COUNTS", &workshop.path(""))], &words(&args)));
            for rank in 0..ranks {
                let counts = workshop.read(&format!("counts-{rank}"));
                let counts: Vec<u64> = words(&counts).iter().map(|count| count.parse().unwrap()).collect();
                let works = u64::from(rank >> ranks.ilog2() == 0);
                assert_eq!(counts[..3], [messages * works, bytes * works, 5], "rank {rank} of {row}");
                // MPI has buffers of its own.
                assert!(
                    counts[3].abs_diff(memory * works) < 2 << 20,
                    "rank {rank} took {} B in {row}",
                    counts[3]
                );
            }
        }
    }
}
