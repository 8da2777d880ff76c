//! Boots Debian's kernel in a QEMU guest without a network, and runs programs in it.

use crate::support::{root, run};
use std::fs::{self, Permissions};
use std::os::unix::fs::PermissionsExt;
use std::path::{Path, PathBuf};
use std::process::Command;

fn home() -> PathBuf {
    let in_home = || Path::new(&std::env::var_os("HOME").expect("a home")).join(".cache");
    let cache = std::env::var_os("XDG_CACHE_HOME").filter(|it| !it.is_empty()).map_or_else(in_home, PathBuf::from);
    let home = cache.join("sinew/guest");
    assert!(home.join("qemu").exists(), "run tools/guest-setup first");
    home
}

#[track_caller]
fn succeed(command: &mut Command) {
    let outcome = run(command, "");
    assert_eq!(outcome.status, 0, "{}{}", outcome.stdout, outcome.stderr);
}

fn copy(from: &Path, to: &Path) {
    fs::create_dir_all(to.parent().expect("a folder")).and_then(|()| fs::copy(from, to)).expect("the file is copied");
}

/// Makes a tool for the guest from a file of C.
pub fn build(source: &Path, bin: &Path) {
    succeed(Command::new("cc").arg(source).arg("-o").arg(bin.join(source.file_stem().expect("a name"))));
}

/// Lays out the guest's files in a folder.
fn furnish(home: &Path, tree: &Path, install: impl FnOnce(&Path)) {
    let bin = tree.join("bin");
    copy(&home.join("busybox"), &bin.join("busybox"));
    for tool in ["cansend", "candump"] {
        copy(&home.join("root/usr/bin").join(tool), &bin.join(tool));
    }
    install(&bin);
    for executable in fs::read_dir(&bin).expect("the folder is read").flatten() {
        let needs = run(Command::new("ldd").arg(executable.path()), "").stdout;
        for library in needs.split_whitespace().filter_map(|word| word.strip_prefix('/')) {
            copy(&Path::new("/").join(library), &tree.join(library));
        }
    }
    succeed(Command::new("cp").arg("-r").arg(home.join("modules")).arg(tree));
    copy(&root().join("compiler/tests/guest/init"), &tree.join("init"));
    fs::set_permissions(tree.join("init"), Permissions::from_mode(0o755)).expect("the mode is set");
}

/// `install` puts the programs in the folder that becomes `/bin`. Gives what each has printed, then `NAME: status N`.
pub fn boot(programs: &[&str], install: impl FnOnce(&Path)) -> String {
    let (home, folder) = (home(), tempfile::tempdir().expect("a folder"));
    let tree = folder.path().join("tree");
    furnish(&home, &tree, install);
    fs::write(tree.join("programs"), programs.join(" ")).expect("the list is written");
    succeed(Command::new("sh").current_dir(&tree).args(["-c", "find . | bin/busybox cpio -o -H newc >../initrd"]));

    let mut qemu = Command::new(home.join("qemu"));
    qemu.current_dir(folder.path())
        .args("-accel tcg -cpu max -m 512 -nic none -nodefaults -display none -no-reboot".split(' '));
    qemu.args("-serial file:console -serial file:printed -initrd initrd -kernel".split(' ')).arg(home.join("vmlinuz"));
    succeed(qemu.args(["-append", "console=ttyS0 quiet panic=-1 no_timer_check"]));

    let read = |name| fs::read_to_string(folder.path().join(name)).expect("the port's file").replace('\r', "");
    println!("the console:\n{}", read("console"));
    read("printed")
}
