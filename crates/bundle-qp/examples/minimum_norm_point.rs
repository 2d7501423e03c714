//! The point of a convex hull nearest the origin. With more points than dimensions, their Gram
//! matrix is singular.

fn main() -> Result<(), bundle_qp::Error> {
    let points = [[3.0, 1.0], [1.0, 2.0], [2.0, -1.0], [4.0, 4.0], [5.0, 0.0]];
    let gram = points.map(|a| points.map(|b| a[0] * b[0] + a[1] * b[1]));
    let solution = bundle_qp::solve(gram.as_flattened(), &[0.0; 5])?;

    let nearest = [0, 1].map(|axis| {
        points.iter().zip(&solution.x).map(|(point, weight)| weight * point[axis]).sum::<f64>()
    });
    println!("weights        {:.3?}", &solution.x);
    println!("nearest point  {nearest:.3?}");
    println!("distance       {:.6}", (2.0 * solution.objective).sqrt());
    println!("gap            {:.1e}", solution.gap);
    Ok(())
}
