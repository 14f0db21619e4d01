//! Lists of numbers in one array: the form of every hot graph here.

use crate::storage::stored;

pub const NONE: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub struct Csr {
    /// List `i` is `items[starts[i]..starts[i + 1]]`.
    pub starts: Vec<u32>,
    pub items: Vec<u32>,
}

stored!(Csr { starts, items });

impl Default for Csr {
    fn default() -> Csr {
        Csr { starts: vec![0], items: Vec::new() }
    }
}

impl Csr {
    /// `count` lists, each with the items that name it, in their order.
    pub fn grouped(count: usize, pairs: impl Iterator<Item = (u32, u32)> + Clone) -> Csr {
        let mut starts = vec![0u32; count + 2];
        pairs.clone().for_each(|(list, _)| starts[list as usize + 2] += 1);
        for list in 2..starts.len() {
            starts[list] += starts[list - 1];
        }
        let mut items = vec![0; starts[count + 1] as usize];
        pairs.for_each(|(list, item)| {
            items[starts[list as usize + 1] as usize] = item;
            starts[list as usize + 1] += 1;
        });
        starts.pop();
        Csr { starts, items }
    }

    pub fn len(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn indices(&self) -> std::ops::Range<u32> {
        0..self.len() as u32
    }

    pub fn range(&self, list: u32) -> std::ops::Range<usize> {
        self.starts[list as usize] as usize..self.starts[list as usize + 1] as usize
    }

    /// Ends a list with the items pushed since the last one.
    pub fn close(&mut self) {
        self.starts.push(self.items.len() as u32);
    }

    pub fn push(&mut self, list: &[u32]) {
        self.items.extend_from_slice(list);
        self.close();
    }

    pub fn reversed(&self) -> Csr {
        // Most lists are too short for a loop over each to be predicted, so each item's source is summed up instead.
        let mut steps = vec![0u32; self.items.len() + 1];
        self.starts[1..].iter().for_each(|&end| steps[end as usize] += 1);
        let sources = steps.iter().scan(0, |from, step| {
            *from += step;
            Some(*from)
        });
        Csr::grouped(self.len(), self.items.iter().copied().zip(sources))
    }
}

impl std::ops::Index<u32> for Csr {
    type Output = [u32];

    fn index(&self, list: u32) -> &[u32] {
        &self.items[self.range(list)]
    }
}

/// A set of small numbers that is emptied in constant time, for searches that are run again and again.
#[derive(Default)]
pub struct Marks {
    stamps: Vec<u32>,
    now: u32,
}

impl Marks {
    /// Empties the set, and makes room for the numbers below `count`.
    pub fn reset(&mut self, count: usize) {
        if self.now == u32::MAX || self.stamps.len() < count {
            *self = Marks { stamps: vec![0; count], now: 0 };
        }
        self.now += 1;
    }

    /// Returns whether it is new.
    pub fn insert(&mut self, number: u32) -> bool {
        std::mem::replace(&mut self.stamps[number as usize], self.now) != self.now
    }

    pub fn contains(&self, number: u32) -> bool {
        self.stamps[number as usize] == self.now
    }
}

/// Lends this thread's emptied marks and stack to a search.
pub fn with_scratch<T>(count: usize, search: impl FnOnce(&mut Marks, &mut Vec<u32>) -> T) -> T {
    thread_local!(static SCRATCH: std::cell::RefCell<(Marks, Vec<u32>)> = std::cell::RefCell::default());
    SCRATCH.with_borrow_mut(|(marks, stack)| {
        marks.reset(count);
        stack.clear();
        search(marks, stack)
    })
}

pub struct UnionFind(Vec<u32>);

impl UnionFind {
    pub fn new(count: usize) -> UnionFind {
        UnionFind((0..count as u32).collect())
    }

    pub fn find(&mut self, mut member: u32) -> u32 {
        while self.0[member as usize] != member {
            self.0[member as usize] = self.0[self.0[member as usize] as usize];
            member = self.0[member as usize];
        }
        member
    }

    /// The lowest member leads a set, which petgraph's union by rank does not promise.
    pub fn join(&mut self, a: u32, b: u32) {
        let (a, b) = (self.find(a), self.find(b));
        self.0[a.max(b) as usize] = a.min(b);
    }
}
