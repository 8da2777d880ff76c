//! The machines that Sinew compiles for, and their linkers.

/// The machine that this compiler runs on.
const HOST: &str = env!("SINEW_HOST");

#[derive(Clone, Copy, PartialEq)]
pub struct Target {
    pub triple: &'static str,
    /// The prefix of its cross linker.
    gnu_name: &'static str,
    /// The Debian packages of that linker and of its C library.
    packages: &'static str,
}

impl Target {
    pub const ALL: [Self; 3] = [
        Self {
            triple: "x86_64-unknown-linux-gnu",
            gnu_name: "x86_64-linux-gnu",
            packages: "gcc-x86-64-linux-gnu libc6-dev-amd64-cross",
        },
        Self {
            triple: "aarch64-unknown-linux-gnu",
            gnu_name: "aarch64-linux-gnu",
            packages: "gcc-aarch64-linux-gnu libc6-dev-arm64-cross",
        },
        Self {
            triple: "riscv64gc-unknown-linux-gnu",
            gnu_name: "riscv64-linux-gnu",
            packages: "gcc-riscv64-linux-gnu libc6-dev-riscv64-cross",
        },
    ];

    pub fn named(triple: &str) -> Result<Self, String> {
        let known = Self::ALL.map(|target| target.triple).join(", ");
        Self::ALL
            .into_iter()
            .find(|target| target.triple == triple)
            .ok_or(format!("Sinew does not compile for `{triple}`; its targets are {known}"))
    }

    pub fn host() -> Result<Self, String> {
        Self::named(HOST)
    }

    pub fn is_host(self) -> bool {
        self.triple == HOST
    }

    pub fn is_static(self) -> bool {
        !self.is_host()
    }

    pub fn linker(self) -> String {
        if self.is_host() { "cc".to_owned() } else { format!("{}-gcc", self.gnu_name) }
    }

    /// One of the binutils that come with the linker.
    pub fn tool(self, name: &str) -> String {
        if self.is_host() { name.to_owned() } else { format!("{}-{name}", self.gnu_name) }
    }

    pub fn check_linker(self) -> Result<(), String> {
        let path = std::env::var_os("PATH").unwrap_or_default();
        if std::env::split_paths(&path).any(|folder| folder.join(self.linker()).is_file()) {
            return Ok(());
        }
        let packages = if self.is_host() { "gcc libc6-dev" } else { self.packages };
        Err(format!(
            "the linker `{}` is missing; on Debian or Ubuntu, install it with `sudo apt-get install {packages}`",
            self.linker()
        ))
    }
}
