//! The `regenet` command.

/// Exact arithmetic makes many small allocations, which this serves faster than the system's allocator does.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    regenet::__main()
}
