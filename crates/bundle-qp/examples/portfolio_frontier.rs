//! The capped efficient frontier of four made-up assets: one matrix, many linear terms.

use bundle_qp::{Error, Workspace};

fn main() -> Result<(), Error> {
    let returns = [0.02, 0.05, 0.08, 0.11];
    let covariance = [
        [0.0025, 0.0010, 0.0005, -0.0010],
        [0.0010, 0.0100, 0.0060, 0.0050],
        [0.0005, 0.0060, 0.0289, 0.0220],
        [-0.0010, 0.0050, 0.0220, 0.0784],
    ];
    let mut workspace = Workspace::new(returns.len())?;
    workspace.set_problem(covariance.as_flattened(), &[0.0; 4])?;
    workspace.check_convexity()?;
    // No short sales, and at most 60% in one asset.
    workspace.set_bounds(&[0.0; 4], &[0.6; 4], 1.0)?;

    println!("appetite  return  risk    weights");
    for appetite in [0.0, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2] {
        // Minimise variance/2 − appetite · return, from the previous portfolio.
        workspace.set_linear(&returns.map(|mean| -appetite * mean))?;
        let portfolio = workspace.solve()?;
        let mean: f64 = portfolio.x.iter().zip(returns).map(|(weight, mean)| weight * mean).sum();
        let risk = (2.0 * (portfolio.objective + appetite * mean)).sqrt();
        println!("{appetite:<8}  {mean:.4}  {risk:.4}  {:.3?}", &portfolio.x);
    }
    Ok(())
}
