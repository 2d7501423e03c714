//! The speed-up over each case's fastest peer, as bars.

use std::path::Path;

use anyhow::Result;
use plotters::prelude::*;
use plotters::style::text_anchor::{HPos, Pos, VPos};

use super::Row;
use crate::chart::COLOURS;
use crate::report::rounded;

pub(super) fn write(path: &Path, rows: &[Row]) -> Result<()> {
    let mut bars: Vec<(&Row, f64)> =
        rows.iter().filter_map(|row| Some((row, row.speed_up()?.log10()))).collect();
    bars.sort_by(|a, b| a.1.total_cmp(&b.1));
    let low = bars.first().map_or(0.0, |bar| bar.1.min(0.0)) - 0.05;
    let high = bars.last().map_or(0.0, |bar| bar.1.max(0.0)) + 1.2;

    let area = SVGBackend::new(path, (820, 110 + 24 * bars.len() as u32)).into_drawing_area();
    area.fill(&WHITE)?;
    let mut builder = ChartBuilder::on(&area);
    builder.caption("Speed over the fastest peer of each case", ("sans-serif", 22));
    builder.margin(14).margin_left(170).x_label_area_size(44);
    let mut chart = builder.build_cartesian_2d(low..high, -0.6..bars.len() as f64 - 0.4)?;
    chart
        .configure_mesh()
        .disable_y_mesh()
        .max_light_lines(0)
        .label_style(("sans-serif", 16))
        .x_desc("its time to 1e-8 over ours (log scale)")
        .x_label_formatter(&|&power| {
            if power.fract() == 0.0 { format!("{}", 10f64.powf(power)) } else { String::new() }
        })
        .draw()?;
    let font = |side| TextStyle::from(("sans-serif", 16)).pos(Pos::new(side, VPos::Center));
    for (index, &(row, power)) in bars.iter().enumerate() {
        let (y, colour) = (index as f64, COLOURS[usize::from(power < 0.0)]);
        chart
            .draw_series([Rectangle::new([(0.0, y - 0.35), (power, y + 0.35)], colour.filled())])?;
        let peer = row.fastest_peer().map_or("", |(peer, _)| peer);
        let label = format!("{}× {peer}", rounded(10f64.powf(power)));
        area.draw_text(
            &label,
            &font(HPos::Left),
            chart.backend_coord(&(power.max(0.0) + 0.03, y)),
        )?;
        area.draw_text(
            &row.case.replace(char::is_control, " "),
            &font(HPos::Right),
            chart.backend_coord(&(low, y)),
        )?;
    }
    Ok(area.present()?)
}
