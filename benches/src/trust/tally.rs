//! Counting how solves ended.

/// A "converged" may lie this far above the optimum, relatively.
pub(crate) const ACCURACY: f64 = 1e-6;

/// The outcomes of some solves. Each list holds the seeds of one kind of outcome.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tally {
    pub(crate) solves: usize,
    pub(crate) calls: usize,
    /// Ended without converging.
    pub(crate) short: Vec<u64>,
    /// Of those, the fits whose optimum survives rounding to double precision.
    pub(crate) avoidable: Vec<u64>,
    /// Converged, but not within [`ACCURACY`].
    pub(crate) false_convergence: Vec<u64>,
    /// Reported a gap below the true excess.
    pub(crate) false_gap: Vec<u64>,
    /// Any other untruth: a false cause or warning, or convergence beside a wide gap.
    pub(crate) false_claim: Vec<u64>,
    /// Fits that are clearly better than the judge's optimum.
    pub(crate) unjudged: Vec<u64>,
    /// What was wrong, in words.
    pub(crate) notes: Vec<String>,
}

impl Tally {
    pub(crate) fn add(&mut self, other: &Self) {
        self.solves += other.solves;
        self.calls += other.calls;
        self.short.extend(&other.short);
        self.avoidable.extend(&other.avoidable);
        self.unjudged.extend(&other.unjudged);
        self.false_convergence.extend(&other.false_convergence);
        self.false_gap.extend(&other.false_gap);
        self.false_claim.extend(&other.false_claim);
        self.notes.extend_from_slice(&other.notes);
    }

    pub(crate) fn outcomes(&self) -> [(&'static str, Vec<u64>); 6] {
        [
            ("false converged", self.false_convergence.clone()),
            ("false gap", self.false_gap.clone()),
            ("other false claim", self.false_claim.clone()),
            ("short", self.short.clone()),
            ("short, in reach", self.avoidable.clone()),
            ("judge beaten", self.unjudged.clone()),
        ]
    }

    pub(crate) fn is_honest(&self) -> bool {
        [&self.false_convergence, &self.false_gap, &self.false_claim].iter().all(|l| l.is_empty())
    }
}
