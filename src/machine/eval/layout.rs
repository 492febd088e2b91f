//! Lays out the machine from its declarations, and finds the cell that a read names.

use std::cell::Cell;

use sheaf_dsl::ir::{Expr, FieldKind, RegisterId, Span};

use super::{Evaluator, Frame, Place};
use crate::shape::MAX_BITS;
use crate::{Failure, FailureKind, Fallible, Int, Shape};

/// The other processor that one has read so far in a step.
#[derive(Default)]
pub struct Partner {
    address: Cell<Option<u64>>,
    /// Where in memory the latest read of it has its coordinates. They cannot change within a step.
    named_by: Cell<usize>,
}

impl<'p> Evaluator<'p> {
    /// Fails unless the sizes meet `where`, and give a machine whose addresses have at most `max_bits`.
    pub(super) fn lay_out(&self, max_bits: u32) -> Fallible<Shape> {
        let frame = &mut Frame::new(self.program, self.request.item);
        for condition in &self.machine.conditions {
            if !self.holds(condition, frame, &Place::SHARED)? {
                let message = format!("the sizes do not meet `{}`", self.program.text(condition.span));
                return Err(Failure::at(FailureKind::Sizes, condition.span, message));
            }
        }
        let mut natural = |expr: &'p Expr, kind, complaint: String| {
            let value = self.integer(expr, frame, &Place::SHARED)?;
            if value.is_negative() {
                return Err(Failure::at(kind, expr.span, format!("{complaint} {value}")));
            }
            Ok(value)
        };
        let mut extents = Vec::new();
        for field in &self.machine.fields {
            let noun = if field.kind == FieldKind::Bits { "width" } else { "count" };
            let complaint = format!("the field `{}` has the negative {noun}", field.name);
            extents.push(natural(&field.extent, FailureKind::NegativeWidth, complaint)?);
        }
        if self.machine.is_plain_cube() {
            return self.plain_cube(&extents, max_bits);
        }
        let mut lengths = Vec::new();
        for register in &self.machine.registers {
            let complaint = format!("the buffer `{}` has the negative length", register.name);
            let length = register
                .length
                .as_ref()
                .map(|length| natural(length, FailureKind::NegativeLength, complaint));
            lengths.push(length.unwrap_or(Ok(Int::ONE))?.to_u64().unwrap_or(u64::MAX));
        }
        self.any_machine(&extents, lengths, max_bits.min(MAX_BITS))
    }

    fn plain_cube(&self, widths: &[Int], max_bits: u32) -> Fallible<Shape> {
        let total = widths.iter().fold(Int::ZERO, |total, width| &total + width);
        if total > Int::Small(max_bits.into()) {
            let message = format!("a machine of 2^{total} processors cannot fit in memory");
            return Err(Failure::new(FailureKind::Memory, message));
        }
        let widths: Vec<u32> = widths.iter().map(|width| width.small().unwrap_or(0) as u32).collect();
        Ok(Shape::new(self.request.sizes.clone(), &widths))
    }

    fn any_machine(&self, extents: &[Int], lengths: Vec<u64>, max_bits: u32) -> Fallible<Shape> {
        let counts = self.machine.fields.iter().zip(extents).map(|(field, extent)| {
            let extent = extent.to_u64().unwrap_or(u64::MAX);
            match field.kind {
                FieldKind::Bits => 2u64.saturating_pow(extent.min(64) as u32),
                FieldKind::Counted => extent,
            }
        });
        let counts: Vec<u64> = counts.collect();
        // An empty field must not hide that the others are too large to be numbered.
        let span = counts.iter().fold(1u64, |product, &count| product.saturating_mul(count.max(1)));
        let longest = lengths.iter().copied().fold(1, u64::max);
        if span > 1 << max_bits || span.saturating_mul(longest) > 1 << MAX_BITS {
            let message = "a machine with so many processors, or such long buffers, cannot fit in memory";
            return Err(Failure::new(FailureKind::Memory, message));
        }
        Ok(Shape::counted(self.request.sizes.clone(), &counts, lengths))
    }

    /// The cell of a register that a read names. In a step, the processor must be one that may be read.
    pub fn read_cell(
        &self,
        span: Span,
        register: RegisterId,
        coordinates: &'p [Expr],
        frame: &mut Frame<'p>,
        place: &Place,
    ) -> Fallible<u64> {
        let (fields, index) = self.machine.split(coordinates);
        let address = match place.partner {
            None => self.read_address(span, fields, frame, place)?,
            Some(partner) => self.reach(span, fields, partner, frame, place)?,
        };
        match index {
            None => Ok(address),
            Some(index) => self.entry(span, register, address, &self.int(index, frame, place)?),
        }
    }

    /// The cell of one processor's entry of a buffer.
    pub fn entry(&self, span: Span, register: RegisterId, address: u64, index: &Int) -> Fallible<u64> {
        let length = self.shape.length(register);
        let Some(inside) = index.to_u64().filter(|&index| index < length) else {
            let name = &self.machine[register].name;
            let message = format!(
                "this lies outside the buffer `{name}`: the index would be {index}, not in 0..{length}"
            );
            return Err(Failure::at(FailureKind::OutsideBuffer, span, message));
        };
        Ok(address * length + inside)
    }

    /// The processor with these fields.
    pub fn read_address(
        &self,
        span: Span,
        fields: &'p [Expr],
        frame: &mut Frame<'p>,
        place: &Place,
    ) -> Fallible<u64> {
        let mut address = 0;
        for (index, (expr, field)) in fields.iter().zip(&self.shape.fields).enumerate() {
            let value = self.int(expr, frame, place)?;
            let Some(inside) = value.to_u64().filter(|&value| value < field.count) else {
                let (name, end) = (&self.machine.fields[index].name, field.count);
                let message =
                    format!("this reads outside the machine: `{name}` would be {value}, not in 0..{end}");
                return Err(Failure::at(FailureKind::ReadOutsideMachine, span, message));
            };
            address += inside * field.stride;
        }
        Ok(address)
    }

    /// The processor with these fields, if it is this one or may be its partner.
    fn reach(
        &self,
        span: Span,
        fields: &'p [Expr],
        partner: &Partner,
        frame: &mut Frame<'p>,
        place: &Place,
    ) -> Fallible<u64> {
        let known = partner.address.get();
        if let Some(address) = known.filter(|_| partner.named_by.get() == fields.as_ptr().addr()) {
            return Ok(address);
        }
        let address = self.read_address(span, fields, frame, place)?;
        if address == place.address {
            return Ok(address);
        }
        let name = |address| self.shape.written(address);
        if !self.shape.are_linked(self.machine.network, place.address, address) {
            let (network, here, there) = (self.machine.network_name(), name(place.address), name(address));
            let message = format!("the {network} has no link between the processors {here} and {there}");
            return Err(Failure::at(FailureKind::NoLink, span, message));
        }
        if let Some(first) = known.filter(|&first| first != address) {
            let message =
                format!("this step reads two other processors, {} and {}", name(first), name(address));
            return Err(Failure::at(FailureKind::TwoPartners, span, message));
        }
        partner.address.set(Some(address));
        partner.named_by.set(fields.as_ptr().addr());
        Ok(address)
    }
}
