//! A vector that grows without moving what it has. Moving millions of nodes takes long, and twice their memory.

use crate::ids::{Idx, IndexVec};
use rayon::prelude::*;
use std::marker::PhantomData;

const CHUNK: usize = 1 << 13;

pub struct Chunked<K, T> {
    chunks: Vec<Vec<T>>,
    key: PhantomData<K>,
}

impl<K: Idx, T: Send> Chunked<K, T> {
    pub fn new() -> Self {
        Chunked { chunks: vec![Vec::new()], key: PhantomData }
    }

    pub fn push(&mut self, item: T) -> K {
        if self.chunks[self.chunks.len() - 1].len() == CHUNK {
            self.chunks.push(Vec::with_capacity(CHUNK));
        }
        let last = self.chunks.len() - 1;
        self.chunks[last].push(item);
        K::from_usize(last * CHUNK + self.chunks[last].len() - 1)
    }

    /// In parallel.
    pub fn map<U: Send>(self, convert: impl Fn(T) -> U + Sync) -> IndexVec<K, U> {
        let mut all = Vec::with_capacity(self.chunks.iter().map(Vec::len).sum());
        self.chunks
            .into_iter()
            .for_each(|chunk| all.par_extend(chunk.into_par_iter().with_min_len(CHUNK / 8).map(&convert)));
        IndexVec::from_vec(all)
    }
}

impl<K: Idx, T> std::ops::Index<K> for Chunked<K, T> {
    type Output = T;

    #[inline]
    fn index(&self, key: K) -> &T {
        &self.chunks[key.index() / CHUNK][key.index() % CHUNK]
    }
}

impl<K: Idx, T> std::ops::IndexMut<K> for Chunked<K, T> {
    #[inline]
    fn index_mut(&mut self, key: K) -> &mut T {
        &mut self.chunks[key.index() / CHUNK][key.index() % CHUNK]
    }
}
