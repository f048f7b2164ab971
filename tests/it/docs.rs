//! The manual's examples work.

use std::path::{Path, PathBuf};

use crate::support::{Folder, Run};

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

fn pages() -> impl Iterator<Item = (PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let paths = [root.to_owned(), root.join("docs")].into_iter().flat_map(|folder| folder.read_dir().unwrap());
    let paths = paths.map(|entry| entry.unwrap().path()).filter(|path| path.extension() == Some("md".as_ref()));
    paths.map(|path| (path.clone(), std::fs::read_to_string(path).unwrap()))
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let mut links = 0;
    for (path, page) in pages() {
        for link in
            page.split("](").skip(1).filter_map(|rest| rest.split(')').next()).filter(|link| !link.contains("://"))
        {
            let (file, anchor) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { path.clone() } else { path.with_file_name(file) };
            let as_anchor = |line: &str| {
                Some(
                    line.strip_prefix('#')?
                        .trim_start_matches(['#', ' '])
                        .to_lowercase()
                        .replace(' ', "-")
                        .replace(['?', ',', '\'', '`'], ""),
                )
            };
            let has_anchor = || {
                std::fs::read_to_string(&target).unwrap().lines().any(|line| as_anchor(line).as_deref() == Some(anchor))
            };
            assert!(target.exists() && (anchor.is_empty() || has_anchor()), "{}: {link}", path.display());
            links += 1;
        }
    }
    assert!(links > 100, "only {links} links were found");
}

/// Any other first word opens the workstation, or is `fetch` and needs the network.
const COMMANDS: [&str; 10] =
    ["init", "check", "convert", "forecast", "offer", "position", "pnl", "backtest", "report", "help"];

/// A page's `sh` blocks are run. A block `csv NAME` is saved as that file, and each line of a block `output` must have been
/// printed by the last command, but for the spaces in it.
#[test]
fn every_example_succeeds_and_prints_what_is_shown() {
    let (start, cache, mut count) = (Folder::empty(), Folder::empty(), 0);
    let workspaces = ["init desk --demo", "init maker --price-maker"];
    workspaces.iter().for_each(|line| _ = start.run(line).ok());
    let squeezed = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
    for (path, page) in pages() {
        let (folder, mut printed) = (Folder::copy_of(start.path()), String::new());
        for (kind, text) in page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')) {
            kind.strip_prefix("csv ").into_iter().for_each(|name| folder.write(name, text));
            for line in text.lines().filter(|line| kind == "output" && *line != "…") {
                assert!(printed.contains(&squeezed(line)), "{}: `{line}` is not in {printed}", path.display());
            }
            let calls = text.lines().filter(|_| kind == "sh").filter_map(|line| line.strip_prefix("tradewind "));
            let calls = calls.map(|line| line.split(['#', '>', '|']).next().unwrap_or(line).trim());
            for line in
                calls.filter(|line| !workspaces.contains(line) && COMMANDS.iter().any(|word| line.starts_with(word)))
            {
                let run = Run::of(folder.command(&line.replace('\'', "")).env("TRADEWIND_CACHE", cache.path()));
                assert_eq!(run.status, Some(0), "{}: `tradewind {line}`: {}", path.display(), run.stderr);
                (printed, count) = (squeezed(&(run.stdout + &run.stderr)), count + 1);
            }
        }
    }
    assert!(count >= 20, "only {count} examples were found");
}
