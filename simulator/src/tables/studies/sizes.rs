//! The study `sizes`: each algorithm, and each carrier.

use pqmesh_table::{Output, Table};

use super::output_of;
use crate::studies::highest;
use crate::studies::sizes::KeySizes;
use crate::tables::Tabulate;

impl Tabulate for KeySizes {
    fn output(&self) -> Output {
        output_of([self.main_table(), self.carriers_table()], self.sentence())
    }
}

impl KeySizes {
    fn main_table(&self) -> Table {
        Table::of(
            "sizes",
            "Public keys and longest signatures",
            &self.algorithms,
        )
        .column("algorithm", |size| size.algorithm.name())
        .column("public_key_bytes", |size| Some(size.bytes?.public_key))
        .column("signature_bytes", |size| Some(size.bytes?.signature))
        .column("total_bytes", |size| size.total_bytes())
        .column("fits", |size| size.fits())
        .column("too_large_for", |size| {
            let names = size.too_large_for.as_ref()?;
            (!names.is_empty()).then(|| names.join(", "))
        })
        .finish()
    }

    fn carriers_table(&self) -> Table {
        let title = "Each carrier; one without a limit carries them out of band";
        let pairs = self
            .algorithms
            .iter()
            .flat_map(|size| self.carriers.iter().map(move |carrier| (size, carrier)));

        Table::of("sizes_carriers", title, pairs)
            .column("algorithm", |(size, _)| size.algorithm.name())
            .column("carrier", |(_, carrier)| carrier.name.as_str())
            .column("limit_bytes", |(_, carrier)| carrier.limit_bytes)
            .column("limit_share", |(size, carrier)| {
                size.share_of_limit(carrier)
            })
            .column("fits", |(size, carrier)| Some(size.bytes?.fits(carrier)))
            .finish()
            .into_detail()
    }

    fn sentence(&self) -> String {
        let sizes = &self.algorithms;
        let Some((largest, bytes)) = highest(sizes, |size| Some(size.total_bytes()? as f64)) else {
            return "No algorithm's sizes are known.".into();
        };

        let who_fits = if self.carriers.is_empty() {
            "The model lists no studies.carriers to fit".into()
        } else {
            let known = sizes.iter().filter(|size| size.bytes.is_some()).count();
            let fitting = sizes
                .iter()
                .filter(|size| size.fits() == Some(true))
                .count();
            format!("{fitting} of {known} algorithms fit every carrier")
        };
        format!(
            "{who_fits}; the largest key and signature are those of {}, {bytes} bytes.",
            largest.algorithm
        )
    }
}
