//! Which set of the shared analysis each variable has.

use super::frame::Var;
use super::ids::SharedSet;
use crate::program::{Symbol, UnitId};
use rustc_hash::FxHashMap;

const NO_SET: SharedSet = SharedSet::from_raw_unchecked(u32::MAX);

/// A unit's variables are looked up together, so most are kept side by side, and not hashed all over a large table.
#[derive(Default)]
pub struct VarSets {
    rows: Vec<Vec<SharedSet>>,
    of_calls: FxHashMap<Var, SharedSet>,
}

/// Its row and column.
fn place(var: Var) -> Option<(usize, usize)> {
    const SYMBOL_ROWS: usize = 2;
    const UNIT_ROWS: usize = 4;
    let row = |unit: UnitId, kind: usize| SYMBOL_ROWS + UNIT_ROWS * unit.index() + kind;
    Some(match var {
        Var::Symbol(Symbol::Global(id)) => (0, id.index()),
        Var::Symbol(Symbol::Function(id)) => (1, id.0 as usize),
        Var::Export(unit, export) => (row(unit, 0), export.index()),
        Var::Local(unit, object) => (row(unit, 1), object.index()),
        Var::Parameter(unit, position) => (row(unit, 2), position as usize),
        Var::Return(unit, position) => (row(unit, 3), position as usize),
        _ => return None,
    })
}

impl VarSets {
    pub fn get(&self, var: Var) -> Option<SharedSet> {
        match place(var) {
            Some((row, column)) => self.rows.get(row)?.get(column).copied().filter(|&set| set != NO_SET),
            None => self.of_calls.get(&var).copied(),
        }
    }

    pub fn insert(&mut self, var: Var, set: SharedSet) {
        let Some((row, column)) = place(var) else {
            self.of_calls.insert(var, set);
            return;
        };
        self.rows.resize_with(self.rows.len().max(row + 1), Vec::new);
        let row = &mut self.rows[row];
        row.resize(row.len().max(column + 1), NO_SET);
        row[column] = set;
    }
}
