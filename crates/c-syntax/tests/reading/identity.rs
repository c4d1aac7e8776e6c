//! Programs that may differ get different trees.

use crate::outline::{Outline, read};

#[test]
fn nothing_that_may_matter_is_dropped() {
    for pair in katdiff_testkit::near_misses::pairs() {
        let units = pair.each_ref().map(|text| read(text));
        let outlines = units.each_ref().map(|unit| {
            let function = &unit.functions[0];
            let configurations: [&dyn Fn(&str) -> bool; 2] = [&|_| false, &|_| true];
            let outlines = configurations.map(|configuration| Outline { unit, function, configuration }.whole());
            (outlines, function.obstacles.len())
        });
        assert!(outlines[0] != outlines[1] || outlines[0].1 > 0, "{pair:?}");
    }
}
