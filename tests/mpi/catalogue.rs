//! The 21 proved collectives, against Open MPI's own and against `sheaf run`.

use std::fs;

use crate::harness::*;

const FOLDER: &str = "proofs/collectives";

/// The collective of each algorithm, by the start of its name. The first that fits counts.
const COLLECTIVES: [(&str, &str); 12] = [
    ("all_gather", "ALL_GATHER"),
    ("all_reduce", "ALL_REDUCE"),
    ("all_to_all", "ALL_TO_ALL"),
    ("barrier", "BARRIER"),
    ("broadcast", "BROADCAST"),
    ("exclusive_scan", "EXCLUSIVE_SCAN"),
    ("gather", "GATHER"),
    ("reduce_scatter_gather", "REDUCE"),
    ("reduce_scatter", "REDUCE_SCATTER"),
    ("reduce", "REDUCE"),
    ("scan", "SCAN"),
    ("scatter", "SCATTER"),
];

struct Algorithm {
    name: String,
    file: String,
    text: String,
    collective: &'static str,
}

fn algorithms() -> Vec<Algorithm> {
    let algorithm = |entry: std::io::Result<fs::DirEntry>| {
        let name = entry.unwrap().file_name().to_str()?.strip_suffix(".cube")?.to_owned();
        let &(_, collective) = COLLECTIVES.iter().find(|(start, _)| name.starts_with(start))?;
        let file = format!("{FOLDER}/{name}.cube");
        Some(Algorithm { text: fs::read_to_string(&file).unwrap(), name, file, collective })
    };
    let mut all: Vec<Algorithm> = fs::read_dir(FOLDER).unwrap().filter_map(algorithm).collect();
    all.sort_by(|a, b| a.name.cmp(&b.name));
    assert_eq!(all.len(), 21);
    all
}

impl Algorithm {
    fn commutes(&self) -> bool {
        self.text.contains(": commutative monoid")
    }

    fn needs_power_of_two(&self) -> bool {
        self.text.contains("address p: q")
    }

    fn has_root(&self) -> bool {
        self.text.contains(&format!("proc {}(d: nat)", self.name))
    }

    fn has_length(&self) -> bool {
        self.text.contains("register A[c]")
    }

    /// A C function that opens, runs and closes the library with this header.
    fn adapter(&self, header: &str) -> String {
        let name = &self.name;
        let arguments = |function: &str| {
            let (_, rest) = header.split_once(&format!("int sheaf_{name}_{function}(")).unwrap();
            let parameters = rest.split_once(");").unwrap().0.split(", ");
            let argument = |parameter: &str| match parameter.rsplit([' ', '*']).next().unwrap() {
                "made" => "&opened".to_owned(),
                "opened" => "opened".to_owned(),
                member => format!("with.{member}"),
            };
            parameters.map(argument).collect::<Vec<_>>().join(", ")
        };
        format!(
            "#include \"{name}.h\"
             static int {name}(call with) {{
                 sheaf_{name}_setup *opened;
                 const int status = sheaf_{name}_open({}) || sheaf_{name}_run({});
                 sheaf_{name}_close(opened);
                 return status;
             }}\n",
            arguments("open"),
            arguments("run"),
        )
    }

    fn row(&self, header: &str) -> String {
        let Algorithm { name, collective, .. } = self;
        let shape = match (self.has_length(), self.text.contains("register A[")) {
            (true, _) => "VECTOR",
            (false, true) => "BLOCKS",
            (false, false) => "ONE",
        };
        let flags = [self.commutes(), self.needs_power_of_two(), self.has_root(), header.contains("*r_B")];
        format!(
            "{{\"{name}\", {name}, {collective}, {shape}, {}}},\n",
            flags.map(|flag| flag.to_string()).join(", ")
        )
    }

    /// The options for a machine of at most `n` processors.
    fn settings(&self, n: u32) -> String {
        let (size, processors) = if self.needs_power_of_two() {
            (format!("q={}", n.ilog2()), 1 << n.ilog2())
        } else {
            (format!("n={n}"), n)
        };
        let length = if self.has_length() { " --size c=13" } else { "" };
        let root = if self.has_root() { format!(" --arg d={}", processors * 2 / 3) } else { String::new() };
        format!("--size {size}{length}{root}")
    }
}

#[test]
fn each_gives_what_the_collective_of_open_mpi_gives() {
    let workshop = Workshop::new();
    let algorithms = algorithms();
    let (mut adapters, mut rows, mut sources) = (String::new(), String::new(), Vec::new());
    for algorithm in &algorithms {
        let Algorithm { name, file, .. } = algorithm;
        let source = workshop.path(&format!("{name}.c"));
        let monoid = if algorithm.collective == "BARRIER" { "" } else { "--monoid affine" };
        succeeded(workshop.sheaf(&words(&format!(
            "emit mpi {file} --proc {name} --no-verify --library {monoid} -o {source}"
        ))));
        let header = workshop.read(&format!("{name}.h"));
        adapters += &algorithm.adapter(&header);
        rows += &algorithm.row(&header);
        sources.push(source);
    }
    workshop
        .write("algorithms.h", format!("{adapters}static const algorithm ALGORITHMS[] = {{\n{rows}}};\n"));
    let flags = if is_full() { THOROUGHLY_SANITIZED.join(" ") } else { "-O0".into() };
    let sources = sources.join(" ");
    workshop.compile(&words(&format!(
        "tests/mpi/catalogue.c {sources} -I tests/mpi -I {} {flags}",
        workshop.path("")
    )));

    let all_ranks: Vec<usize> = if is_full() { (1..=9).collect() } else { vec![1, 4, 5] };
    let arguments: Vec<String> = all_ranks.iter().map(usize::to_string).collect();
    let output =
        succeeded(workshop.mpirun(all_ranks[all_ranks.len() - 1], &[], &words(&arguments.join(" "))));
    let runs = |n: &usize| -> usize {
        let suited =
            algorithms.iter().filter(|algorithm| n.is_power_of_two() || !algorithm.needs_power_of_two());
        suited.map(|algorithm| if algorithm.has_root() { 3 * n } else { 3 }).sum()
    };
    assert_eq!(stdout(&output).trim(), all_ranks.iter().map(runs).sum::<usize>().to_string());
}

#[test]
fn each_gives_the_registers_of_the_simulator_and_sends_what_cost_says() {
    for algorithm in
        algorithms().iter().filter(|algorithm| is_full() || algorithm.name == "all_reduce_rabenseifner")
    {
        let workshop = Workshop::new();
        let carrier = match (algorithm.collective, algorithm.commutes()) {
            ("BARRIER", _) => "z",
            (_, true) => "add",
            (_, false) => "mat2:1000003",
        };
        let flags: &[&str] = if is_full() { &THOROUGHLY_SANITIZED } else { &["-O0"] };
        let built = workshop.build(&algorithm.file, &["--proc", &algorithm.name, "--over", carrier], flags);
        let machines: Vec<(u32, u32)> = if is_full() {
            (1..=9).map(|n| (n, n)).chain([(21, 4), (3, 5)]).collect()
        } else {
            vec![(11, 3)]
        };
        for (n, ranks) in machines {
            built.agrees_and_costs(
                ranks as usize,
                &format!("{} --count {}", algorithm.settings(n), 1 + n % 2),
            );
        }
    }
}
