//! The plot of a cross-validation: the score curve above the coefficients' paths.

use std::collections::BTreeMap;
use std::error::Error;
use std::ops::Range;

use plotters::coord::Shift;
use plotters::coord::types::RangedCoordf64;
use plotters::prelude::*;
use problems::{Path, Score};

use super::{COLOURS, Drawing, FONT, shortened};
use crate::output::number;

/// The paths that are drawn. More would only blacken the plot.
const MOST_PATHS: usize = 150;
const GREY: RGBColor = RGBColor(175, 175, 175);
const SIZE: (u32, u32) = (960, 760);
/// The room on the right of each panel, for its key.
const KEY_WIDTH: u32 = 250;

type Area<'a> = DrawingArea<SVGBackend<'a>, Shift>;
type Chart<'a, 'b> = ChartContext<'a, SVGBackend<'b>, Cartesian2d<RangedCoordf64, RangedCoordf64>>;
type Drawn = Result<(), Box<dyn Error>>;

pub(crate) struct Validation<'a> {
    pub(crate) scores: &'a [Score],
    /// The chosen score, and that within one standard error.
    pub(crate) choices: [&'a Score; 2],
    pub(crate) path: &'a Path,
    /// Of a coefficient.
    pub(crate) name: &'a dyn Fn(usize) -> String,
}

/// The penalty that varies, on a scale of powers of ten unless it reaches 0.
struct Axis {
    is_l2: bool,
    is_logarithmic: bool,
}

impl Axis {
    fn place(&self, score: &Score) -> f64 {
        let penalty = if self.is_l2 { score.l2 } else { score.l1 };
        if self.is_logarithmic { penalty.log10() } else { penalty }
    }

    fn label(&self, place: f64, span: &Range<f64>) -> String {
        match self.is_logarithmic {
            true if span.end - span.start > 2.0 && place.fract() != 0.0 => String::new(),
            true => number(10f64.powf(place), 3),
            false => number(place, 4),
        }
    }
}

/// Short enough to leave the axis's title free.
fn tick(value: f64) -> String {
    let plain = number(value + 0.0, 6);
    if plain.len() > 8 { format!("{:e}", plain.parse().unwrap_or(value)) } else { plain }
}

/// The range of the values, with a margin. It is never empty, and far from overflow.
fn span(values: impl Iterator<Item = f64>, margin: f64) -> Range<f64> {
    let values = values.filter(|value| value.is_finite()).map(|value| value.clamp(-1e300, 1e300));
    let (low, high) = values
        .fold(None, |ends, x| Some(ends.map_or((x, x), |(a, b): (f64, f64)| (a.min(x), b.max(x)))))
        .unwrap_or_default();
    let size = low.abs().max(high.abs());
    let room = if high - low > 1e-9 * size + 1e-300 {
        margin * (high - low)
    } else {
        (0.1 * size).max(f64::from(size < 1e-299))
    };
    low - room..high + room
}

impl Validation<'_> {
    pub(crate) fn draw(&self, title: &str) -> Drawing {
        let is_l2 = self.scores.iter().all(|score| score.l1 == 0.0)
            && self.scores.iter().any(|score| score.l2 > 0.0);
        let is_logarithmic =
            self.scores.iter().all(|score| if is_l2 { score.l2 } else { score.l1 } > 0.0);
        let (axis, mut svg) = (Axis { is_l2, is_logarithmic }, String::new());
        {
            let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
            area.fill(&WHITE)?;
            let panels = area
                .margin(10, 0, 0, 0)
                .titled(&shortened(title, 70), (FONT, 20))?
                .split_evenly((2, 1));
            self.draw_scores(&panels[0], &axis)?;
            self.draw_paths(&panels[1], &axis)?;
            area.present()?;
        }
        Ok(svg)
    }

    /// The penalties by their places, since a list may come in any order.
    fn order(&self, axis: &Axis) -> Vec<(f64, usize)> {
        let mut order = Vec::from_iter(self.scores.iter().map(|score| axis.place(score)).zip(0..));
        order.sort_by(|a, b| a.0.total_cmp(&b.0));
        order
    }

    fn frame<'a, 'b>(
        &self,
        area: &'a Area<'b>,
        axis: &Axis,
        (heights, what): (Range<f64>, &str),
    ) -> Result<Chart<'a, 'b>, Box<dyn Error>> {
        let places = span(self.scores.iter().map(|score| axis.place(score)), 0.02);
        let mut builder = ChartBuilder::on(area);
        builder.margin(12).margin_right(KEY_WIDTH).x_label_area_size(44).y_label_area_size(90);
        let mut chart = builder.build_cartesian_2d(places.clone(), heights.clone())?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .bold_line_style(RGBColor(232, 232, 232))
            .label_style((FONT, 15))
            .x_desc(if axis.is_l2 { "l2" } else { "l1" })
            .y_desc(what)
            .x_label_formatter(&|&place| axis.label(place, &places))
            .y_label_formatter(&|&height| tick(height))
            .draw()?;
        // The dashes differ, so that both lines show where they coincide.
        for ((choice, colour), dash) in self.choices.iter().zip(&COLOURS[1..]).zip([12, 3]) {
            let ends = [heights.start, heights.end].map(|height| (axis.place(choice), height));
            chart.draw_series(DashedLineSeries::new(ends, dash, 4, colour.stroke_width(1)))?;
        }
        Ok(chart)
    }

    fn draw_scores(&self, area: &Area<'_>, axis: &Axis) -> Drawn {
        let order = self.order(axis);
        let curve = |errors: f64| {
            let height = |score: &Score| score.score + errors * score.standard_error;
            let finite = order
                .iter()
                .filter(|at| self.scores[at.1].score + self.scores[at.1].standard_error < 1e300);
            Vec::from_iter(finite.map(|&(place, index)| (place, height(&self.scores[index]))))
        };
        let band = Vec::from_iter(curve(1.0).into_iter().chain(curve(-1.0).into_iter().rev()));
        let mut chart = self.frame(
            area,
            axis,
            (span(band.iter().map(|point| point.1), 0.05), "held-out loss"),
        )?;
        chart.draw_series([Polygon::new(band, COLOURS[0].mix(0.15))])?;
        chart.draw_series(
            LineSeries::new(curve(0.0), COLOURS[0].stroke_width(2))
                .point_size(u32::from(order.len() < 30) * 3),
        )?;
        let [best, cautious] =
            self.choices.map(|score| number(if axis.is_l2 { score.l2 } else { score.l1 }, 3));
        let names = [
            "score ± standard error".into(),
            format!("best: {best}"),
            format!("one standard error: {cautious}"),
        ];
        draw_key(area, names.into_iter().zip(COLOURS))
    }

    fn draw_paths(&self, area: &Area<'_>, axis: &Axis) -> Drawn {
        let (drawn, count) = self.largest();
        let order = self.order(axis);
        let mut curves = vec![Vec::new(); drawn.len()];
        for (place, fit) in
            order.iter().filter_map(|&(place, index)| Some((place, self.path.fit(index)?)))
        {
            curves
                .iter_mut()
                .zip(&drawn)
                .for_each(|(curve, &j)| curve.push((place, fit.coefficients[j])));
        }
        let heights = span(curves.iter().flatten().map(|point| point.1).chain([0.0]), 0.05);
        let mut chart = self.frame(area, axis, (heights, "coefficient"))?;
        for (rank, curve) in curves.into_iter().enumerate().rev() {
            let style =
                COLOURS.get(rank).map_or(GREY.stroke_width(1), |colour| colour.stroke_width(2));
            chart.draw_series(
                LineSeries::new(curve, style).point_size(u32::from(order.len() == 1) * 3),
            )?;
        }
        let named = drawn.iter().map(|&j| shortened(&(self.name)(j), 26)).zip(COLOURS);
        let others = match (drawn.len().saturating_sub(COLOURS.len()), count - drawn.len()) {
            _ if count == 0 => Some("all are 0".into()),
            (0, _) => None,
            (shown, 0) => Some(format!("{shown} smaller")),
            (shown, hidden) => Some(format!("{shown} of {} smaller", shown + hidden)),
        };
        draw_key(area, named.chain(others.map(|text| (text, GREY))))
    }

    /// The coefficients that grow largest, in that order, and the count of all that leave 0.
    fn largest(&self) -> (Vec<usize>, usize) {
        let mut sizes = BTreeMap::<usize, f64>::new();
        for fit in self.path.fits().take(self.scores.len()) {
            for (j, w) in fit.coefficients.iter().enumerate().filter(|w| *w.1 != 0.0) {
                sizes.entry(j).and_modify(|size| *size = size.max(w.abs())).or_insert(w.abs());
            }
        }
        let mut order = Vec::from_iter(sizes.keys().copied());
        order.sort_by(|a, b| sizes[b].total_cmp(&sizes[a]));
        order.truncate(MOST_PATHS);
        (order, sizes.len())
    }
}

fn draw_key(area: &Area<'_>, entries: impl Iterator<Item = (String, RGBColor)>) -> Drawn {
    let left = (SIZE.0 - KEY_WIDTH + 12) as i32;
    for ((text, colour), top) in entries.zip((20..).step_by(24)) {
        area.draw(&PathElement::new(
            [(left, top + 6), (left + 22, top + 6)],
            colour.stroke_width(2),
        ))?;
        area.draw(&Text::new(text, (left + 30, top), (FONT, 15)))?;
    }
    Ok(())
}
