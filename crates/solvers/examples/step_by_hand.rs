//! Step by hand, and watch memory raise the guarantee `A` above the one known in advance.

use solvers::{Ogm, Ogmm, from_fn};

const LEN: usize = 200;

/// A quadratic with curvatures from `1/LEN` to 1, and its minimum 0 at 0.
fn bowl(x: &[f64], gradient: &mut [f64]) -> f64 {
    (0..LEN).for_each(|i| gradient[i] = (i + 1) as f64 / LEN as f64 * x[i]);
    x.iter().zip(gradient).map(|(x, slope)| x * *slope / 2.0).sum()
}

fn main() -> Result<(), solvers::Error> {
    let start = [1.0; LEN];
    let mut plain = Ogm::new(1.0).start(from_fn(bowl), &start)?;
    let mut with_memory = Ogmm::new(Ogm::new(1.0)).start(from_fn(bowl), &start)?;
    let initial_distance: f64 = with_memory.progress().v.iter().map(|v| v * v / 2.0).sum();

    println!("step  A of OGM  A of OGMM  OGMM's error  its bound");
    for step in 1..=40 {
        plain.step()?;
        with_memory.step()?;
        if step % 5 == 0 {
            let (known, at) = (plain.progress().guarantee.weight(), with_memory.progress());
            let (raised, error) = (at.guarantee.weight(), at.objective);
            println!(
                "{step:4} {known:9.1} {raised:10.1} {error:13.2e} {:10.2e}",
                initial_distance / raised
            );
        }
    }
    Ok(())
}
