//! Bounds on integer values. A check that they show to be needless is left out of the C, which
//! keeps it readable and lets the compiler vectorise the loop around it.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Range {
    pub least: i64,
    pub most: i64,
}

impl Range {
    pub const ANY: Range = Range { least: i64::MIN, most: i64::MAX };
    pub const NATURAL: Range = Range::up_to(i64::MAX);

    pub const fn up_to(most: i64) -> Range {
        Range { least: 0, most }
    }

    pub const fn exactly(n: i64) -> Range {
        Range { least: n, most: n }
    }

    /// The values that a counter takes in `from..to`.
    pub fn counter(from: Range, to: Range) -> Range {
        Range { least: from.least, most: to.most.saturating_sub(1).max(from.least) }
    }

    pub fn is_natural(self) -> bool {
        self.least >= 0
    }

    /// What is left after a check that the value is not negative.
    pub fn natural_part(self) -> Range {
        Range { least: self.least.max(0), most: self.most.max(0) }
    }

    pub fn union(self, other: Range) -> Range {
        Range { least: self.least.min(other.least), most: self.most.max(other.most) }
    }

    pub fn fits_c_int(self) -> bool {
        i32::try_from(self.least).is_ok() && i32::try_from(self.most).is_ok()
    }

    /// The results of an operation whose extremes lie at the corners, unless it may overflow.
    pub fn combine(self, other: Range, operation: fn(i64, i64) -> Option<i64>) -> Option<Range> {
        let corner = |a, b| operation(a, b).map(Range::exactly);
        let low = corner(self.least, other.least)?.union(corner(self.least, other.most)?);
        Some(low.union(corner(self.most, other.least)?).union(corner(self.most, other.most)?))
    }
}
