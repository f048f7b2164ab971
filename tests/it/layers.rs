//! Each module imports only from those below it in the manual's table of layers.

use std::path::Path;

/// The modules of each row of the table, from the bottom up.
fn layers(page: &str) -> Vec<Vec<&str>> {
    let rows = page.lines().skip_while(|line| *line != "## Layers").skip_while(|line| !line.starts_with("| `"));
    let first_cells = rows.map_while(|row| row.strip_prefix('|')?.split('|').next());
    first_cells.map(|cell| cell.split('`').skip(1).step_by(2).collect()).collect()
}

#[test]
fn imports_point_downwards() {
    let root = Path::new(env!("CARGO_MANIFEST_DIR"));
    let page = std::fs::read_to_string(root.join("docs/architecture.md")).unwrap();
    let layers = layers(&page);
    let height = |module: &str| layers.iter().position(|row| row.contains(&module));
    let mut imports = 0;
    for entry in walkdir::WalkDir::new(root.join("src")).into_iter().map(Result::unwrap) {
        let (path, module) = (entry.path(), entry.path().strip_prefix(root.join("src")).unwrap().iter().next());
        let Some(module) = module.filter(|_| path.is_file()).and_then(|name| name.to_str()) else { continue };
        let module = module.trim_end_matches(".rs");
        if ["lib", "main", "testing"].contains(&module) {
            continue;
        }
        let own = height(module).unwrap_or_else(|| panic!("docs/architecture.md has no layer for {module}"));
        let source = std::fs::read_to_string(path).unwrap();
        let code = source.split("#[cfg(test)]\nmod tests {").next().unwrap_or_default();
        for used in code.split("crate::").skip(1).filter_map(|rest| rest.split(|c: char| !c.is_alphanumeric()).next()) {
            assert!(height(used) <= Some(own), "{} imports {used}, which is above it", path.display());
            imports += 1;
        }
    }
    assert!(imports > 500, "only {imports} imports were found");
}
