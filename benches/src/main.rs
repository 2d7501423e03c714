//! The benchmark suites behind `cargo xtask bench`. Each prints tables and writes JSON.

#[cfg(feature = "rivals")]
mod allocator;
mod chart;
#[cfg(feature = "rivals")]
mod constrained;
#[cfg(feature = "rivals")]
mod cutest;
mod measure;
mod paper;
mod report;
#[cfg(feature = "rivals")]
mod rivals;
mod trust;

use std::path::PathBuf;

use clap::{Parser, ValueEnum};

#[derive(Clone, Copy, Debug, ValueEnum)]
enum Suite {
    /// The paper's four problems, plots and table
    Paper,
    /// Whether reports are true, on seeded hard problems
    Trust,
    /// bundle-qp against DAQP and Clarabel
    #[cfg(feature = "rivals")]
    Qp,
    /// Oracle calls and products of the general solver against its rivals
    #[cfg(feature = "rivals")]
    Calls,
    /// Time to an accurate fit against other libraries
    #[cfg(feature = "rivals")]
    Peers,
    /// Time to an accurate path and cross-validation against other libraries
    #[cfg(feature = "rivals")]
    Paths,
    /// Fits that are known to be slow, and cold fits with ever weaker l1
    #[cfg(feature = "rivals")]
    Cliffs,
    /// Our own time on many kinds of fit
    #[cfg(feature = "rivals")]
    Fits,
    /// The oracles against plain faer and sprs products
    #[cfg(feature = "rivals")]
    Kernels,
    /// Reading large tables against polars
    #[cfg(feature = "rivals")]
    Reading,
    /// The solvers' own share of the time, and growth with the problem's size
    #[cfg(feature = "rivals")]
    Scaling,
}

#[derive(Debug, Parser)]
#[command(bin_name = "cargo xtask bench")]
struct Options {
    suite: Suite,
    /// A folder of real data, with cases.json and qp/
    #[arg(long, value_name = "DIR")]
    data: Option<PathBuf>,
    /// Run only the cases whose name contains one of these (calls, peers, paths, cliffs, fits, reading and scaling)
    #[arg(long, value_name = "TEXT", value_delimiter = ',')]
    only: Vec<String>,
    /// Also time our Python package (paths and peers)
    #[arg(long)]
    from_python: bool,
    /// The folder for the results
    #[arg(long, value_name = "DIR")]
    out: PathBuf,
    /// The interpreter that has the Python rivals
    #[arg(long, default_value = "python3", hide = true)]
    python: PathBuf,
    /// Only read this table, and print the peak memory
    #[arg(long, hide = true)]
    read_once: Option<PathBuf>,
}

fn main() -> anyhow::Result<()> {
    let options = Options::parse();
    std::fs::create_dir_all(&options.out)?;
    match options.suite {
        Suite::Paper => paper::run(&options.out),
        Suite::Trust => trust::run(&options.out),
        #[cfg(feature = "rivals")]
        Suite::Qp => rivals::qp::run(&options),
        #[cfg(feature = "rivals")]
        Suite::Calls => rivals::calls::run(&options),
        #[cfg(feature = "rivals")]
        Suite::Peers => rivals::peers::run(&options),
        #[cfg(feature = "rivals")]
        Suite::Paths => rivals::paths::run(&options),
        #[cfg(feature = "rivals")]
        Suite::Cliffs => rivals::cliffs::run(&options),
        #[cfg(feature = "rivals")]
        Suite::Fits => rivals::fits::run(&options),
        #[cfg(feature = "rivals")]
        Suite::Kernels => rivals::kernels::run(&options.out),
        #[cfg(feature = "rivals")]
        Suite::Reading => rivals::reading::run(&options),
        #[cfg(feature = "rivals")]
        Suite::Scaling => rivals::scaling::run(&options),
    }?;
    println!("\nThe results are in {}", options.out.display());
    Ok(())
}
