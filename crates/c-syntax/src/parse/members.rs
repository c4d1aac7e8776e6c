//! Finds the members of records by name and by position.

use super::state::{Members, Parser};
use crate::tree::{Builder, Expr, ExprId};
use crate::types::{Field, FieldId, RecordId, Type};
use crate::words::Word;
use katdiff_base::deeper;
use std::rc::Rc;

impl Parser<'_> {
    pub(super) fn members_of(&mut self, id: RecordId) -> Rc<Members> {
        let (types, record) = (&self.types, &self.types[id]);
        if let Some(known) = self.members.get(&id).filter(|known| known.last == record.fields.last().copied()) {
            return known.clone();
        }
        let mut by_name = record.fields.clone();
        by_name.sort_by_key(|&field| &types[field].name);
        let is_fixed =
            record.definitions == 1 && record.fields.windows(2).all(|pair| types[pair[0]].when == types[pair[1]].when);
        let is_padding = |field: FieldId| types[field].name.is_empty() && types[field].is_bit_field();
        let initialised = is_fixed.then(|| record.fields.iter().copied().filter(|&field| !is_padding(field)).collect());
        let members = Rc::new(Members { last: record.fields.last().copied(), by_name, initialised });
        self.members.insert(id, members.clone());
        members
    }

    /// The members that lead to a name, through anonymous ones. It forks if configurations disagree.
    pub(super) fn field_path(&mut self, owner: Type, name: Word) -> Option<Vec<FieldId>> {
        let (members, mut found) = (self.members_of(self.types.record(owner)?), None::<Vec<FieldId>>);
        let named = |name: &str| {
            let first = members.by_name.partition_point(|&id| *self.types[id].name < *name);
            &members.by_name[first..members.by_name.partition_point(|&id| *self.types[id].name <= *name)]
        };
        for &id in named(self.text(name)).iter().chain(named("")) {
            let Field { when, ty, .. } = self.types[id];
            let path = match self.types[id].name.is_empty() {
                false => Some(vec![id]),
                true => deeper(|| self.field_path(ty, name)).map(|inner| [vec![id], inner].concat()),
            };
            let Some(path) = path.filter(|_| self.input.conditions.meets(when, self.when)) else { continue };
            match &found {
                None if self.input.conditions.decide(when, self.when) == Some(true) => return Some(path),
                None => found = Some(path),
                Some(first) => {
                    let first = self.types[first[0]].when;
                    return if self.fork_on(first) { self.field_path(owner, name) } else { found };
                }
            }
        }
        found
    }

    /// For a struct or union whose members matter here, which those behind a mere pointer do not.
    pub(super) fn note_definition_needed(&mut self, ty: Type) {
        let Some(record) = self.types.record(ty).map(|id| &self.types[id]) else { return };
        let is_undefined = record.definitions == 0;
        if (is_undefined || !self.too_varied.is_empty())
            && let Some(tag) = self.input.words.find(&record.tag)
        {
            self.undeclared.extend(is_undefined.then_some(tag));
            self.check_variety(tag);
        }
    }

    pub(super) fn member(&mut self, object: ExprId, name: Word, line: u32) -> ExprId {
        let owner = self.function.ty(object);
        self.note_definition_needed(owner);
        let path = self.field_path(owner, name).unwrap_or_else(|| {
            let mut builder = Builder { function: &mut self.function, types: &mut self.types };
            vec![builder.assumed_field(owner.plain(), self.input.words.text(name))]
        });
        let is_piece = self.types.record(owner).is_none() && self.text(name).starts_with('_');
        let member = path.into_iter().fold(object, |object, id| self.typed(Expr::Member(object, id), line));
        self.pieces.extend(self.function.ty(member).int().filter(|_| is_piece).map(|int| (member, int.bits)));
        member
    }
}
