//! Help and completions.

use crate::Sandbox;

#[test]
fn every_command_has_an_example_and_is_completed_with_its_options() {
    let sandbox = Sandbox::with_files(&[]);
    let overview = sandbox.run("--help").text();
    let listed = overview
        .lines()
        .skip_while(|&line| line != "Commands:")
        .skip(1);
    let listed = listed
        .take_while(|line| !line.is_empty())
        .filter(|line| !line.starts_with("   "));
    let commands: Vec<_> = listed
        .filter_map(|line| line.split_whitespace().next())
        .collect();
    assert!(commands.len() > 15);

    let scripts =
        ["bash", "zsh", "fish"].map(|it| sandbox.run(&format!("completions {it}")).text());
    for command in commands.into_iter().filter(|&command| command != "help") {
        let help = sandbox.run(&format!("{command} --help")).text();
        let about = help.lines().next().unwrap();
        let words = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
        assert!(words(&overview).contains(&format!("{command} {}", words(about))));
        let example = help.lines().find(|line| line.starts_with("Example:"));
        assert!(example.unwrap().contains(&format!("sufdex {command}")));
        assert!(scripts.iter().all(|script| script.contains(command)));
    }
    assert!(scripts.iter().all(|script| script.contains("word-starts")));
}
