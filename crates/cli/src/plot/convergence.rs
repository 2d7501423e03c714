//! The convergence plot of a fit.

use plotters::prelude::*;
use problems::solvers::{History, Record};

use super::{COLOURS, Drawing, FONT, shortened};

/// Each objective's excess over the best of its fit, as a power of ten; a path has many fits.
fn errors(records: &[Record]) -> Vec<Vec<(f64, f64)>> {
    let mut iterations = 0;
    let of_fit = |fit: &[Record]| {
        let best = fit.iter().map(|record| record.objective).fold(f64::INFINITY, f64::min);
        let floor = (f64::EPSILON * best.abs()).max(1e-30 * fit[0].objective.abs()).max(1e-300);
        let first = iterations;
        iterations += fit[fit.len() - 1].iteration;
        let point = |record: &Record| {
            ((first + record.iteration) as f64, (record.objective - best).max(floor).log10())
        };
        fit.iter().step_by(1 + fit.len() / 2000).chain(fit.last()).map(point).collect()
    };
    // A first fit of the unpenalised columns has no start.
    let fits = records.chunk_by(|_, next| next.iteration > 0);
    fits.filter(|fit| fit[0].iteration == 0).map(of_fit).collect()
}

pub(crate) fn draw(title: &str, history: &History) -> Drawing {
    let curves = &errors(history.records());
    let points = || curves.iter().flatten();
    let last = points().map(|point| point.0).fold(1.0, f64::max);
    // Ctrl-C may come before the first fit starts.
    let low = points().map(|point| point.1).reduce(f64::min).unwrap_or(0.0).floor();
    let high = points().map(|point| point.1).fold(low + 4.0, f64::max).ceil();
    let whole = |prefix: &str, value: f64| {
        if value.fract() == 0.0 { format!("{prefix}{value}") } else { String::new() }
    };

    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, (760, 480)).into_drawing_area();
        area.fill(&WHITE)?;
        let mut builder = ChartBuilder::on(&area);
        builder
            .caption(shortened(title, 60), (FONT, 20))
            .margin(16)
            .x_label_area_size(44)
            .y_label_area_size(70);
        let mut chart = builder.build_cartesian_2d(0.0..last, low..high)?;
        chart
            .configure_mesh()
            .max_light_lines(0)
            .label_style((FONT, 15))
            .x_desc("iteration")
            .y_desc("objective minus the best found")
            .x_label_formatter(&|&iteration| whole("", iteration))
            .y_label_formatter(&|&power| whole("1e", power))
            .draw()?;
        for curve in curves {
            chart.draw_series(LineSeries::new(curve.clone(), COLOURS[0].stroke_width(2)))?;
        }
        area.present()?;
    }
    Ok(svg)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_empty_history_gives_empty_axes() {
        let svg = draw("stopped", &History::new()).unwrap();
        assert!(svg.contains("1e4") && !svg.contains("NaN"));
    }
}
