fn main() -> std::process::ExitCode {
    flare_aa::main()
}
