//! The containers of C++, and the frame of a program that uses them. `cases/generated.hpp` has its helpers.

use super::containers::{FUNCTIONS, Generator, Kind};

const SEQUENCE_READS: &[&str] = &["@.front()", "@.back()", "all(@)", "*std::prev(@.end())"];
const MAP_CHANGES: &[&str] =
    &["@[CHOOSE(3)] = #;", "@.emplace(CHOOSE(3), #);", "@.insert_or_assign(0, #);", "@ = ~;", "@.swap(~);"];
const MAP_READS: &[&str] = &["@.at(0)", "@.begin()->second", "@.find(0)->second"];

const KINDS: [Kind; 10] = [
    Kind {
        ty: "std::string",
        initial: "text(#)",
        reads: &["bits(@)", "bits(@.substr(0))", "bits(@ + ~)", "std::stol(@)"],
        changes: &[
            "@ = $;",
            "@ += $;",
            "@.insert(0, $);",
            "@.append($.c_str());",
            "@.swap(~);",
            "@.replace(0, 0, $);",
            "{ std::string t = $; @.assign(t.begin(), t.end()); }",
            "for (char c : $) @.push_back(c);",
            "{ std::istringstream in($); std::getline(in, @); }",
            "{ std::istringstream in($); in >> @; @ += ' '; }",
        ],
    },
    Kind {
        ty: "std::vector<long>",
        initial: "{#}",
        reads: SEQUENCE_READS,
        changes: &[
            "@.push_back(#);",
            "@[0] = #;",
            "@.insert(@.begin(), #);",
            "@ = ~;",
            "@.swap(~);",
            "@.assign(2, #);",
        ],
    },
    Kind {
        ty: "std::deque<long>",
        initial: "{#}",
        reads: SEQUENCE_READS,
        changes: &["@.push_back(#);", "@.push_front(#);", "@.swap(~);", "std::reverse(@.begin(), @.end());"],
    },
    Kind {
        ty: "std::list<long>",
        initial: "{#}",
        reads: SEQUENCE_READS,
        changes: &["@.push_back(#);", "@.reverse();", "@.swap(~);", "{ auto t = ~; @.splice(@.begin(), t); }"],
    },
    Kind { ty: "std::map<int, long>", initial: "{{0, #}}", reads: MAP_READS, changes: MAP_CHANGES },
    Kind { ty: "std::unordered_map<int, long>", initial: "{{0, #}}", reads: MAP_READS, changes: MAP_CHANGES },
    Kind {
        ty: "std::vector<std::string>",
        initial: "{text(#)}",
        reads: &["bits(@[0])", "bits(@.back())"],
        changes: &[
            "@.push_back($);",
            "@.emplace_back($.c_str());",
            "@[0] += $;",
            "@ = ~;",
            "std::swap(@[0], ~.back());",
        ],
    },
    Kind {
        ty: "std::ostringstream",
        initial: "std::ostringstream(text(#), std::ios::ate)",
        reads: &["bits(@.str())"],
        changes: &["@ << # << ' ';", "@ << $;", "@ << $.c_str();", "{ @.str($); @.seekp(0, std::ios::end); }"],
    },
    Kind {
        ty: "std::shared_ptr<long>",
        initial: "std::make_shared<long>(#)",
        reads: &["*@"],
        changes: &["*@ = #;", "@ = ~;", "@.reset(new long(#));", "@.swap(~);"],
    },
    Kind {
        ty: "std::function<long()>",
        initial: "[held = #] { return held; }",
        reads: &["@()"],
        changes: &["@ = [held = $] { return bits(held); };", "@ = ~;", "@.swap(~);"],
    },
];

/// The first variable of each kind is a global, the second a member and the third a local.
pub(super) fn program(rng: fastrand::Rng) -> String {
    let mut generator = Generator::new(rng, &KINDS, ["", "", ""]);
    let declare = |ty: &str, name: &str, value: &str| format!("{ty} {name} = {value};");
    let mut lines = vec!["#include \"generated.hpp\"".to_owned()];
    lines.extend(generator.declarations(0, declare));
    lines.push("struct Holder {".to_owned());
    lines.extend(generator.declarations(1, declare));
    for function in 0..FUNCTIONS {
        lines.push(format!("__attribute__((noinline)) void run{function}() {{"));
        lines.extend(generator.declarations(2, declare));
        lines.extend(generator.body(function, "long n = #; std::string s = text(n);", "this->"));
        lines.push("}".to_owned());
    }
    lines.push("};".to_owned());
    lines.push(format!("int main() {{ Holder holder; holder.run0(); holder.run{}(); }}", FUNCTIONS - 1));
    lines.join("\n") + "\n"
}
