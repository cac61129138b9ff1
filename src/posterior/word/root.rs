//! The SNR at which a falling function is zero: by secants, within a bracket once there is one.

/// In dB. A function that has not changed its sign by then is taken never to.
const LOWEST: f64 = -120.0;
const HIGHEST: f64 = 220.0;
/// The longest first step. Each further one may be twice as long.
const FIRST_REACH: f64 = 8.0;
/// A secant stands for the tangent if it is no longer than this.
const LOCAL_SPAN: f64 = 1.5;
/// A shorter one would be lost in rounding where the function is flat.
const LEAST_STEP: f64 = 0.05;
const LEAST_SLOPE: f64 = 1e-9;
/// After so many steps every second one is a bisection, since secants creep along a plateau.
const FREE_STEPS: usize = 5;

#[derive(Clone, Copy)]
pub struct Root {
    /// Infinite if the function stays positive.
    pub place: f64,
    /// The function's fall for each dB.
    pub slope: f64,
}

/// It ends with a step along the tangent that is shorter than `last_step`. The slope of `start` only sizes the first step.
pub fn falling_root(mut function: impl FnMut(f64) -> f64, start: Root, last_step: f64) -> Root {
    let mut place = start.place.clamp(LOWEST, HIGHEST);
    let mut slope = start.slope;
    let mut value = function(place);
    let mut low = f64::NEG_INFINITY;
    let mut high = f64::INFINITY;
    let mut reach = FIRST_REACH;
    let mut is_local = false;
    for steps in 0.. {
        if value > 0.0 {
            low = low.max(place);
        } else {
            high = high.min(place);
        }
        let step = value / slope;
        if low >= HIGHEST {
            place = f64::INFINITY;
            break;
        }
        if high <= LOWEST || high - low < last_step || (is_local && step.abs() < last_step) {
            place = (place + step).min(high).max(low).max(LOWEST);
            break;
        }
        let direction = if value > 0.0 { 1.0 } else { -1.0 };
        let mut next = place + direction * step.abs().max(LEAST_STEP).min(reach);
        if (high - low).is_finite() && (next <= low || next >= high || (steps > FREE_STEPS && steps % 2 == 0)) {
            next = (low + high) / 2.0;
        } else if (high - low).is_infinite() && steps > FREE_STEPS {
            next = place + direction * reach.min(f64::from(1 << (steps - FREE_STEPS).min(8)));
        }
        next = next.clamp(LOWEST, HIGHEST);
        let next_value = function(next);
        slope = ((value - next_value) / (next - place)).max(LEAST_SLOPE);
        is_local = (next - place).abs() <= LOCAL_SPAN;
        reach *= 2.0;
        place = next;
        value = next_value;
    }
    Root { place, slope }
}
