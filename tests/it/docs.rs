//! The manual's examples work.

use std::path::Path;

use crate::support::{Folder, Run};

/// The arguments of each call of the program in a page's `sh` blocks.
fn examples(page: &str) -> impl Iterator<Item = &str> {
    let blocks = page.split("```").skip(1).step_by(2).filter(|block| block.lines().next() == Some("sh"));
    let calls = blocks.flat_map(str::lines).filter_map(|line| line.strip_prefix("tradewind "));
    calls.map(|line| line.split(['#', '>', '|']).next().unwrap_or(line))
}

#[test]
fn the_map_of_the_papers_names_code_that_exists() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let (page, mut names) = (std::fs::read_to_string(root.join("docs/papers.md")).unwrap(), 0);
    for cell in page.lines().filter_map(|row| row.split(" | ").nth(2)).filter(|cell| cell.contains(".rs`")) {
        let mut source = String::new();
        for word in cell.split('`').skip(1).step_by(2) {
            if word.ends_with(".rs") {
                source = std::fs::read_to_string(root.join("src").join(word)).unwrap_or_else(|_| panic!("no {word}"));
            } else {
                assert!(source.contains(&format!("fn {}", word.rsplit("::").next().unwrap())), "no {word}: {cell}");
                names += 1;
            }
        }
    }
    assert!(names > 100, "only {names} functions are named");
}

/// Any other first word opens the workstation, or is `fetch` and needs the network.
const COMMANDS: [&str; 10] =
    ["init", "check", "convert", "forecast", "offer", "position", "pnl", "backtest", "report", "help"];

#[test]
fn every_example_succeeds() {
    let (root, start, cache) = (Path::new(env!("CARGO_MANIFEST_DIR")), Folder::empty(), Folder::empty());
    let workspaces = ["init desk --demo", "init maker --price-maker"];
    for line in workspaces {
        start.run(line).ok();
    }
    let pages = [root.to_owned(), root.join("docs")].into_iter().flat_map(|folder| folder.read_dir().unwrap());
    let mut count = 0;
    for path in pages.map(|entry| entry.unwrap().path()).filter(|path| path.extension() == Some("md".as_ref())) {
        let (page, folder) = (std::fs::read_to_string(&path).unwrap(), Folder::copy_of(start.path()));
        for line in examples(&page).map(str::trim).filter(|line| !workspaces.contains(line)) {
            if line.split_whitespace().next().is_some_and(|word| COMMANDS.contains(&word)) {
                let run = Run::of(folder.command(&line.replace('\'', "")).env("TRADEWIND_CACHE", cache.path()));
                assert_eq!(run.status, Some(0), "{}: `tradewind {line}`: {}", path.display(), run.stderr);
                count += 1;
            }
        }
    }
    assert!(count >= 20, "only {count} examples were found");
}
