//! Roots and minima, for the fits that have no closed form.

use std::array::from_fn;

use super::NoEstimate;
use crate::bisection::Bracket;

/// The steps after which a search for a minimum is given up.
const MAX_STEPS: usize = 200;
/// The step by which the curvature is estimated from two gradients.
const NUDGE: f64 = 1e-7;

/// A function's value and gradient at one point.
pub(super) type Evaluation<const N: usize> = (f64, [f64; N]);

/// Where a rising function crosses zero between two positive bounds.
pub(super) fn root(low: f64, high: f64, rising: impl Fn(f64) -> f64) -> Result<f64, NoEstimate> {
    if !(rising(low) <= 0.0 && rising(high) >= 0.0) {
        return Err(NoEstimate::NoConvergence);
    }

    let mut bracket = Bracket { low, high };
    for _ in 0..50 {
        bracket.halve(|value| rising(value) < 0.0);
    }
    Ok(bracket.middle())
}

/// A local minimum and the value there, by Newton's method with Levenberg's damping.
///
/// `objective` is `None` outside its domain. Its parameters and value should be of order 1.
/// A bootstrap refits thousands of times, and from a near start this takes a tenth of a simplex
/// search's evaluations.
pub(super) fn minimum<const N: usize>(
    start: [f64; N],
    objective: impl Fn([f64; N]) -> Option<Evaluation<N>>,
) -> Result<([f64; N], f64), NoEstimate> {
    descend(start, |at| objective(at).filter(is_finite)).ok_or(NoEstimate::NoConvergence)
}

fn is_finite<const N: usize>((value, gradient): &Evaluation<N>) -> bool {
    (value + gradient.iter().sum::<f64>()).is_finite()
}

fn descend<const N: usize>(
    mut at: [f64; N],
    objective: impl Fn([f64; N]) -> Option<Evaluation<N>>,
) -> Option<([f64; N], f64)> {
    let (mut value, mut gradient) = objective(at)?;
    let mut damping = 0.0;

    for _ in 0..MAX_STEPS {
        if gradient.iter().all(|part| part.abs() < 1e-6) {
            return Some((at, value));
        }
        let curvature = hessian(at, gradient, &objective)?;

        // Damp the step more and more, until it no longer leads uphill.
        loop {
            if let Some(step) = newton_step(curvature, damping, gradient) {
                let next = from_fn(|i| at[i] - step[i]);
                if let Some(found) = objective(next).filter(|(there, _)| *there <= value) {
                    at = next;
                    (value, gradient) = found;
                    damping /= 10.0;
                    break;
                }
            }

            damping = (damping * 10.0).max(1e-4);
            if damping > 1e12 {
                return None;
            }
        }
    }
    None
}

/// The second derivatives, by forward differences of the gradient.
fn hessian<const N: usize>(
    at: [f64; N],
    gradient: [f64; N],
    objective: impl Fn([f64; N]) -> Option<Evaluation<N>>,
) -> Option<[[f64; N]; N]> {
    let mut rows = [[0.0; N]; N];
    for (i, row) in rows.iter_mut().enumerate() {
        let mut nudged = at;
        nudged[i] += NUDGE;
        let (_, nudged_gradient) = objective(nudged)?;
        *row = from_fn(|j| (nudged_gradient[j] - gradient[j]) / NUDGE);
    }
    Some(rows)
}

/// Solves (matrix + damping × I) x = right by elimination; `None` unless that sum is positive
/// definite.
fn newton_step<const N: usize>(
    mut matrix: [[f64; N]; N],
    damping: f64,
    mut right: [f64; N],
) -> Option<[f64; N]> {
    for (i, row) in matrix.iter_mut().enumerate() {
        row[i] += damping;
    }

    for i in 0..N {
        let pivot = Some(matrix[i]).filter(|row| row[i] > 0.0)?;
        for other in (0..N).filter(|&other| other != i) {
            let factor = matrix[other][i] / pivot[i];
            matrix[other] = from_fn(|j| matrix[other][j] - factor * pivot[j]);
            right[other] -= factor * right[i];
        }
    }
    Some(from_fn(|i| right[i] / matrix[i][i]))
}
