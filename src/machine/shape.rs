//! A machine at given sizes: where each field lies in an address.

use sheaf_dsl::ir::{FieldId, Machine};

/// The widest address that can be simulated.
pub const MAX_BITS: u32 = 62;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Shape {
    pub sizes: Vec<u64>,
    pub fields: Vec<Bits>,
    /// The width of a whole address.
    pub bits: u32,
}

/// The bits `offset..offset + width` of an address.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bits {
    pub offset: u32,
    pub width: u32,
}

impl Shape {
    pub fn new(sizes: Vec<u64>, widths: &[u32]) -> Shape {
        let bits = widths.iter().sum();
        let fields = widths.iter().scan(bits, |offset, &width| {
            *offset -= width;
            Some(Bits { offset: *offset, width })
        });
        Shape { sizes, fields: fields.collect(), bits }
    }

    pub fn processors(&self) -> u64 {
        1 << self.bits
    }

    pub fn field(&self, field: FieldId, address: u64) -> u64 {
        let Bits { offset, width } = self.fields[field.0];
        address >> offset & ((1 << width) - 1)
    }

    /// The address with these fields, if each lies in its range.
    pub fn address(&self, values: &[u64]) -> Option<u64> {
        let mut parts = self.fields.iter().zip(values);
        parts.try_fold(0, |address, (bits, value)| {
            (value >> bits.width == 0).then(|| address | value << bits.offset)
        })
    }

    pub fn named_fields(&self, machine: &Machine, address: u64) -> Vec<(String, u64)> {
        let fields = machine.fields.iter().enumerate();
        fields.map(|(index, field)| (field.name.clone(), self.field(FieldId(index), address))).collect()
    }
}
