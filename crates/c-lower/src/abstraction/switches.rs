//! Switches.

use super::cases::{Alternatives, Case, Matching, cases_of, equality, selected_range};
use super::glossary::Phrase;
use super::lifetimes::Usage;
use super::state::Abstraction;
use katdiff_c_syntax::tree::{Expr, ExprId, Operator, Part, Stmt, StmtId};

impl Abstraction<'_> {
    pub fn switch(&mut self, value: ExprId, body: StmtId) -> Stmt {
        let (cases, mut before) = (cases_of(self.from, body), Vec::new());
        let bounds = |case: &Case| case.bounds.into_iter().flat_map(|(low, high)| [low].into_iter().chain(high));
        let all_are = |this: &Self, fits: fn(i128) -> bool| {
            let fits = |bound| this.constant(bound).is_some_and(|(value, ty)| fits(ty.number(value)));
            cases.iter().all(|case| case.guards.is_empty() && bounds(case).all(fits))
        };
        let copies = |this: &mut Self| {
            let all = cases.iter().filter_map(|case| case.bounds);
            Some(all.map(|(low, high)| (this.copy(low), high.map(|high| this.copy(high)))).collect::<Vec<_>>())
        };
        // Without values, the cases are numbered in order.
        let (subject, values) = if self.is_followed(value) && all_are(self, |_| true) {
            (self.copy(value), copies(self))
        } else {
            self.hoist_jumps(value, &mut before);
            let value = self.evaluated(value, &mut before);
            match (self.version(), self.alternatives(value)) {
                (Some(version), Some(Alternatives::Numbers)) => {
                    let ranges = cases.iter().filter_map(|case| selected_range(version, value, case));
                    let values =
                        ranges.map(|(low, high)| (self.number(low), high.map(|high| self.number(high)))).collect();
                    (self.selector(value), Some(values))
                }
                (Some(_), _) => (self.first_matching_case(value, &cases), None),
                (None, _) => {
                    let are_small = all_are(self, |number| i32::try_from(number).is_ok());
                    (self.selector(value), if are_small { copies(self) } else { None })
                }
            }
        };
        let (subject, body) = (self.after(before, subject), self.statement(body));
        for (position, case) in cases.iter().enumerate() {
            let (low, high) =
                values.as_ref().map_or_else(|| (self.number(position as i32), None), |values| values[position]);
            let label = self.labels[&case.label];
            self.into[label] = Stmt::Case(low, high);
        }
        Stmt::Switch(subject, body)
    }

    /// The position of the case that matches, or -1.
    fn first_matching_case(&mut self, subject: ExprId, cases: &[Case]) -> ExprId {
        let mut order: Vec<(i32, &Case)> = (0..).zip(cases).collect();
        order.sort_by_key(|(_, case)| case.bounds.is_none());
        let none = self.number(-1);
        order.into_iter().rfold(none, |rest, (position, case)| {
            self.reach(Part::Stmt(case.label));
            let test = match case.bounds {
                None => self.number(1),
                Some((low, None)) => self.matches(subject, low, Matching::Label).unwrap_or_else(|| {
                    self.stand_in("pbool", Usage::Compares(subject, low), |version| {
                        equality(version, subject, low, Matching::Label)
                    })
                }),
                Some((low, Some(high))) => self.stand_in("pbool", Usage::Compares(subject, low), |version| {
                    let (low, high) = (version.comparison(subject, Operator::Equal, low), version.expr(high));
                    Phrase::new(format!("{} ... {}", low.text, high.text), (low.meaning, "...", high.meaning))
                }),
            };
            let test = case.guards.iter().fold(test, |test, &when| {
                let both = Expr::And(self.setting(when), test);
                self.expr(both)
            });
            let position = self.number(position);
            self.choice(test, position, rest)
        })
    }
}
