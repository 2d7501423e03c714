//! Sharpen a blurred picture without forming a matrix, keeping each pixel between black and white.
//!
//! Writes the original, the blurred and the restored picture side by side to a new BMP file: the
//! one named on the command line, or `deblur.bmp`.

use std::error::Error;
use std::fs::File;
use std::io::Write;

use solvers::penalties::Bounds;
use solvers::{Auto, Stopping, from_fn};

const SIDE: usize = 128;
const RADIUS: usize = 3;
const RIDGE: f64 = 1e-4;

/// The mean over a square that wraps around the edges. It is its own transpose.
fn blur(picture: &[f64], out: &mut [f64]) {
    let near = |at: usize| (0..=2 * RADIUS).map(move |offset| (at + SIDE + offset - RADIUS) % SIDE);
    for (pixel, out) in out.iter_mut().enumerate() {
        let row = |y: usize| near(pixel % SIDE).map(|x| picture[y * SIDE + x]).sum::<f64>();
        *out = near(pixel / SIDE).map(row).sum::<f64>() / (2 * RADIUS + 1).pow(2) as f64;
    }
}

fn rings(pixel: usize) -> f64 {
    let radius = ((pixel % SIDE) as f64 - 64.0).hypot((pixel / SIDE) as f64 - 64.0);
    f64::from(radius < 58.0 && (radius * radius / 110.0).sin() > 0.0)
}

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).unwrap_or("deblur.bmp".into());
    let mut file = File::create_new(&path).map_err(|error| format!("{path}: {error}"))?;
    let original: Vec<f64> = (0..SIDE * SIDE).map(rings).collect();
    let (mut blurred, mut misfit) = (original.clone(), original.clone());
    blur(&original, &mut blurred);
    blurred.iter_mut().for_each(|level| *level = (*level * 255.0).round() / 255.0);

    let oracle = from_fn(|x, gradient| {
        blur(x, &mut misfit);
        misfit.iter_mut().zip(&blurred).for_each(|(misfit, seen)| *misfit -= seen);
        blur(&misfit, gradient);
        gradient.iter_mut().zip(x).for_each(|(gradient, x)| *gradient += RIDGE * x);
        misfit.iter().zip(x).map(|(misfit, x)| misfit * misfit + RIDGE * x * x).sum::<f64>() / 2.0
    });
    let method = Auto::new().strong_convexity(RIDGE).stopping(Stopping::new().relative_gap(1e-4));
    let report = method.solve(oracle, Bounds::uniform(0.0, 1.0, SIDE * SIDE)?, &blurred)?;

    file.write_all(&bitmap([&original, &blurred, &report.x]))?;
    println!("{} after {} calls; wrote {path}", report.status, report.oracle_calls);
    Ok(())
}

/// An uncompressed BMP with three bytes a pixel.
fn bitmap(pictures: [&[f64]; 3]) -> Vec<u8> {
    let (width, height) = (3 * SIDE as u32, SIDE as u32);
    let header =
        [54 + 3 * width * height, 0, 54, 40, width, height, 1 | 24 << 16, 0, 0, 0, 0, 0, 0];
    let levels =
        (0..SIDE).flat_map(|row| pictures.map(|picture| &picture[row * SIDE..][..SIDE]).concat());
    let pixels = levels.flat_map(|level| [(255.0 * level).round() as u8; 3]);
    b"BM"
        .iter()
        .copied()
        .chain(header.into_iter().flat_map(u32::to_le_bytes))
        .chain(pixels)
        .collect()
}
