use crate::{Desk, again, is_inner};
use katdiff_project::Error;
use katdiff_project::git::{Repository, Revision};
use katdiff_project::tree::Tree;
use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

const TWO_COMMITS: &str = "
    git init -q -b main r; cd r; mkdir src
    echo one > a.c; seq 50 > src/old.c; echo b > src/b.c; echo gone > gone.c; echo config.h > .gitignore
    git add .; git commit -qm first; git tag -am tag v1
    echo two > a.c; git mv src/old.c src/new.c; echo 51 >> src/new.c; git rm -q gone.c; echo added > src/c.c
    chmod +x src/b.c; git add .
    git update-index --add --cacheinfo 160000,$(git rev-parse HEAD),module; git commit -qm second; mkdir module";
const SECOND: [&str; 4] = ["a.c>a.c", "gone.c>", ">src/c.c", "src/old.c>src/new.c"];

fn open(desk: &Desk, folder: &str) -> Repository {
    Repository::discover(&desk.path(folder)).unwrap()
}

fn between(repository: &Repository, [old, new]: [Revision; 2], pathspecs: &[&str]) -> Vec<String> {
    let changes = repository.changes(&old, &new, &Vec::from_iter(pathspecs.iter().map(OsString::from))).unwrap();
    let name = |path: Option<PathBuf>| path.unwrap_or_default().display().to_string();
    changes.into_iter().map(|change| format!("{}>{}", name(change.old), name(change.new))).collect()
}

fn changes(repository: &Repository, arguments: &[&str]) -> Vec<String> {
    between(repository, repository.revisions(arguments).unwrap(), &[])
}

fn text(repository: &Repository, revision: &Revision, path: &str) -> String {
    repository.tree(revision).read(path.as_ref()).map_or_else(|error| error.to_string(), |text| text.to_string())
}

#[test]
fn a_commit_reads_the_same_from_everywhere() {
    let desk = Desk::after(&format!("{TWO_COMMITS}; git clone -q --bare . ../bare; git worktree add -q ../linked"));
    for (folder, root) in
        [("r", Some("r")), ("r/src", Some("r")), ("linked/src", Some("linked")), ("bare", None), ("r/.git", None)]
    {
        let repository = open(&desk, folder);
        assert_eq!(repository.root(), root.map(|root| desk.path(root)).as_deref());
        for arguments in [&["HEAD~", "HEAD"][..], &["v1.."], &["v1...main"], &[":/first", "main^{tree}"]] {
            assert_eq!(changes(&repository, arguments), SECOND, "{folder} {arguments:?}");
        }
        let [old, new] = repository.revisions(&["v1..HEAD"]).unwrap();
        assert_eq!([text(&repository, &old, "a.c"), text(&repository, &new, "src/../a.c")], ["one\n", "two\n"]);
        let files = [".gitignore", "a.c", "src/b.c", "src/c.c", "src/new.c"].map(Path::new);
        assert_eq!(repository.tree(&new).files(), files);
        if root.is_some() {
            assert_eq!(changes(&repository, &["v1"]), SECOND);
            assert_eq!(repository.tree(&Revision::Index).files(), files);
            assert_eq!(repository.tree(&Revision::WorkTree).files(), files);
        } else {
            assert!(matches!(repository.revisions(&["v1"]), Err(Error::NoWorkTree)));
        }
    }
}

#[test]
fn pathspecs_start_at_the_current_folder() {
    let desk = Desk::after(TWO_COMMITS);
    let repository = open(&desk, "r/src");
    let limited = |pathspecs| between(&repository, repository.revisions(&["v1.."]).unwrap(), pathspecs);
    assert_eq!(limited(&["*.c"]), SECOND[2..]);
    assert_eq!(limited(&["../a.c", "--output=x"]), SECOND[..1]);
}

#[test]
fn three_dots_start_at_the_fork() {
    let desk =
        Desk::after(&format!("{TWO_COMMITS}; git checkout -qb topic v1; echo t > t.c; git add t.c; git commit -qm t"));
    assert_eq!(changes(&open(&desk, "r"), &["main..."]), [">t.c"]);
    desk.run("cd r; git checkout -q --orphan alone; git commit -qm alone");
    assert!(matches!(open(&desk, "r").revisions(&["main...alone"]), Err(Error::NoMergeBase(..))));
}

#[test]
fn bad_names_are_refused_and_spoil_nothing() {
    let desk = Desk::after(TWO_COMMITS);
    let repository = open(&desk, "r");
    for name in
        ["nothing", "--output=x", "-h", "", "HEAD~9", "HEAD:a.c", "HEAD\nHEAD", "@{upstream}", "HEAD@{99}", "no 1"]
    {
        assert_eq!(
            repository.resolve(name).unwrap_err().to_string(),
            format!("`{name}` is not a revision of this repository")
        );
    }
    assert_eq!(changes(&repository, &["v1.."]), SECOND);
    assert!(Repository::discover(&desk.root).err().unwrap().to_string().starts_with("git failed: "));
}

#[test]
fn an_unborn_head_is_empty() {
    for format in ["sha1", "sha256"] {
        let desk = Desk::after(&format!("git init -q --object-format={format}; echo a > a.c; git add a.c"));
        let repository = open(&desk, "");
        assert_eq!(changes(&repository, &[]), [">a.c"]);
        assert!(repository.tree(&repository.resolve("HEAD").unwrap()).files().is_empty());
        desk.run("git commit -qm first");
        let repository = open(&desk, "");
        assert_eq!(text(&repository, &repository.resolve("HEAD").unwrap(), "a.c"), "a\n");
    }
}

#[test]
fn the_index_and_the_work_tree_are_two_revisions() {
    let edits =
        "echo staged > a.c; git add a.c; echo saved > a.c; rm src/c.c; touch -d 2001-01-01 src/b.c config.h u.c";
    let desk = Desk::after(&format!("{TWO_COMMITS}; {edits}"));
    let repository = open(&desk, "r/src");
    assert_eq!(changes(&repository, &[]), ["a.c>a.c", "src/c.c>"]);
    assert_eq!(between(&repository, [repository.resolve("HEAD").unwrap(), Revision::Index], &[]), ["a.c>a.c"]);
    assert_eq!(between(&repository, [Revision::WorkTree, Revision::Index], &[]), ["a.c>a.c", ">src/c.c"]);
    assert_eq!(text(&repository, &Revision::Index, "a.c"), "staged\n");
    assert_eq!(text(&repository, &Revision::WorkTree, "a.c"), "saved\n");
    let tree = repository.tree(&Revision::WorkTree);
    assert_eq!(tree.files(), [".gitignore", "a.c", "src/b.c", "src/new.c", "u.c"].map(Path::new));
    assert!(tree.has("config.h".as_ref()));
    assert_eq!(repository.untracked(&[]).unwrap(), [Path::new("u.c")]);
}

#[test]
fn a_conflict_is_a_change_that_the_index_cannot_give() {
    let merge = "git checkout -qb topic v1; echo three > a.c; git commit -qam t; ! git merge -q main";
    let desk = Desk::after(&format!("{TWO_COMMITS}; {merge}"));
    let repository = open(&desk, "r");
    assert_eq!(between(&repository, [repository.resolve("HEAD").unwrap(), Revision::Index], &["a.c"]), ["a.c>a.c"]);
    assert_eq!(between(&repository, [Revision::Index, Revision::WorkTree], &["a.c"]), ["a.c>a.c"]);
    assert!(text(&repository, &Revision::Index, "a.c").contains("merge conflict"));
}

#[test]
fn links_and_odd_names_work_in_every_revision() {
    let desk = Desk::after(
        r#"git init -q; mkdir -p d/e; printf 'h\r\n' > d/h.h; echo odd > d/e/$'-a "b\n\xff.c'
        ln -s d/e inner; ln -s ../h.h d/e/up.h; ln -s loop loop; ln -s ../../nothing out; git add .; git commit -qm first"#,
    );
    let (repository, odd) = (open(&desk, ""), Path::new(OsStr::from_bytes(b"d/e/-a \"b\n\xff.c")));
    for revision in [repository.resolve("HEAD").unwrap(), Revision::Index, Revision::WorkTree] {
        let tree = repository.tree(&revision);
        assert_eq!(tree.files(), [odd, "d/e/up.h".as_ref(), "d/h.h".as_ref()]);
        assert_eq!(&*tree.read(odd).unwrap(), "odd\n");
        for path in ["inner/up.h", "./inner/../h.h"] {
            assert_eq!(text(&repository, &revision, path), "h\n");
        }
        for path in ["loop", "out", "inner", "d", "", "d/h.h/x", "/d/h.h", "../d/h.h"].map(Path::new) {
            assert!(!tree.has(path) && tree.read(path).is_err(), "{path:?}");
        }
    }
    desk.run("echo more >> d/e/-a*; touch -hd 2001-01-01 inner");
    let [old, new] = repository.revisions(&["HEAD"]).unwrap();
    let changed: Vec<_> = repository.changes(&old, &new, &[]).unwrap().into_iter().map(|change| change.new).collect();
    assert_eq!(changed, [Some(odd.into())]);
}

const SNAPSHOT: &str = "find . -printf '%p %s %T@\n' | sort";

#[test]
fn nothing_is_written_and_no_helper_runs() {
    let desk = Desk::after(&format!(
        "{TWO_COMMITS}; git mv src/new.c src/newer.c; echo 52 >> src/newer.c; git mv src/c.c src/d.c; echo more >> src/d.c
        touch -d 2001-01-01 src/b.c .git/index; printf 'newer.c filter=x diff=x\nd.c filter=a=b\n' > .git/info/attributes
        for key in core.fsmonitor diff.external diff.x.textconv filter.x.clean filter.a=b.process; do
            git config $key 'touch ran; cat'
        done
        git config filter.x.required true"
    ));
    let (before, repository) = (desk.run(SNAPSHOT), open(&desk, "r"));
    assert!(changes(&repository, &[]).contains(&"src/new.c>src/newer.c".into()));
    assert_eq!(between(&repository, [Revision::Index, Revision::WorkTree], &[]).len(), 2);
    for revision in [Revision::Index, Revision::WorkTree] {
        assert_eq!(repository.tree(&revision).files().len(), 5);
    }
    assert_eq!(desk.run(SNAPSHOT), before);
}

#[test]
fn a_partial_clone_fetches_nothing() {
    let clone =
        "git config uploadpack.allowFilter true; git clone -q --bare --filter=blob:none \"file://$PWD\" ../partial";
    let desk = Desk::after(&format!("{TWO_COMMITS}; {clone}"));
    let (before, repository) = (desk.run(SNAPSHOT), open(&desk, "partial"));
    assert_eq!(changes(&repository, &["v1.."]).len(), 5);
    assert!(text(&repository, &repository.resolve("HEAD").unwrap(), "a.c").starts_with("a.c: "));
    assert_eq!(desk.run(SNAPSHOT), before);
}

#[test]
fn a_hook_sees_what_is_being_committed() {
    if is_inner() {
        let repository = Repository::discover(".".as_ref()).unwrap();
        assert_eq!(between(&repository, [repository.resolve("HEAD").unwrap(), Revision::Index], &[]), ["a.c>a.c"]);
        assert_eq!(text(&repository, &Revision::Index, "a.c"), "three\n");
        return;
    }
    let desk = Desk::after(&format!("{TWO_COMMITS}; git worktree add -q ../linked"));
    let hook = format!("#!/bin/sh\n{}", again("git::a_hook_sees_what_is_being_committed"));
    std::fs::write(desk.path("r/.git/hooks/pre-commit"), hook).unwrap();
    desk.run("chmod +x r/.git/hooks/pre-commit");
    for folder in ["r", "linked"] {
        // With a path, git commits from an index of its own.
        let commit =
            format!("cd {folder}; echo three > a.c; echo no > src/b.c; git add src; git commit -m third a.c 2>&1");
        assert!(desk.run(&commit).contains("1 passed"));
    }
}
