//! The `tradewind` program.

/// It reuses freed memory and asks for large pages, where the system's allocator faults in each small page anew.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> std::process::ExitCode {
    tradewind::run(std::env::args_os())
}
