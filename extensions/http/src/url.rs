//! From what a program or a redirect says to the URL that is asked for.

use crate::Result;
use ureq_proto::http::Uri;

/// Without its fragment, and with what a URL cannot hold escaped.
fn escaped(reference: &[u8]) -> String {
    let escape = |&byte: &u8| match byte {
        b'"' | b'<' | b'>' | b'`' | ..=b' ' | 0x7f.. => format!("%{byte:02X}"),
        _ => char::from(byte).to_string(),
    };
    reference.iter().take_while(|&&byte| byte != b'#').map(escape).collect()
}

fn without_dots(path: &str) -> String {
    let mut names = Vec::new();
    for name in path.split('/').skip(1) {
        match name {
            "." => {}
            ".." => _ = names.pop(),
            _ => names.push(name),
        }
    }
    names.extend((path.ends_with("/.") || path.ends_with("/..")).then_some(""));
    format!("/{}", names.join("/"))
}

fn join(base: &Uri, reference: &str) -> String {
    let (scheme, authority) = (base.scheme_str().unwrap_or_default(), base.authority().map_or("", |it| it.as_str()));
    let (path, query) = reference.split_at(reference.find('?').unwrap_or(reference.len()));
    let path = match path {
        _ if path.split('/').next().is_some_and(|first| first.contains(':')) => return reference.to_owned(),
        _ if path.starts_with("//") => return format!("{scheme}:{reference}"),
        _ if reference.is_empty() => return base.to_string(),
        "" => base.path().to_owned(),
        _ if path.starts_with('/') => without_dots(path),
        _ => without_dots(&format!("{}/{path}", base.path().rsplit_once('/').unwrap_or_default().0)),
    };
    format!("{scheme}://{authority}{path}{query}")
}

/// The URL, its scheme, its host and its port.
pub fn locate(base: &str, reference: &[u8]) -> Result<[String; 4]> {
    let text = if base.is_empty() { escaped(reference) } else { join(&base.parse()?, &escaped(reference)) };
    let (scheme, usual_port) = match text.split_once("://").map(|(scheme, _)| scheme.to_ascii_lowercase()).as_deref() {
        Some("http") => ("http", "80"),
        Some("https") => ("https", "443"),
        _ => return Err("a URL starts with http:// or https://".into()),
    };
    let url: Uri = text.parse().map_err(|error| format!("the URL is not valid ({error})"))?;
    let (authority, host) =
        url.authority().zip(url.host()).filter(|it| !it.1.is_empty()).ok_or("the URL has no host")?;
    let port = match authority.as_str().rsplit('@').next().and_then(|it| it.strip_prefix(host)?.strip_prefix(':')) {
        None | Some("") => usual_port.to_owned(),
        Some(port) => port.parse::<u16>().map_err(|_| "a port is a whole number from 0 to 65535")?.to_string(),
    };
    Ok([url.to_string(), scheme.to_owned(), host.trim_matches(['[', ']']).to_ascii_lowercase(), port])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn found(base: &str, reference: &str) -> String {
        locate(base, reference.as_bytes()).map_or_else(|error| error.to_string(), |parts| parts.join(" "))
    }

    #[test]
    fn references_are_resolved() {
        for (reference, expected) in [
            ("c", "http://h:8/a/c h 8"),
            ("../../c/.", "http://h:8/c/ h 8"),
            ("/é b?u=http://x#f", "http://h:8/%C3%A9%20b?u=http://x h 8"),
            ("?r", "http://h:8/a/b?r h 8"),
            ("", "http://h:8/a/b?q h 8"),
            ("//[::1]", "http://[::1]/ ::1 80"),
            ("http://me:pw@Other", "http://me:pw@Other/ other 80"),
        ] {
            assert_eq!(found("http://h:8/a/b?q", reference).replace(" http ", " "), expected);
        }
        assert_eq!(found("", "HTTPS://h"), "https://h/ https h 443");
    }

    #[test]
    fn other_urls_are_refused() {
        assert_eq!(found("http://h/", "file:///etc"), "a URL starts with http:// or https://");
        assert_eq!(found("", "h/a"), "a URL starts with http:// or https://");
        assert_eq!(found("", "http://h:65536/"), "a port is a whole number from 0 to 65535");
        assert_eq!(found("", "http://:1/"), "the URL has no host");
    }
}
