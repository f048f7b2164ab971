//! Kingma and Ba's optimiser, with their constants.

/// Running means of each weight's slope and of its square.
pub struct Adam {
    moments: [Vec<f32>; 2],
    steps: i32,
}

impl Adam {
    pub fn new(weights: usize) -> Self {
        Self { moments: [vec![0.0; weights], vec![0.0; weights]], steps: 0 }
    }

    /// Moves the weights against the sum of the two slopes.
    pub fn step(&mut self, weights: &mut [f32], [left, right]: [&[f32]; 2], rate: f32) {
        self.steps += 1;
        let rate = rate * (1.0 - 0.999f32.powi(self.steps)).sqrt() / (1.0 - 0.9f32.powi(self.steps));
        let [first, second] = &mut self.moments;
        let slopes = left.iter().zip(right).map(|(left, right)| left + right);
        for (((weight, slope), first), second) in weights.iter_mut().zip(slopes).zip(first).zip(second) {
            // The tiny terms keep an idle weight's moments from turning subnormal, which is very slow.
            *first = 0.9 * *first + 0.1 * slope + 1e-20;
            *second = 0.999 * *second + 0.001 * slope * slope + 1e-20;
            *weight -= rate * *first / (second.sqrt() + 1e-7);
        }
    }
}
