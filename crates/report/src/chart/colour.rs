//! Colours that people with any common colour blindness can tell apart: Okabe and Ito's palette,
//! then Paul Tol's.

use plotters::style::{BLACK, RGBColor, WHITE};
use pqmesh_measurement::Algorithm;

/// The page's style sheet swaps these two, and the darkest of the palette, in dark mode.
pub(super) const INK: RGBColor = rgb(0x1b1f24);
pub(super) const GRID: RGBColor = rgb(0xdde1e6);
/// The frame around a tile whose link lost echoes.
pub(super) const LOSS: RGBColor = rgb(0xd55e00);

/// The usual algorithms, each with a colour of its own.
const ALGORITHMS: [(&str, u32); 12] = [
    ("ECDSA-P256", 0x8a8a8a),
    ("ML-DSA-44", 0x56b4e9),
    ("ML-DSA-65", 0x0072b2),
    ("ML-DSA-87", 0x332288),
    ("Falcon-512", 0xe69f00),
    ("Falcon-1024", 0xd55e00),
    ("SPHINCS+-SHA2-128s", 0xcc79a7),
    ("ML-DSA-65+ECDSA-P256", 0x009e73),
    ("Ed25519", 0x999933),
    ("RSA-2048", 0x882255),
    ("SLH-DSA-SHA2-128s", 0xaa4499),
    ("ML-KEM-768", 0x44aa99),
];
/// For the remaining algorithms, each by its name.
const SPARE: [u32; 6] = [0xee8866, 0x77aadd, 0xbbcc33, 0xcc6677, 0x117733, 0xddcc77];
/// For series that are not algorithms, in their order.
const OTHERS: [u32; 7] = [
    0x4477aa, 0xee6677, 0x228833, 0xccbb44, 0x66ccee, 0xaa3377, 0xaaaaaa,
];

const fn rgb(hex: u32) -> RGBColor {
    RGBColor((hex >> 16) as u8, (hex >> 8) as u8, hex as u8)
}

/// An algorithm's colour, which is the same in every chart; `None` for any other name.
pub(super) fn of_algorithm(name: &str) -> Option<RGBColor> {
    Algorithm::named(name).family()?;

    if let Some(&(_, hex)) = ALGORITHMS.iter().find(|(known, _)| *known == name) {
        return Some(rgb(hex));
    }
    let checksum: usize = name.bytes().map(usize::from).sum();
    Some(rgb(SPARE[checksum % SPARE.len()]))
}

/// The colour of the series at that position in its chart.
pub(super) fn of_series(name: &str, position: usize) -> RGBColor {
    of_algorithm(name).unwrap_or(rgb(OTHERS[position % OTHERS.len()]))
}

/// The colours of one tile of a heat map.
pub(super) struct Shade {
    pub(super) fill: RGBColor,
    /// Stands out from the fill.
    pub(super) text: RGBColor,
}

/// From pale at a depth of 0 to deep blue at 1.
pub(super) fn shade(depth: f64) -> Shade {
    const PALE: RGBColor = rgb(0xe8f2fb);
    const DEEP: RGBColor = rgb(0x084594);

    let fill = RGBColor(
        blend(PALE.0, DEEP.0, depth),
        blend(PALE.1, DEEP.1, depth),
        blend(PALE.2, DEEP.2, depth),
    );
    let text = if depth > 0.6 { WHITE } else { BLACK };
    Shade { fill, text }
}

fn blend(from: u8, to: u8, share: f64) -> u8 {
    let distance = f64::from(to) - f64::from(from);
    (f64::from(from) + distance * share) as u8
}
