//! Adding latency distributions up into one.

use pqmesh_measurement::{Distribution, Figures, Histogram, Recorder};

/// Distributions on their way to becoming one. It is a histogram only if all of them are.
#[derive(Default)]
pub(crate) struct LatencySum {
    /// The first histograms wait here. Decoded, even two samples can take 280 KB, and there is a
    /// sum for every key.
    encoded: Vec<Histogram>,
    encoded_bytes: usize,
    decoded: Recorder,
    figures: Option<Figures>,
}

impl LatencySum {
    const MAX_ENCODED_BYTES: usize = 32 << 10;

    pub(crate) fn add(&mut self, latency: &Distribution) {
        match latency {
            Distribution::Histogram(histogram) => {
                self.encoded_bytes += histogram.encoded().len();
                if self.encoded_bytes > Self::MAX_ENCODED_BYTES {
                    self.decode();
                    self.decoded.add(histogram);
                } else {
                    self.encoded.push(histogram.clone());
                }
            }
            Distribution::Figures(more) => {
                self.figures = Some(self.figures.map_or(*more, |sum| sum.pooled(more)))
            }
        }
    }

    fn decode(&mut self) {
        for histogram in self.encoded.drain(..) {
            self.decoded.add(&histogram);
        }
    }

    /// `None` if nothing was added.
    pub(crate) fn finish(mut self) -> Option<Distribution> {
        self.decode();
        let histogram = self.decoded.finish().map(Distribution::Histogram);

        let Some(mut figures) = self.figures else {
            return histogram;
        };
        if let Some(histogram) = histogram {
            figures = figures.pooled(&histogram.figures());
        }
        Some(Distribution::Figures(figures))
    }
}
