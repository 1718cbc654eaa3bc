//! Whether one data directory comes from another, or is a copy that went its own way.

use crate::v1::Lineage;

impl Lineage {
    /// How many of the latest marks are kept.
    pub const MAX_MARKS: usize = 32;

    /// The same with one more mark.
    pub fn next(&self) -> Self {
        let first_kept = (self.marks.len() + 1).saturating_sub(Self::MAX_MARKS);
        let mut marks = self.marks[first_kept..].to_vec();
        marks.push(u64::from_le_bytes(crate::random()));

        Self {
            generation: self.generation.saturating_add(1),
            marks,
        }
    }

    /// Whether it is `earlier`, or grew from it. One that is too far ahead to tell is taken to, as
    /// happens when a collector's database is restored from an old backup.
    pub fn continues(&self, earlier: &Self) -> bool {
        let Some(ahead) = self.generation.checked_sub(earlier.generation) else {
            return false;
        };
        let mark_then = self.marks.iter().rev().nth(ahead as usize);
        mark_then.is_none() || mark_then == earlier.marks.last()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_directory_continues_its_past_and_never_a_copys() {
        let mut lineage = Lineage::default();
        for _ in 0..100 {
            let original = lineage.next();
            let copy = lineage.next();

            assert!(original.continues(&lineage) && original.continues(&original));
            assert!(original.next().next().continues(&original));
            assert!(!lineage.continues(&original));
            assert!(!copy.continues(&original) && !copy.next().continues(&original));
            lineage = original;
        }
        assert_eq!(lineage.marks.len(), Lineage::MAX_MARKS);
    }
}
