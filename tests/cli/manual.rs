//! The commands in the README and the tutorial work as shown, and the manual's links lead
//! somewhere.

use std::path::Path;

use crate::network::Network;
use crate::output::assert_contains;
use crate::prerequisites::needs_root;
use crate::user::{PQMESH, User, repository, stdout_of};

/// The lines of a page's `sh` blocks, but for those that build this test or need a cloud.
fn commands(page: &str) -> String {
    let markdown = std::fs::read_to_string(repository(page)).unwrap();
    let left_out = [
        "make ",
        "cargo ",
        "pqmesh deploy up",
        "pqmesh deploy run",
        "pqmesh deploy down",
    ];

    markdown
        .split("```sh\n")
        .skip(1)
        .map(|rest| rest.split("```").next().unwrap())
        .flat_map(str::lines)
        .filter(|line| !left_out.iter().any(|start| line.starts_with(start)))
        .map(|line| format!("{line}\n"))
        .collect()
}

/// Runs a page's commands on a host of their own, where the default port is free, and ends whatever
/// they leave in the background. Returns the user who ran them, and what they printed.
fn follow(page: &str) -> (User, String) {
    let network = Network::new(1);
    let user = User::new();
    std::os::unix::fs::symlink(repository("deploy"), user.path("deploy")).unwrap();

    let binaries = Path::new(PQMESH).parent().unwrap();
    let path = format!("{}:{}", binaries.display(), std::env::var("PATH").unwrap());
    let clean_up = "trap 'jobs -p | xargs -r kill 2>/dev/null || true; wait' EXIT";
    let script = format!("{clean_up}\n{}", commands(page));

    let printed = stdout_of(
        network
            .command(0)
            .args(["bash", "-exc", &script])
            .current_dir(user.path(""))
            .env("PATH", path)
            .env_remove("PQMESH_DIR"),
    );
    (user, printed)
}

#[test]
fn the_readmes_commands_work() {
    if !needs_root() {
        return;
    }

    let (_user, printed) = follow("README.md");

    assert_contains(&printed, "SPHINCS+-SHA2-128s");
}

#[test]
fn the_tutorial_leads_from_one_machine_to_a_fleet() {
    if !needs_root() {
        return;
    }

    let (user, printed) = follow("docs/tutorial.md");

    assert_contains(&printed, ": complete");
    assert!(user.path("pqmesh-data/report.html").exists());
}

/// Where each link of a Markdown page leads, without its `#fragment`.
fn link_targets(markdown: &str) -> impl Iterator<Item = &str> {
    markdown
        .split("](")
        .skip(1)
        .map(|rest| rest.split([')', '#']).next().unwrap())
}

#[test]
fn every_link_in_the_manual_leads_to_a_file() {
    let readme = std::fs::read_to_string(repository("README.md")).unwrap();
    let pages = std::fs::read_dir(repository("docs"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([repository("README.md")]);

    for page in pages {
        let name = page.file_name().unwrap().to_str().unwrap();
        assert!(
            name == "README.md" || readme.contains(&format!("(docs/{name})")),
            "the README does not list {name}"
        );

        let markdown = std::fs::read_to_string(&page).unwrap();
        for target in link_targets(&markdown) {
            assert!(
                target.starts_with("https://") || page.with_file_name(target).exists(),
                "{name} links to {target}"
            );
        }
    }
}
