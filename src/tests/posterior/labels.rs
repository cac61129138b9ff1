use super::losses::plain_losses;
use super::*;
use crate::posterior::labels::annealing::Annealing;
use crate::posterior::list::List;
use crate::posterior::{Loss, Reception};

#[test]
fn swaps_report_the_plain_loss_and_leave_no_swap_that_lowers_it() {
    let size = 8;
    let samples = 333;
    let values = scaled_values(size * 2, 2.0, 3);
    let noise = random_values(samples * 2, 4);
    let fades = vec![1.0; samples * 2];
    let points = rows(&values, 2);
    let weights = vec![1.0 / samples as f64; samples];
    let sent: Vec<i64> = (0..samples).map(|sample| (sample % size) as i64).collect();
    let fades = rows(&fades, 2);
    let noise = rows(&noise, 2);
    let reception =
        Reception { sent: &sent, fades, noise, loss: Loss::SymbolEntropy, margin: 20.0, is_precise: false, costs: &[] };
    let plain = |labels: &[usize]| {
        let holder = |label| labels.iter().position(|&held| held == label).unwrap();
        let ordered: Vec<f64> = (0..size).flat_map(|label| points.row(holder(label))).copied().collect();
        let sent: Vec<i64> = sent.iter().map(|&point| labels[point as usize] as i64).collect();
        let by_bit = Reception { sent: &sent, loss: Loss::BitEntropy, ..reception };
        plain_losses(rows(&ordered, 2), &by_bit).iter().sum::<f64>() / samples as f64
    };
    let start: Vec<u32> = (0..size as u32).collect();
    for (level, arch) in levels() {
        let runner = Runner { arch, threads: 2, poll: &|_| true };
        let columns = List { points, reception }.columns(&runner, &weights, size).unwrap();
        let [before, after] = [0, 50].map(|passes| columns.improve(&runner, &start, passes).unwrap());
        let mut labels: Vec<usize> = after.labels.iter().map(|&label| label as usize).collect();
        assert!((before.losses[0] - plain(&Vec::from_iter(0..size))).abs() < 1e-3, "{level}");
        assert!(
            (after.losses[0] - plain(&labels)).abs() < 1e-3 && after.losses[0] < before.losses[0] - 0.01,
            "{level}"
        );
        for (first, second) in (0..size).flat_map(|first| (0..first).map(move |second| (first, second))) {
            labels.swap(first, second);
            assert!(plain(&labels) > after.losses[0] - 1e-3, "{level}: {first} and {second}");
            labels.swap(first, second);
        }
    }
}

#[test]
fn annealing_finds_a_gray_code_for_a_ring() {
    const SIZE: usize = 16;
    let are_neighbours = |at: usize| [1, SIZE - 1].contains(&(at / SIZE).abs_diff(at % SIZE));
    let weights: Vec<f32> = (0..SIZE * SIZE).map(|at| if are_neighbours(at) { 0.5 } else { 0.0 }).collect();
    let temperatures: Vec<f64> = (0..2000).map(|sweep| 0.7 * 0.998f64.powi(sweep)).collect();
    let starts: Vec<u32> = (0..2 * SIZE as u32).map(|point| 7 * point % SIZE as u32).collect();
    let annealing = Annealing { weights: &weights, size: SIZE, temperatures: &temperatures };
    assert_on_every_level("a ring", &[1.0; 2 * SIZE], ROUNDING, &|runner| {
        let labels = annealing.run(runner, &starts, 1)?;
        let step = |at: usize| labels[at] ^ labels[at / SIZE * SIZE + (at + 1) % SIZE];
        Ok((0..2 * SIZE).map(|at| f64::from(step(at).count_ones())).collect())
    });
}
