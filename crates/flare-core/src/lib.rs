//! Indexed context-sensitive reachability on program-valid graphs.
