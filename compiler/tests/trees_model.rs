//! A program that mutates trees at random during parallel traversals, with no leak, no stale read and no cleanup run twice.
//!
//! `trees_model.u` says what it is about to assign and what its frames see. The model repeats each assignment on owned
//! boxes, and so knows at every line which nodes exist. `SINEW_TEST_SEED` chooses other runs.

mod support;

use std::collections::{BTreeMap, BTreeSet};
use support::{run, sinew};

const TRIALS: usize = 150;

type Id = u32;

#[derive(Default)]
struct Tree(Option<Box<(Id, [Tree; 2])>>);

impl Tree {
    fn ids(&self) -> Vec<Id> {
        let Some((id, [left, right])) = self.0.as_deref() else { return Vec::new() };
        [vec![*id], left.ids(), right.ids()].concat()
    }

    fn text(&self) -> String {
        let Some((id, [left, right])) = self.0.as_deref() else { return "Nil".to_owned() };
        format!("Fork({id}, {}, {})", left.text(), right.text())
    }

    /// A path is `t`, then `l` or `r` for each step down.
    fn place(&mut self, path: &str) -> &mut Tree {
        path[1..].chars().fold(self, |tree, side| &mut tree.0.as_mut().expect("a node").1[usize::from(side == 'r')])
    }

    fn id(&self) -> Option<Id> {
        self.0.as_ref().map(|node| node.0)
    }

    /// Takes out the subtree of a node.
    fn take(&mut self, id: Id) -> Option<Tree> {
        if self.id()? == id {
            return Some(std::mem::take(self));
        }
        self.0.as_mut()?.1.iter_mut().find_map(|child| child.take(id))
    }
}

/// What is assigned.
enum Shape {
    Null,
    Moved(Id),
    New(Id, Box<[Shape; 2]>),
}

impl Shape {
    fn parse<'w>(words: &mut impl Iterator<Item = &'w str>, tree: &mut Tree) -> Shape {
        match words.next().expect("a whole shape") {
            "-" => Shape::Null,
            path if path.starts_with('t') => tree.place(path).id().map_or(Shape::Null, Shape::Moved),
            id => Shape::New(number(id), Box::new([(); 2].map(|()| Shape::parse(words, tree)))),
        }
    }

    fn moves(&self, wanted: Id) -> bool {
        match self {
            Shape::Null => false,
            Shape::Moved(id) => *id == wanted,
            Shape::New(_, children) => children.iter().any(|child| child.moves(wanted)),
        }
    }

    /// Makes it, parents first, as the last of `trees`. A node that is moved may be in any of the earlier ones.
    fn build(&self, trees: &mut Vec<Tree>, room: &mut usize) {
        let tree = match self {
            Shape::Moved(id) => trees.iter_mut().find_map(|tree| tree.take(*id)).expect("a node of the pool"),
            Shape::New(id, children) if *room > 0 => {
                *room -= 1;
                children.iter().for_each(|child| child.build(trees, room));
                let [right, left] = [(); 2].map(|()| trees.pop().expect("a child"));
                Tree(Some(Box::new((*id, [left, right]))))
            }
            _ => Tree::default(),
        };
        trees.push(tree);
    }
}

#[derive(PartialEq, Debug)]
enum Stage {
    Running,
    Cleaning,
    Ended,
}

#[derive(Default)]
struct Model {
    tree: Tree,
    capacity: usize,
    live: BTreeSet<Id>,
    /// The nodes that are freed, and whose waiter has not said so yet.
    unreported: BTreeSet<Id>,
    frames: BTreeMap<Id, (Id, Stage)>,
    must_refuse: bool,
}

fn number(word: &str) -> Id {
    word.parse().expect("a number")
}

fn require(holds: bool, problem: &str) -> Result<(), String> {
    holds.then_some(()).ok_or_else(|| problem.to_owned())
}

impl Model {
    fn put(&mut self, path: &str, shape: &Shape) {
        let mut holders = (1..path.len()).filter_map(|length| self.tree.place(&path[..length]).id());
        self.must_refuse = holders.any(|holder| shape.moves(holder));
        if self.must_refuse {
            return;
        }
        let mut trees = vec![std::mem::take(&mut self.tree)];
        shape.build(&mut trees, &mut (self.capacity - self.live.len()));
        self.tree = trees.remove(0);
        *self.tree.place(path) = trees.remove(0);
        let before = std::mem::replace(&mut self.live, self.tree.ids().into_iter().collect());
        self.unreported.extend(before.difference(&self.live));
    }

    fn advance(&mut self, frame: &str, from: Stage, to: Stage) -> Result<(), String> {
        let (_, stage) = self.frames.get_mut(&number(frame)).ok_or("no such frame")?;
        require(std::mem::replace(stage, to) == from, "a cleanup runs twice")
    }

    /// The node of a frame that has not ended.
    fn node(&self, frame: &str) -> Result<Id, &'static str> {
        self.frames.get(&number(frame)).filter(|it| it.1 != Stage::Ended).map(|it| it.0).ok_or("the frame has ended")
    }

    fn follow(&mut self, line: &str) -> Result<(), String> {
        require(std::mem::take(&mut self.must_refuse) == (line == "refused"), "only a move below itself is refused")?;
        match *line.split(' ').collect::<Vec<_>>() {
            ["pool", capacity] => *self = Model { capacity: number(capacity) as usize, ..Model::default() },
            ["put", path, ref shape @ ..] => {
                let shape = Shape::parse(&mut shape.iter().copied(), &mut self.tree);
                self.put(path, &shape);
            }
            ["close"] => self.put("t", &Shape::Null),
            ["refused"] => {}
            ["tree", ..] => require(line == format!("tree {}", self.tree.text()), &self.tree.text())?,
            ["freed", id] => require(self.unreported.remove(&number(id)), "this node was not just freed")?,
            ["enter", frame, id] => {
                require(self.live.contains(&number(id)), "a frame starts on a freed node")?;
                self.frames.insert(number(frame), (number(id), Stage::Running));
            }
            ["read", frame, id] => {
                require(self.node(frame)? == number(id), "a frame reads another node")?;
                require(self.live.contains(&number(id)), "a frame reads a freed node")?;
            }
            ["stale" | "took-over", frame] => {
                require(!self.live.contains(&self.node(frame)?), "the node is not freed")?
            }
            ["clean", frame] => self.advance(frame, Stage::Running, Stage::Cleaning)?,
            ["cleaned", frame] => self.advance(frame, Stage::Cleaning, Stage::Ended)?,
            ["end"] => {
                require(self.frames.values().all(|it| it.1 == Stage::Ended), "a cleanup has not run")?;
                require(self.unreported.is_empty(), "a waiter has not been woken")?;
            }
            _ => return Err("an unknown line".to_owned()),
        }
        Ok(())
    }
}

fn compare(level: &str, seed: u64) {
    let seed = support::seed(seed);
    let folder = tempfile::tempdir().expect("a folder");
    let source = format!("{}main({seed}, {TRIALS});\n", include_str!("trees_model.u"));
    std::fs::write(folder.path().join("trees_model.u"), source).expect("the source is written");
    let outcome =
        run(sinew().current_dir(folder.path()).args(["run", "trees_model.u", level, "--clock", "virtual"]), "");

    let (lines, mut model) = (outcome.stdout.lines().collect::<Vec<_>>(), Model::default());
    for (index, line) in lines.iter().enumerate() {
        if let Err(problem) = model.follow(line) {
            panic!(
                "seed {seed}: the model says: {problem}, after\n{}",
                lines[index.saturating_sub(20)..=index].join("\n")
            );
        }
    }
    let count = |word| lines.iter().filter(|line| line.split(' ').next() == Some(word)).count();
    assert_eq!((outcome.status, outcome.stderr.as_str(), count("end")), (0, "", TRIALS), "seed {seed}");
    for word in ["refused", "freed", "read", "stale", "took-over", "cleaned"] {
        assert!(count(word) > TRIALS, "seed {seed}: `{word}` is too rare to be tested");
    }
}

#[test]
fn optimised_trees_follow_the_model() {
    compare("-O2", 1);
}

#[test]
fn unoptimised_trees_follow_the_model() {
    compare("-O0", 2);
}
