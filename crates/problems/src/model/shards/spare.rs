//! Which unpenalised columns are combinations of others, from sums alone.
//!
//! A Gram matrix has only half the digits, so it only names the suspects. The rows then tell how large
//! each suspect's combination is.

use estimate_core::vector;

use super::lanes::Lane;
use super::request::{Frame, Point, Probe, Question, Topic};
use super::sums::Answer;
use crate::Error;
use crate::model::columns::Columns;
use crate::model::face::{Face, basis_and_rest};
use crate::model::penalty::MOST_FREE;
use crate::model::precise::Spare;

/// A column is a suspect if less than this share of its squares is its own.
const SUSPECT: f64 = 1e-10;
/// Each suspect costs a product in two rounds.
const MOST_SUSPECTS: usize = 256;
/// A combination is 0 if it is within this many roundings of its terms, as they were given.
const ROUNDINGS: f64 = 4.0;
/// A column takes part in a combination with a term of this many times its round-off.
const PART: f64 = 10.0;

/// None are spare if any suspect is only nearly dependent. Whether the rest are exactly so is beyond
/// double precision.
pub(super) fn spare_among(
    set: &[usize],
    columns: &Columns,
    has_intercept: bool,
    (frame, lane): (&Frame, &Lane<'_>),
) -> Result<Spare, Error> {
    if !(2..=MOST_FREE).contains(&set.len()) {
        return Ok(Spare::default());
    }
    let ask = |probe: Probe| -> Result<Answer, Error> {
        let probe = Probe { has_total: true, ..probe };
        lane(Question { frame: frame.clone(), topic: Topic::Probe(probe.into()) })
    };
    let centres = has_intercept.then(|| set.iter().map(|&j| columns.means[j]).collect());
    let packed = ask(Probe { gram: Some((set.to_vec(), centres)), ..Probe::default() })?.gram;
    let packed = packed.filter(|gram| gram.has_size(set.len())).ok_or(Error::ForeignMessage)?;
    let gram = packed.on(&Vec::from_iter(0..set.len())).mirrored();
    let ((basis, suspects), mut face) = (basis_and_rest(gram.clone(), SUSPECT), Face::default());
    if !(1..=MOST_SUSPECTS).contains(&suspects.len())
        || !face.factorize_once(&basis, packed.on(&basis).matrix)
        || face.least_curvature(basis.iter().copied()).is_none_or(|least| least < SUSPECT / 10.0)
    {
        return Ok(Spare::default());
    }

    // Each direction has 1 for its suspect. A Newton step takes off what the basis can explain.
    let step = |direction: &mut Point, slope: &dyn Fn(usize) -> f64| {
        let mut shares = Vec::from_iter(basis.iter().map(|&at| slope(at)));
        face.solve(&mut shares);
        basis.iter().zip(shares).for_each(|(&at, share)| direction.w[set[at]] -= share);
        direction.offset = -vector::dot(&columns.means, &direction.w);
    };
    let mut directions = vec![Point { w: vec![0.0; columns.width], offset: 0.0 }; suspects.len()];
    for (direction, &suspect) in directions.iter_mut().zip(&suspects) {
        direction.w[set[suspect]] = 1.0;
        step(direction, &|at| gram.matrix[(at, suspect)]);
    }
    let slopes_of = |directions: &[Point]| {
        let products = ask(Probe { directions: directions.to_vec(), ..Probe::default() })?.products;
        let centred = |mut slopes: Vec<f64>| {
            let total = slopes.pop().filter(|_| slopes.len() == columns.width)?;
            vector::add_scaled(&mut slopes, -total, &columns.means);
            Some(slopes)
        };
        let all: Option<Vec<_>> =
            products.into_iter().map(|own| centred(own.with_hessian)).collect();
        all.filter(|all| all.len() == directions.len()).ok_or(Error::ForeignMessage)
    };
    for (slopes, direction) in slopes_of(&directions)?.iter().zip(&mut directions) {
        step(direction, &|at| slopes[set[at]]);
    }
    let round_off = |w: &[f64]| {
        ROUNDINGS
            * f64::EPSILON
            * set.iter().map(|&j| w[j].abs() * columns.given_norm(j)).sum::<f64>()
    };
    let is_zero = |(slopes, Point { w, .. }): (&Vec<f64>, &Point)| {
        vector::dot(slopes, w).abs().sqrt() <= round_off(w)
    };
    if !slopes_of(&directions)?.iter().zip(&directions).all(is_zero) {
        return Ok(Spare::default());
    }
    let mut involved = Vec::from_iter(suspects.iter().map(|&at| set[at]));
    for Point { w, .. } in &directions {
        let least = PART * round_off(w);
        involved.extend(set.iter().filter(|&&j| w[j].abs() * columns.spreads[j].sqrt() > least));
    }
    involved.sort_unstable();
    involved.dedup();
    Ok(Spare { columns: suspects.iter().map(|&at| set[at]).collect(), involved, is_rounded: true })
}
