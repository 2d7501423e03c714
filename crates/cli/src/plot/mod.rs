//! The SVG plots of `--plot`.

pub(crate) mod convergence;
pub(crate) mod validation;

use plotters::style::RGBColor;

/// The text of an SVG file.
pub(crate) type Drawing = Result<String, Box<dyn std::error::Error>>;

const FONT: &str = "sans-serif";

/// Okabe and Ito's colours, which stay apart for readers with any kind of colour vision.
const COLOURS: [RGBColor; 7] = [
    RGBColor(0, 114, 178),
    RGBColor(213, 94, 0),
    RGBColor(0, 158, 115),
    RGBColor(204, 121, 167),
    RGBColor(230, 159, 0),
    RGBColor(86, 180, 233),
    RGBColor(0, 0, 0),
];

/// The end of a long text, where a path has its file and a column its level.
fn shortened(text: &str, length: usize) -> String {
    match text.chars().count().checked_sub(length) {
        Some(extra @ 1..) => "…".chars().chain(text.chars().skip(extra + 1)).collect(),
        _ => text.into(),
    }
}
