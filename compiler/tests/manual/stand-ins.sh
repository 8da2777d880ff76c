# Stands before each block for the shell, in place of the commands that would reach beyond a test.
# $PROJECT is the real checkout, and $SCRATCH a folder that lasts as long as the page.

fail() { echo "$*" && exit 1; }

# The reader's home is a new one, but the compiler and the setup scripts keep their caches.
export XDG_CACHE_HOME="${XDG_CACHE_HOME:-$HOME/.cache}" XDG_DATA_HOME="${XDG_DATA_HOME:-$HOME/.local/share}"
export CARGO_HOME="${CARGO_HOME:-$HOME/.cargo}" RUSTUP_HOME="${RUSTUP_HOME:-$HOME/.rustup}"
export HOME="$SCRATCH/home" LC_ALL=C.UTF-8
unset DEBUGINFOD_URLS
mkdir -p "$HOME"

# A test cannot run the tests, so CI must run that very command. An installation takes minutes, so Cargo only says what it
# would install.
cargo() {
    if [ "$1 $2 $3" = "install --locked --path" ]; then
        command cargo metadata --locked --offline --no-deps --format-version 1 --manifest-path "$PROJECT/$4/Cargo.toml" |
            grep -qF "\"name\":\"sinew\",\"src_path\":\"$PROJECT/$4/src/main.rs\"" || fail "$4 has no command sinew"
    else
        grep -qxF "cargo $*" "$PROJECT/.ci/run" || fail ".ci/run does not run: cargo $*"
    fi
}

# The board is a folder with systemd's own units in it, and its executables run under qemu-user.
board="$SCRATCH/board"

scp() {
    mkdir -p "$board/home"
    while [ $# -gt 1 ]; do
        copy="$board/home/${1##*/}"
        if readelf --file-header "$1" >/dev/null 2>&1; then
            cp "$1" "$copy.aarch64"
            readelf --file-header "$1" | grep -q AArch64 || fail "$1 is not for the board"
            printf '#!/bin/sh\nQEMU_RESERVED_VA=2G exec qemu-aarch64 %s "$@"\n' "$copy.aarch64" >"$copy" && chmod +x "$copy"
        else
            cp "$1" "$copy"
        fi
        shift
    done
    [ "$1" = robot.local: ] || fail "there is no $1"
}

# Without a command, the rest of the page is typed on the board.
ssh() {
    [ "$1" = robot.local ] || fail "there is no $1"
    shift
    if [ $# = 0 ]; then cd "$board/home"; else (cd "$board/home" && sh -c "$*"); fi
}

sudo() {
    [ "$PWD" = "$board/home" ] || fail "sudo is only for the board"
    if [ ! -d "$board/etc" ]; then
        mkdir -p "$board/etc/systemd/system" "$board/usr/local/bin" "$board/usr/lib/systemd" "$board/bin"
        cp -r /lib/systemd/system "$board/usr/lib/systemd" && cp /bin/sh "$board/bin" && ln -s usr/lib "$board/lib"
    fi
    for argument; do
        shift
        case $argument in /*) set -- "$@" "$board$argument" ;; *) set -- "$@" "$argument" ;; esac
    done
    case $1 in install | systemctl) "$@" ;; *) fail "the board has no $1" ;; esac
}

# No service is started: systemd checks the units, and enables them.
systemctl() {
    case $1 in
        daemon-reload)
            remarks=$(systemd-analyze verify --root="$board" --recursive-errors=no "$board"/etc/systemd/system/*.service 2>&1) &&
                [ -z "$remarks" ] || fail "$remarks"
            ;;
        enable) command systemctl --root="$board" enable "$2" ;;
        start | restart) command systemctl --root="$board" is-enabled "$2" ;;
        *) fail "the board has no systemctl $1" ;;
    esac
}
