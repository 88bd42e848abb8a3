//! What the agreement tasks promise, when each process proposes its own number. `None` is one that did not finish.

pub(in crate::catalog) fn are_one_proposal(outputs: &[Option<usize>]) -> bool {
    let first = outputs.iter().flatten().next();
    outputs.iter().flatten().all(|output| Some(output) == first && *output < outputs.len())
}

pub(in crate::catalog) fn are_immediate(views: &[Option<Vec<Option<usize>>>]) -> bool {
    let contains = |larger: &[Option<usize>], smaller: &[Option<usize>]| {
        smaller.iter().zip(larger).all(|(one, other)| one.is_none() || one == other)
    };
    let finished =
        || views.iter().enumerate().filter_map(|(slot, view)| Some((slot, view.as_ref()?)));
    finished().all(|(me, mine)| {
        let has_inputs = mine[me].is_some()
            && mine.iter().enumerate().all(|(slot, input)| input.is_none_or(|input| input == slot));
        has_inputs
            && finished().all(|(other, theirs)| {
                contains(mine, theirs) || (mine[other].is_none() && contains(theirs, mine))
            })
    })
}

pub(in crate::catalog) fn are_close(outputs: &[Option<f64>], epsilon: f64) -> bool {
    let all = || outputs.iter().flatten();
    let least = all().copied().fold(f64::MAX, f64::min);
    all().all(|&output| {
        (0.0..=(outputs.len() - 1) as f64).contains(&output) && output - least <= epsilon
    })
}
