//! The study `becs`: signing by batch size.

use pqmesh_table::{Output, Table};

use super::output_of;
use crate::studies::becs::BatchSigning;
use crate::studies::highest;
use crate::tables::Tabulate;

impl Tabulate for BatchSigning {
    fn output(&self) -> Output {
        let title = format!("{}: signing by batch size", self.route);
        let table = Table::of("becs", title, &self.batches)
            .column("algorithm", |batch| batch.algorithm.name())
            .column("batch_payments", |batch| batch.payments)
            .column("batches_per_day", |batch| batch.batches_per_day as u64)
            .column("sign_ms", |batch| batch.sign_ms)
            .column("per_payment_us", |batch| batch.per_payment_us())
            .column("signing_per_day_s", |batch| batch.signing_per_day_s())
            .finish();

        let (dearest, us) = highest(&self.batches, |batch| Some(batch.per_payment_us()))
            .expect("a checked model has a batch size");
        let sentence = format!(
            "On {} signing costs a payment at most {us:.3} µs, with {} in batches of {}.",
            self.route, dearest.algorithm, dearest.payments
        );
        output_of([table], sentence)
    }
}
