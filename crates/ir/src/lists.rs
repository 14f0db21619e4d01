//! Many short lists in one allocation.

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Lists<T> {
    /// List `i` is `items[bounds[i]..bounds[i + 1]]`.
    bounds: Vec<u32>,
    items: Vec<T>,
}

impl<T> Default for Lists<T> {
    fn default() -> Self {
        Lists { bounds: vec![0], items: Vec::new() }
    }
}

impl<T: Copy> Lists<T> {
    /// `count` lists, each with the items that name it, in their order.
    pub fn grouped(count: usize, pairs: impl Iterator<Item = (u32, T)> + Clone) -> Lists<T> {
        let mut bounds = vec![0u32; count + 2];
        pairs.clone().for_each(|(list, _)| bounds[list as usize + 2] += 1);
        for list in 2..bounds.len() {
            bounds[list] += bounds[list - 1];
        }
        let mut items =
            pairs.clone().next().map_or_else(Vec::new, |(_, filler)| vec![filler; bounds[count + 1] as usize]);
        for (list, item) in pairs {
            items[bounds[list as usize + 1] as usize] = item;
            bounds[list as usize + 1] += 1;
        }
        bounds.pop();
        Lists { bounds, items }
    }

    pub fn push(&mut self, list: impl IntoIterator<Item = T>) {
        self.items.extend(list);
        self.bounds.push(self.items.len() as u32);
    }

    pub fn len(&self) -> usize {
        self.bounds.len() - 1
    }

    pub fn shrink_to_fit(&mut self) {
        self.bounds.shrink_to_fit();
        self.items.shrink_to_fit();
    }
}

impl Lists<u32> {
    /// Reading the lists as edges: which indices can be reached from `start`, itself included.
    pub fn reachable(&self, start: impl IntoIterator<Item = u32>) -> Vec<bool> {
        let mut reached = vec![false; self.len()];
        self.extend_reach(&mut reached, start);
        reached
    }

    /// Reading the lists as edges: for each index, one member of its strongly connected component.
    pub fn components(&self) -> Vec<u32> {
        // Gabow's algorithm. Unlike petgraph's it neither recurses nor needs the edges reversed.
        const UNSET: u32 = u32::MAX;
        let (mut leaders, mut order) = (vec![UNSET; self.len()], vec![UNSET; self.len()]);
        let (mut open, mut roots, mut path) = (Vec::new(), Vec::new(), Vec::new());
        for start in 0..self.len() as u32 {
            path.extend((order[start as usize] == UNSET).then_some((start, 0)));
            while let Some((index, next)) = path.pop() {
                if next == 0 {
                    order[index as usize] = open.len() as u32;
                    roots.push(open.len() as u32);
                    open.push(index);
                }
                if let Some(&successor) = self[index as usize].get(next) {
                    path.push((index, next + 1));
                    if order[successor as usize] == UNSET {
                        path.push((successor, 0));
                    } else if leaders[successor as usize] == UNSET {
                        while roots.pop_if(|root| *root > order[successor as usize]).is_some() {}
                    }
                } else if let Some(root) = roots.pop_if(|root| *root == order[index as usize]) {
                    open.drain(root as usize..).for_each(|member| leaders[member as usize] = index);
                }
            }
        }
        leaders
    }

    pub fn extend_reach(&self, reached: &mut [bool], start: impl IntoIterator<Item = u32>) {
        let mut pending: Vec<u32> = start.into_iter().collect();
        while let Some(index) = pending.pop() {
            if !std::mem::replace(&mut reached[index as usize], true) {
                pending.extend(&self[index as usize]);
            }
        }
    }
}

impl<T> std::ops::Index<usize> for Lists<T> {
    type Output = [T];

    fn index(&self, list: usize) -> &[T] {
        &self.items[self.bounds[list] as usize..self.bounds[list + 1] as usize]
    }
}
