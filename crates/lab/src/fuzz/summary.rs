//! A campaign in a few lines: one for each outcome, and one for each likely cause.

use super::results::{Results, program_name};
use katdiff_project::{Result, files};
use std::collections::BTreeMap;
use std::path::Path;

impl Results {
    pub fn write_summary(&self, folder: &Path) -> Result<()> {
        files::write(&folder.join("summary.md"), &self.summary())
    }

    /// The counts, and the findings by likely cause, in Markdown.
    pub fn summary(&self) -> String {
        let (mut counts, mut groups) = (BTreeMap::new(), BTreeMap::new());
        for entry in self.entries.values() {
            *counts.entry(entry.outcome).or_insert(0) += 1;
            if let Some(finding) = &entry.finding {
                let group = finding.group.clone().unwrap_or_else(|| format!("{} (not shrunk)", finding.symptom));
                groups.entry(group).or_insert_with(Vec::new).push((!finding.confirmed, finding.lines, entry.index));
            }
        }
        let mut text =
            format!("# Campaign of {} programs\n\n| outcome | programs |\n| --- | --- |\n", self.entries.len());
        text.extend(counts.iter().map(|(outcome, count)| format!("| {} | {count} |\n", outcome.name())));
        let gaps = self.entries.last_key_value().map_or(0, |(last, _)| last + 1 - self.entries.len());
        if gaps > 0 {
            text +=
                &format!("\n{gaps} programs before the last have no result here: a shard is missing or unfinished.\n");
        }
        if !groups.is_empty() {
            text += "\n| likely cause | findings | confirmed | smallest |\n| --- | --- | --- | --- |\n";
        }
        let mut groups = Vec::from_iter(groups);
        groups.sort_by_key(|(_, findings)| std::cmp::Reverse(findings.len()));
        for (group, findings) in groups {
            let Some(&(_, lines, index)) = findings.iter().min() else { continue };
            let (name, confirmed) = (program_name(index), findings.iter().filter(|finding| !finding.0).count());
            let group = group.replace('`', "'").replace('|', "\\|");
            text += &format!(
                "| `{group}` | {} | {confirmed} | [{name}](findings/{name}/report.md), {lines} lines |\n",
                findings.len()
            );
        }
        text
    }
}
