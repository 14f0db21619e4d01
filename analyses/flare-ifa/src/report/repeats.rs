//! Shortens a list of numbers that repeats itself, as paths do, in a form that a page's script undoes at once.

use rustc_hash::FxHashMap;

/// A shorter repeat would take more room than it saves.
const SHORTEST: usize = 4;
/// How many earlier places with the same start are compared.
const CANDIDATES: usize = 16;

/// A number stands for itself. A negative one, `-length`, is followed by the position of the earlier run that it repeats.
pub(super) fn shorten(numbers: &[usize]) -> Vec<i64> {
    let mut places = FxHashMap::<&[usize], Vec<usize>>::default();
    let (mut short, mut at) = (Vec::new(), 0);
    while at < numbers.len() {
        let earlier = numbers.get(at..at + SHORTEST).and_then(|start| places.get(start)).map_or(&[][..], Vec::as_slice);
        let length = |from: usize| numbers[from..].iter().zip(&numbers[at..]).take_while(|(a, b)| a == b).count();
        let longest = earlier.iter().rev().take(CANDIDATES).map(|&from| (length(from), from)).max();
        match longest {
            Some((length, from)) => short.extend([-(length as i64), from as i64]),
            None => short.push(numbers[at] as i64),
        }
        let end = at + longest.map_or(1, |(length, _)| length);
        for (place, start) in (at..end).zip(numbers[at..].windows(SHORTEST)) {
            places.entry(start).or_default().push(place);
        }
        at = end;
    }
    short
}

#[cfg(test)]
mod tests {
    use super::*;

    fn restore(short: &[i64]) -> Vec<usize> {
        let (mut numbers, mut short) = (Vec::new(), short.iter());
        while let Some(&item) = short.next() {
            if item < 0 {
                let from = *short.next().unwrap();
                (from..from - item).for_each(|at| numbers.push(numbers[at as usize]));
            } else {
                numbers.push(item as usize);
            }
        }
        numbers
    }

    #[test]
    fn repeats_shrink_and_come_back() {
        assert_eq!(shorten(&[1, 2, 3, 4, 5, 9, 1, 2, 3, 4, 5]), [1, 2, 3, 4, 5, 9, -5, 0]);
        let mut random = fastrand::Rng::with_seed(4);
        for length in 0..300 {
            let numbers: Vec<_> = (0..length).map(|_| random.usize(..3)).collect();
            assert_eq!(restore(&shorten(&numbers)), numbers);
        }
    }
}
