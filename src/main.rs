//! The `regenet` command.

fn main() -> std::process::ExitCode {
    regenet::__main()
}
