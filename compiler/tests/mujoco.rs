//! The arm of `examples/arm`, in the MuJoCo that `tools/mujoco-setup` installs.

mod support;

use std::path::PathBuf;
use support::{Outcome, root, run, sinew};

fn arm(level: &str, model: &str) -> Outcome {
    let home = || PathBuf::from(std::env::var_os("HOME").expect("a home")).join(".cache");
    let cache = std::env::var_os("XDG_CACHE_HOME").filter(|it| !it.is_empty()).map_or_else(home, PathBuf::from);
    let libraries = cache.join("sinew/mujoco");
    assert!(libraries.exists(), "run tools/mujoco-setup first");
    // MuJoCo writes its warnings to a file in the current folder.
    let (folder, example) = (tempfile::tempdir().expect("a folder"), root().join("examples/arm"));
    let mut command = sinew();
    command.current_dir(folder.path()).arg("run").arg(example.join("arm.u")).arg("-L").arg(libraries);
    run(command.args([level, "--clock", "virtual", "--"]).arg(example.join(model)), "")
}

#[test]
fn the_example_is_a_valid_program() {
    let checked = run(sinew().arg("check").arg(root().join("examples/arm/arm.u")), "");
    assert_eq!((checked.status, checked.stderr.as_str()), (0, ""));
}

#[test]
#[ignore = "needs tools/mujoco-setup"]
fn the_arm_sweeps_the_block_off_the_table() {
    let (outcome, plain) = (arm("-O2", "arm.xml"), arm("-O0", "arm.xml"));
    assert_eq!((outcome.status, outcome.stderr.as_str(), &outcome.stdout), (0, "", &plain.stdout));
    let number = regex::Regex::new(r"-?\d+(\.\d+)?").expect("a pattern");
    let numbers = |line| number.find_iter(line).map(|it| it.as_str().parse().expect("a number")).collect();
    let reports: Vec<Vec<f64>> = outcome.stdout.lines().map(numbers).collect();

    // Time, shoulder, elbow and the block's height. A contact may go a little differently on another processor.
    let expected = [
        [1.5..1.6, -31.0..-29.0, -21.0..-19.0, 0.33..0.35],
        [3.5..6.0, 15.0..60.0, -15.0..0.0, 0.2..0.26],
        [6.0..8.5, -46.0..-44.0, 119.0..121.0, 0.03..0.05],
    ];
    assert_eq!(reports.iter().map(Vec::len).collect::<Vec<_>>(), [4; 3], "{}", outcome.stdout);
    for (found, range) in reports.iter().flatten().zip(expected.iter().flatten()) {
        assert!(range.contains(found), "{found} is not in {range:?}:\n{}", outcome.stdout);
    }
}

#[test]
#[ignore = "needs tools/mujoco-setup"]
fn a_missing_model_is_an_exception() {
    let outcome = arm("-O2", "missing.xml");
    assert_eq!(outcome.status, 1);
    assert!(outcome.stderr.contains("cannot load") && outcome.stderr.contains("missing.xml"), "{}", outcome.stderr);
}
