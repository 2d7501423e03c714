//! Line charts with a logarithmic vertical axis.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;

/// Okabe and Ito's colours, which colour-blind readers can tell apart.
pub(crate) const COLOURS: [RGBColor; 5] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(60, 60, 60),
];

/// One value for each iteration from 0, and perhaps a bound on them.
pub(crate) struct Curve<'a> {
    pub(crate) name: &'a str,
    pub(crate) values: &'a [f64],
    pub(crate) bounds: &'a [f64],
}

pub(crate) fn lines(path: &Path, title: &str, quantity: &str, curves: &[Curve<'_>]) -> Result<()> {
    let powers = |values: &[f64]| -> Vec<(f64, f64)> {
        let positive = values.iter().enumerate().filter(|(_, value)| **value > 0.0);
        positive.map(|(iteration, value)| (iteration as f64, value.log10())).collect()
    };
    let all: Vec<(f64, f64)> =
        curves.iter().flat_map(|c| [c.values, c.bounds]).flat_map(powers).collect();
    let last = all.iter().map(|point| point.0).fold(1.0, f64::max);
    let low = all.iter().map(|point| point.1).fold(f64::INFINITY, f64::min).floor();
    let high = all.iter().map(|point| point.1).fold(low + 1.0, f64::max).ceil();

    let area = SVGBackend::new(path, (760, 500)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut builder = ChartBuilder::on(&area);
    builder
        .caption(title, ("sans-serif", 22))
        .margin(18)
        .x_label_area_size(44)
        .y_label_area_size(70);
    let mut chart = builder.build_cartesian_2d(0.0..last, low..high)?;
    chart
        .configure_mesh()
        .max_light_lines(0)
        .label_style(("sans-serif", 16))
        .x_desc("iteration")
        .y_desc(quantity)
        .x_label_formatter(&|iteration| format!("{iteration}"))
        .y_label_formatter(&|power| {
            if power.fract() == 0.0 { format!("1e{power}") } else { String::new() }
        })
        .draw()?;
    for (curve, colour) in curves.iter().zip(COLOURS) {
        let style = colour.stroke_width(2);
        let series = chart.draw_series(LineSeries::new(powers(curve.values), style))?;
        series
            .label(curve.name)
            .legend(move |(x, y)| PathElement::new([(x, y), (x + 20, y)], style));
        let sparse = powers(curve.bounds).into_iter().step_by(1 + curve.bounds.len() / 60);
        chart.draw_series(DashedLineSeries::new(sparse, 6, 5, colour.stroke_width(1)))?;
    }
    let mut legend = chart.configure_series_labels();
    legend.position(SeriesLabelPosition::LowerLeft).label_font(("sans-serif", 16));
    legend.background_style(WHITE.mix(0.9)).border_style(BLACK.mix(0.3)).draw()?;
    Ok(area.present()?)
}
