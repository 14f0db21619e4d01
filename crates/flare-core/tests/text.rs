//! The `graph_for_greach` format.

use flare_core::Graph;

const CLEAN: &str = "graph_for_greach\n3\n0: 1 2.7 #0\n1: #0 context-free\n2: 1.-7 #1\n";

fn rewritten(text: &str) -> Result<String, String> {
    let mut out = Vec::new();
    Graph::from_text(text).map_err(|error| error.to_string())?.write_text(&mut out).unwrap();
    Ok(String::from_utf8(out).unwrap())
}

#[test]
fn layout_order_and_repetition_do_not_matter() {
    let untidy = "\n graph_for_greach mcf \r\n3\t\r\n\r\n2 :\t1.-7 # 1\n0: 2.7 1#0  \n1:#0 context-free\n2: #1";
    assert_eq!(rewritten(untidy).unwrap(), CLEAN);
    assert_eq!(Graph::from_text(CLEAN).unwrap().alpha(), 1);
}

#[test]
fn errors_name_the_line_and_the_cause() {
    for (from, to, message) in [
        ("graph_for", "digraph", "line 1: expected a header that starts with `graph_for_greach`"),
        ("\n3\n", "\n4000000000\n", "line 2: the count is 4000000000, but only 3 vertices follow"),
        ("\n3\n", "\n-3\n", "line 2: expected the number of vertices, found `-3`"),
        ("\n3\n", "\n2\n", "line 3: vertex 2 is out of range: the count is 2"),
        ("2.7", "2.0", "line 3: call site 0 is out of range: sites count from 1 to 2147483647"),
        ("2.7", "2.x", "line 3: expected a call site, found `x`"),
        ("1: #0", "0: #0", "line 2: the count is 3, but vertex 1 is not listed"),
        ("2: 1", "0: 1", "line 5: vertex 0 was already listed, in function 0"),
        (" #1", "", "line 5: expected `#FUNCTION` after the targets"),
    ] {
        assert_eq!(rewritten(&CLEAN.replace(from, to)).unwrap_err(), message);
    }
}

#[test]
fn a_mutated_file_is_refused_or_read_consistently() {
    let mut random = fastrand::Rng::with_seed(1);
    let mut accepted = 0;
    for _ in 0..20_000 {
        let mut text: Vec<char> = CLEAN.chars().collect();
        for _ in 0..random.usize(1..4) {
            let at = random.usize(..text.len());
            text.splice(at..at + random.usize(..2), random.choice("0129-.:# \né".chars().collect::<Vec<_>>()));
        }
        if let Ok(once) = rewritten(&text.iter().collect::<String>()) {
            assert_eq!(rewritten(&once).unwrap(), once);
            accepted += 1;
        }
    }
    assert!(accepted > 100);
}
