//! What may be chosen about the fast engine. None of it changes a result.

#[derive(Clone, Copy, Debug)]
pub struct Tuning {
    /// `None` takes the best that the processor has.
    pub instructions: Option<InstructionSet>,
    /// `None` takes one for each core.
    pub threads: Option<usize>,
    /// Without fusing, each step is one pass over whole registers.
    pub fuse: bool,
    /// The address bits that vary within a block.
    pub block_bits: u32,
    /// The lowest bits of a block, which keep its pieces of memory long.
    pub run_bits: u32,
    /// A guard on at most this many address bits gets a truth table.
    pub table_bits: u32,
    /// A pass of fewer operations than this stays on one thread.
    pub threaded_work: usize,
}

impl Default for Tuning {
    fn default() -> Tuning {
        Tuning {
            instructions: None,
            threads: None,
            fuse: true,
            block_bits: 11,
            run_bits: 7,
            table_bits: 12,
            threaded_work: 1 << 19,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum InstructionSet {
    /// What every processor of its kind has: SSE2 or NEON
    Portable,
    Avx2,
    Avx512,
}
