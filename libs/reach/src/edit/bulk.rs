//! Loads routes by the row, for a caller that will judge everything afterwards.

use std::hint::black_box;

use vercel_model::{RouteRow, RouteTemplate};

use super::Editor;
use super::routes::{Slot, check_action};
use crate::Error;
use crate::state::{Candidate, EntryId, TableId};

/// Uses that an entry is lent while its real ones are counted elsewhere, so that it is not freed.
const LOAN: u32 = 1 << 31;

/// All that loading a route needs of its template, in one place, so that it costs one cache miss.
struct Interned {
    table: TableId,
    entry: EntryId,
    priority: i32,
    uses: u32,
}

fn candidate<A>(template: &RouteTemplate, action: A) -> Candidate<A> {
    Candidate { priority: template.priority, distance: template.distance, implied: false, action }
}

impl Editor {
    pub(crate) fn insert_rows(
        &mut self,
        templates: &[RouteTemplate],
        rows: impl IntoIterator<Item = RouteRow>,
    ) -> Result<(), Error> {
        let mut tables = Vec::with_capacity(templates.len());
        for template in templates {
            check_action(template.device, &template.action)?;
            tables.push(self.table_named(template.device, template.vrf)?);
        }
        for run in tables.chunk_by(|a, b| a == b) {
            self.plane.tables[run[0]].expect(run.len());
        }
        let mut interned = Vec::with_capacity(templates.len());
        for (template, table) in templates.iter().zip(tables) {
            let entry = self.intern(table, &[candidate(template, &template.action)]);
            self.plane.tables[table].summaries[entry].uses |= LOAN;
            interned.push(Interned { table, entry, priority: template.priority, uses: 0 });
        }
        let result =
            rows.into_iter().try_for_each(|row| self.insert_row(templates, &mut interned, &row));
        for &Interned { table, entry, uses, .. } in &interned {
            self.plane.tables[table].summaries[entry].uses += uses;
        }
        for Interned { table, entry, .. } in interned {
            self.plane.tables[table].summaries[entry].uses &= !LOAN;
        }
        result
    }

    fn insert_row(
        &mut self,
        templates: &[RouteTemplate],
        interned: &mut [Interned],
        row: &RouteRow,
    ) -> Result<(), Error> {
        let Some(&index) = row.templates.iter().max() else { return Ok(()) };
        if index as usize >= templates.len() {
            return Err(Error::NoSuchTemplate { index, templates: templates.len() });
        }
        // In a loop this short the cache misses overlap, as they would not in the one below.
        black_box(row.templates.iter().fold(0, |all, &index| all ^ interned[index as usize].uses));
        let class = self.store.class(row.prefix);
        self.has_stale_copies |= !self.store.tree.is_leaf(class);
        self.store.rows.expect(&self.store.tree, class, row.templates.len());
        for &index in &row.templates {
            let Interned { table, entry, priority, ref mut uses } = interned[index as usize];
            let slot = Slot { class, table, entry: self.store.rows.get(class, table) };
            if slot.entry == EntryId::EMPTY {
                self.plane.priorities.note(row.prefix.length(), priority);
                self.store.rows.set(&self.store.tree, class, table, entry);
                self.store.hold(class);
                *uses += 1;
            } else {
                let template = &templates[index as usize];
                self.put_route(slot, candidate(template, Some(&template.action)));
            }
        }
        self.forget_changes();
        Ok(())
    }
}
