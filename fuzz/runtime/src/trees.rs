//! Keeps a tree from including the machine's own files.

const ALLOWED: [&str; 3] = ["tree.xml", "parts/models.xml", "parts/travel.xml"];

/// Whether each `<include>`, in any encoding, names one of the files in the fuzzer's folder, and in one way.
pub fn stays_in_folder(tree: &[u8]) -> bool {
    let text: String = tree.iter().filter(|&&byte| byte != 0).map(|&byte| char::from(byte)).collect();
    text.split("<include").skip(1).all(|rest| ALLOWED.iter().any(|path| rest.starts_with(&format!(" path=\"{path}\""))))
}
