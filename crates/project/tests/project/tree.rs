use crate::Desk;
use katdiff_project::tree::{Folder, Tree};
use std::path::Path;

#[test]
fn a_folder_gives_its_own_files_decoded() {
    let desk = Desk::after(r"mkdir -p t/d; printf 'a\r\n' > t/d/a.c; touch t/b.c t/.hidden outside.c; mkfifo t/.pipe");
    let folder = Folder::new(desk.path("t"));
    assert_eq!(folder.files(), ["b.c", "d/a.c"].map(Path::new));
    assert_eq!(&*folder.read("d/../d/a.c".as_ref()).unwrap(), "a\n");
    assert!(folder.has(".hidden".as_ref()));
    for path in ["d".into(), "../outside.c".into(), ".pipe".into(), "lost.c".into(), desk.path("outside.c")] {
        assert!(!folder.has(&path) && folder.read(&path).is_err(), "{path:?}");
    }
}
