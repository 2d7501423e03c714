//! A shard's sums at a point, by the kernels that serve a fit in memory.

use design_matrix::has_room;
use estimate_core::check;

use super::request::{Curving, Point, Probe};
use super::sums::{Answer, Basics, Product, RUNGS};
use crate::Error;
use crate::family::Cuts;
use crate::sums::{LocalRows, OfPredictions, RowSums, Shape};

/// The fewest points that gain from sharing their passes over the matrix, and the most that do so at a
/// time. Each takes 16 bytes a row.
const TOGETHER: [usize; 2] = [3, 12];

/// For a loss of one output, whose points may share their passes.
pub(super) fn answer_all(
    rows: &mut LocalRows<'_>,
    probes: &[&Probe],
) -> Result<Vec<Answer>, Error> {
    let (Shape { nrows, ncols, .. }, mut answers) = (rows.shape(), Vec::new());
    let runs = probes.chunk_by(|a, b| a.wants_basics == b.wants_basics);
    for probes in runs.flat_map(|run| run.chunks(TOGETHER[1])) {
        let points = probes.iter().map(|own| own.at.as_ref().filter(|_| own.wants_basics));
        let points = Vec::from_iter(points.flatten().map(Point::linear));
        if points.len() < TOGETHER[0].max(probes.len())
            || ncols == 0
            || !has_room(16 * nrows * points.len())
        {
            for probe in probes {
                answers.push(answer(rows, probe)?);
            }
            continue;
        }
        probes.iter().try_for_each(|probe| validate(probe, ncols))?;
        let first = answers.len();
        let gradients = rows.evaluate_several(&points, |rows, index, value| {
            let basics = Some(basics(rows, value, Default::default())?);
            answers.push(Answer { basics, ..beyond_basics(rows, probes[index])? });
            Ok(())
        })?;
        let all = answers[first..].iter_mut().flat_map(|answer| &mut answer.basics);
        for ((basics, [gradient, rising]), probe) in all.zip(gradients).zip(probes) {
            basics.gradient = gradient;
            if probe.has_total {
                basics.rising = rising;
            } else {
                basics.gradient.pop();
            }
        }
    }
    Ok(answers)
}

pub(super) fn answer(sums: &mut dyn RowSums, probe: &Probe) -> Result<Answer, Error> {
    let ncols = sums.shape().ncols;
    validate(probe, ncols)?;
    let Some(at) = &probe.at else { return beyond_basics(sums, probe) };
    let (mut gradient, mut rising) = (vec![0.0; ncols + usize::from(probe.has_total)], Vec::new());
    let value = sums.evaluate(at.linear(), &mut gradient)?;
    if probe.wants_basics && probe.has_total {
        rising.resize(gradient.len(), 0.0);
        sums.pull_back(Cuts { negative: 1.0, positive: 0.0 }, &mut rising)?;
    }
    let basics = probe.wants_basics.then(|| basics(sums, value, [gradient, rising])).transpose()?;
    Ok(Answer { basics, ..beyond_basics(sums, probe)? })
}

/// The sums speak of the probe's point, if it has one.
fn beyond_basics(sums: &mut dyn RowSums, probe: &Probe) -> Result<Answer, Error> {
    let (ncols, mut answer) = (sums.shape().ncols, Answer::default());
    let len = ncols + usize::from(probe.has_total);
    if let (Some(_), Some((along, lengths))) = (&probe.at, &probe.line) {
        sums.aim(along.linear())?;
        answer.line =
            lengths.iter().map(|&length| sums.value_along(length)).collect::<Result<_, _>>()?;
    }
    if probe.gram.is_none() && probe.directions.is_empty() {
        return Ok(answer);
    }
    match probe.curving {
        Curving::Flat(factor) => sums.set_curvatures(factor)?,
        Curving::WithoutTails => sums.set_curvatures_without_tails()?,
        Curving::Damped(damping) => drop(sums.measure_curvatures(damping)?),
    }
    if let Some((set, own)) = &probe.gram {
        let centres = own.as_ref().map(|own| {
            let mut all = vec![0.0; ncols];
            set.iter().zip(own).for_each(|(&j, &centre)| all[j] = centre);
            all
        });
        answer.gram = Some(sums.gram(set, centres.as_deref())?.into());
    }
    for along in probe.directions.iter().map(Point::linear) {
        let mut product = Product { with_hessian: vec![0.0; len], slope: 0.0, least_cut: 0.0 };
        sums.hessian_product(along, &mut product.with_hessian)?;
        if probe.at.is_some() {
            (product.slope, product.least_cut) = (sums.aim(along)?, sums.least_cut()?);
        }
        answer.products.push(product);
    }
    Ok(answer)
}

/// The kernels trust their arguments, and a request may have come from afar.
fn validate(probe: &Probe, ncols: usize) -> Result<(), Error> {
    let of_line = probe.line.as_ref().map(|line| &line.0);
    for point in probe.at.iter().chain(&probe.directions).chain(of_line) {
        check::length("a row of the shard", ncols, point.w.len())?;
    }
    let set = probe.gram.as_ref().map_or(&[][..], |gram| &gram.0);
    let needed = set.last().map_or(0, |last| last.saturating_add(1));
    check::length("a row of the shard", ncols, needed.max(ncols))?;
    let has_point = probe.at.is_some() || !matches!(probe.curving, Curving::Damped(_));
    if has_point && set.is_sorted_by(|a, b| a < b) { Ok(()) } else { Err(Error::ForeignMessage) }
}

fn basics(
    sums: &mut dyn RowSums,
    value: f64,
    [gradient, rising]: [Vec<f64>; 2],
) -> Result<Basics, Error> {
    let mut shrinking_costs = RUNGS;
    for rung in &mut shrinking_costs {
        *rung = sums.shrinking_cost(Cuts { negative: *rung, positive: *rung })?;
    }
    Ok(Basics {
        value,
        gradient,
        rising,
        shrinking_costs,
        slope_sums: sums.slope_sums()?,
        curvatures: [sums.measure_curvatures(0.0)?.total, sums.measure_curvatures(1.0)?.total],
        steepest: sums.steepest()?,
        largest_margin: sums.largest_margin()?,
        residuals: sums.local().and_then(LocalRows::residuals),
    })
}
