//! A machine at given sizes: where each field lies in an address, and each entry in a register.
//!
//! With `address i < 2, j < 3` and `register A[4]`, the processor (1, 2) has the address 1 * 3 + 2 = 5,
//! and its `A[1]` is the cell 5 * 4 + 1 = 21 of that register.

use sheaf_dsl::ir::{FieldId, Machine, Network, RegisterId};

/// The widest address that can be simulated.
pub const MAX_BITS: u32 = 62;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    pub sizes: Vec<u64>,
    pub fields: Vec<Digit>,
    /// The least width that holds every address.
    pub bits: u32,
    processors: u64,
    /// Whether each field has a power of 2 of values, and so bits of its own in an address.
    is_binary: bool,
    /// For each register, its entries in one processor. Empty if none is a buffer.
    lengths: Vec<u64>,
}

/// One field of an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Digit {
    /// The number of its values.
    pub count: u64,
    /// How far apart two addresses lie if they differ by 1 in it.
    pub stride: u64,
    /// The least width that holds its values.
    pub width: u32,
    /// On a full cube, its lowest bit in an address.
    pub offset: u32,
}

impl Shape {
    /// A full cube with no buffers. Past [`MAX_BITS`], only its widths and offsets are right.
    pub fn new(sizes: Vec<u64>, widths: &[u32]) -> Shape {
        let counts: Vec<u64> = widths.iter().map(|&width| 2u64.saturating_pow(width)).collect();
        let mut shape = Shape::counted(sizes, &counts, Vec::new());
        shape.is_binary = true;
        shape.bits = 0;
        for (field, &width) in shape.fields.iter_mut().zip(widths).rev() {
            (field.width, field.offset) = (width, shape.bits);
            shape.bits += width;
        }
        shape
    }

    /// From the number of values of each field, and of entries of each register.
    pub fn counted(sizes: Vec<u64>, counts: &[u64], lengths: Vec<u64>) -> Shape {
        let mut fields = Vec::new();
        let mut stride = 1u64;
        for &count in counts.iter().rev() {
            fields.push(Digit { count, stride, width: width_of(count), offset: width_of(stride) });
            stride = stride.saturating_mul(count);
        }
        fields.reverse();
        let is_binary = counts.iter().all(|count| count.is_power_of_two());
        Shape { sizes, fields, bits: width_of(stride), processors: stride, is_binary, lengths }
    }

    pub fn processors(&self) -> u64 {
        self.processors
    }

    /// The entries of a register in one processor: 1, unless it is a buffer.
    #[inline]
    pub fn length(&self, register: RegisterId) -> u64 {
        self.lengths.get(register.0).copied().unwrap_or(1)
    }

    /// The entries of a register in all processors.
    pub fn cells(&self, register: RegisterId) -> u64 {
        self.processors.saturating_mul(self.length(register))
    }

    /// The cells of the longest register, or the processors if they are more.
    pub fn volume(&self) -> u64 {
        self.processors.saturating_mul(self.lengths.iter().copied().fold(1, u64::max))
    }

    #[inline]
    pub fn field(&self, field: FieldId, address: u64) -> u64 {
        let Digit { count, stride, offset, .. } = self.fields[field.0];
        if self.is_binary {
            address >> offset & (count - 1)
        } else if self.fields.len() == 1 {
            address
        } else {
            address / stride % count
        }
    }

    /// The address with these fields, if each lies in its range.
    pub fn address(&self, values: &[u64]) -> Option<u64> {
        let mut parts = self.fields.iter().zip(values);
        parts.try_fold(0, |address, (field, &value)| {
            (value < field.count).then(|| address + value * field.stride)
        })
    }

    /// The cell with these fields and, in a buffer, this index after them, if each lies in its range.
    pub fn cell(&self, register: RegisterId, coordinates: &[u64]) -> Option<u64> {
        let index = coordinates.get(self.fields.len()).copied().unwrap_or(0);
        let (address, length) = (self.address(coordinates)?, self.length(register));
        (index < length).then(|| address * length + index)
    }

    pub fn named_fields(&self, machine: &Machine, address: u64) -> Vec<(String, u64)> {
        let fields = machine.fields.iter().enumerate();
        fields.map(|(index, field)| (field.name.clone(), self.field(FieldId(index), address))).collect()
    }

    /// An address as a program writes it, such as `1,2`.
    pub fn written(&self, address: u64) -> String {
        let values = (0..self.fields.len()).map(|field| self.field(FieldId(field), address).to_string());
        values.collect::<Vec<_>>().join(",")
    }

    /// Whether the network joins two different processors.
    pub fn are_linked(&self, network: Network, a: u64, b: u64) -> bool {
        let values = |id| (self.field(id, a), self.field(id, b), self.fields[id.0].count);
        let mut differing = (0..self.fields.len()).map(FieldId).map(values).filter(|(x, y, _)| x != y);
        match (network, differing.next(), differing.next()) {
            (Network::Complete, ..) => true,
            (_, None, _) | (_, _, Some(_)) => false,
            (Network::Cube, Some((x, y, _)), None) => (x ^ y).is_power_of_two(),
            (Network::Mesh, Some((x, y, _)), None) => x.abs_diff(y) == 1,
            (Network::Toroid, Some((x, y, count)), None) => [1, count - 1].contains(&x.abs_diff(y)),
        }
    }
}

/// The bits that tell so many things apart.
fn width_of(count: u64) -> u32 {
    u64::BITS - count.saturating_sub(1).leading_zeros()
}
