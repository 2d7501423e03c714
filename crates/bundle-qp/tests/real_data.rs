//! Published optima. `FIRSTORDER_DATA` names the data folder.

use bundle_qp::{Status, solve};

fn read(name: &str) -> String {
    let folder = std::env::var("FIRSTORDER_DATA").expect("FIRSTORDER_DATA names the data folder");
    std::fs::read_to_string(format!("{folder}/qp/{name}")).unwrap()
}

fn numbers(name: &str) -> Vec<f64> {
    read(name).split_whitespace().map(|word| word.parse().unwrap()).collect()
}

#[test]
fn maros_meszaros_dual_problems() {
    for number in 1..=4 {
        let file: serde_json::Value =
            serde_json::from_str(&read(&format!("DUAL{number}.json"))).unwrap();
        let q: Vec<Vec<f64>> = serde_json::from_value(file["q"].clone()).unwrap();
        let c: Vec<f64> = serde_json::from_value(file["c"].clone()).unwrap();
        let solution = solve(&q.concat(), &c).unwrap();
        assert_eq!(solution.status, Status::Converged);
        let error = solution.objective / file["optimum"].as_f64().unwrap() - 1.0;
        assert!(error.abs() < 1e-7, "DUAL{number}: {error:e}");
    }
}

#[test]
fn least_variance_portfolios() {
    for number in [1, 5] {
        let file = numbers(&format!("port{number}.txt"));
        let size = file[0] as usize;
        let mut q = vec![0.0; size * size];
        for line in file[1 + 2 * size..].chunks(3) {
            let (i, j) = (line[0] as usize - 1, line[1] as usize - 1);
            q[i * size + j] = line[2] * file[2 + 2 * i] * file[2 + 2 * j];
            q[j * size + i] = q[i * size + j];
        }
        let variance = 2.0 * solve(&q, &vec![0.0; size]).unwrap().objective;
        let published = *numbers(&format!("portef{number}.txt")).last().unwrap();
        // The frontier is published to ten decimals.
        assert!(
            (variance - published).abs() < 1e-10,
            "port{number}: {variance} against {published}"
        );
    }
}
