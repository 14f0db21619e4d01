//! "Did you mean ...?"

/// The candidates most like a mistyped name, best first; at most `most`, and none that are far off.
pub fn nearest<'a>(typed: &str, candidates: impl IntoIterator<Item = &'a str>, most: usize) -> Vec<&'a str> {
    let typed = typed.to_lowercase();
    let tolerance = (typed.len() / 3).clamp(1, 4);
    let distance = |candidate: &str| {
        let candidate = candidate.to_lowercase();
        let lacks_only_a_scope = candidate.strip_suffix(&typed).is_some_and(|scope| scope.ends_with(':'));
        let edits =
            (candidate.len().abs_diff(typed.len()) <= tolerance).then(|| strsim::osa_distance(&typed, &candidate));
        if lacks_only_a_scope { Some(1) } else { edits.filter(|&edits| edits <= tolerance) }
    };
    let mut near: Vec<_> = candidates.into_iter().filter_map(|name| Some((distance(name)?, name))).collect();
    near.sort_unstable();
    near.dedup();
    near.into_iter().take(most).map(|(_, name)| name).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_case_and_missing_scopes_are_recognised() {
        let names = ["getenv", "setenv", "system", "net::Socket::recv"];
        assert_eq!(nearest("getnev", names, 1), ["getenv"]);
        assert_eq!(nearest("SYSTEM", names, 3), ["system"]);
        assert_eq!(nearest("recv", names, 3), ["net::Socket::recv"]);
        assert!(nearest("fopen", names, 3).is_empty());
    }
}
