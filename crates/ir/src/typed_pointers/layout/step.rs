//! How a pointer is moved.

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Step {
    pub bytes: i32,
    /// Any multiple of this is added too.
    pub stride: i32,
    pub way: Way,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Way {
    /// To a field of a structure of this size, or of any if that is 0.
    Field(u32),
    /// By arithmetic.
    Element,
    /// Optimised code does not tell.
    Either,
}

impl Step {
    pub const NONE: Step = Step { bytes: 0, stride: 0, way: Way::Element };
    pub const ANY: Step = Step { bytes: 0, stride: 1, way: Way::Element };

    /// Whether it leaves the pointer as it is, and says nothing of its type.
    pub fn is_none(self) -> bool {
        self.bytes == 0 && self.stride == 0 && !matches!(self.way, Way::Field(_))
    }

    pub fn then(self, next: Step) -> Step {
        let way = match (self.way, next.way) {
            _ if self.is_none() => return next,
            _ if next.is_none() => return self,
            (Way::Field(size), Way::Field(_)) => Way::Field(size),
            (Way::Element, Way::Element) => Way::Element,
            _ => Way::Either,
        };
        let stride = match (self.stride, next.stride) {
            (0, only) | (only, 0) => only,
            (first, second) if first == second => first,
            _ => 1,
        };
        self.bytes.checked_add(next.bytes).map_or(Step::ANY, |bytes| Step { bytes, stride, way })
    }
}
