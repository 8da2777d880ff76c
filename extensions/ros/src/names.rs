//! The names of a node and of its topics, with the rules that `--ros-args` gives on the command line.

pub struct Scope {
    pub node: String,
    /// It starts with `/`.
    pub namespace: String,
    /// `from:=to`, as they are written.
    rules: Vec<(String, String)>,
}

fn is_word(text: &str) -> bool {
    text.starts_with(|it: char| !it.is_ascii_digit()) && text.chars().all(|it| it.is_ascii_alphanumeric() || it == '_')
}

fn is_path(text: &str) -> bool {
    text.strip_prefix('/').is_some_and(|rest| rest.split('/').all(is_word))
}

fn refuse<T>(kind: &str, text: &str) -> Result<T, String> {
    Err(format!("\"{text}\" is not a valid {kind}: its words have letters, digits and `_`, and start with no digit"))
}

/// The rules that are for all nodes, or for this one.
fn rules(node: &str, words: &[String]) -> Vec<(String, String)> {
    let sections =
        words.split(|word| word == "--ros-args").skip(1).filter_map(|it| it.split(|word| word == "--").next());
    let written = sections.flat_map(|it| it.windows(2)).filter(|pair| pair[0] == "-r" || pair[0] == "--remap");
    let own = |(from, to): (&str, &str)| match from.split_once(':') {
        Some((only, from)) => (only == node).then(|| (from.to_owned(), to.to_owned())),
        None => Some((from.to_owned(), to.to_owned())),
    };
    written.filter_map(|pair| own(pair[1].split_once(":=")?)).collect()
}

impl Scope {
    pub fn new(node: &str, namespace: &str, words: &[String]) -> Result<Self, String> {
        let given = |rules: &[(String, String)], key| rules.iter().find(|it| it.0 == key).map(|it| it.1.clone());
        let node = given(&rules(node, words), "__node").unwrap_or(node.to_owned());
        let rules = rules(&node, words);
        let namespace = given(&rules, "__ns").unwrap_or(namespace.to_owned());
        let namespace = format!("/{}", namespace.strip_prefix('/').unwrap_or(&namespace));
        match (is_word(&node), namespace == "/" || is_path(&namespace)) {
            (false, _) => refuse("name of a node", &node),
            (_, false) => refuse("namespace", &namespace),
            _ => Ok(Self { node, namespace, rules }),
        }
    }

    fn expand(&self, name: &str) -> String {
        let namespace = self.namespace.trim_end_matches('/');
        match name.strip_prefix('~') {
            Some(rest) if rest.is_empty() || rest.starts_with('/') => format!("{namespace}/{}{rest}", self.node),
            _ if name.starts_with('/') => name.to_owned(),
            _ => format!("{namespace}/{name}"),
        }
    }

    pub fn resolve(&self, name: &str) -> Result<String, String> {
        let whole = self.expand(name);
        let rule = self.rules.iter().find(|it| !it.0.starts_with("__") && self.expand(&it.0) == whole);
        let (written, whole) = rule.map_or((name, whole), |it| (&it.1, self.expand(&it.1)));
        if is_path(&whole) { Ok(whole) } else { refuse("name", written) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn resolved(namespace: &str, line: &str, name: &str) -> Result<String, String> {
        Scope::new("arm", namespace, &Vec::from_iter(line.split(' ').map(str::to_owned)))?.resolve(name)
    }

    #[test]
    fn a_name_is_absolute_relative_or_private() {
        let all = ["/scan", "scan", "~/scan", "~"].map(|name| resolved("left", "", name).expect("it is valid"));
        assert_eq!(all, ["/scan", "/left/scan", "/left/arm/scan", "/left/arm"]);
        assert_eq!(resolved("", "", "scan").as_deref(), Ok("/scan"));
    }

    #[test]
    fn only_the_rules_for_this_node_apply() {
        let line = "-r scan:=no --ros-args -r leg:scan:=no --remap __ns:=/a -r arm:scan:=~/yes -- -r x:=no";
        assert_eq!(["scan", "x"].map(|name| resolved("", line, name).expect("it is valid")), ["/a/arm/yes", "/a/x"]);
    }

    #[test]
    fn a_bad_name_is_refused() {
        assert!(["", "a//b", "a/", "2a", "a b", "~a"].iter().all(|name| resolved("", "", name).is_err()));
        assert!(resolved("a/", "", "b").is_err());
    }
}
