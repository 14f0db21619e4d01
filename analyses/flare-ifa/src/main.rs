fn main() -> std::process::ExitCode {
    flare_ifa::main()
}
