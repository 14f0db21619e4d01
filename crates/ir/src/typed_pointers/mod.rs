//! The pointer analysis behind `--assume-types`: which places each pointer may hold, if memory is used as declared.
//!
//! A *place* is an offset in a *view*, which is an allocation seen as one type. `constraints` turns each function into
//! moves and memory accesses between *nodes*, many of which have a declared type. `casts` finds where the program visibly
//! converts one type to another. `solving` then spreads places over the nodes, and a typed node admits only those that fit
//! it or that are converted there. All memory that holds only characters and numbers is one place, *plain data*: the
//! graph that is drawn from the solution tells such buffers apart.

mod admission;
mod allocators;
mod casts;
mod coarse;
mod constraints;
mod ids;
mod layout;
mod limits;
mod numbers;
mod objects;
mod pools;
mod roots;
mod solving;
mod system;
mod typing;

pub use coarse::{Kinship, Pointee, Survey, survey};
pub use constraints::is_entry;
pub use ids::{NodeId, PlaceId, SiteId, ViewId};
pub use objects::{Kind, Objects, Place, Position, SiteKind, View};
pub use pools::advancing_functions;
pub use roots::Roots;
pub use solving::{Set, Solution, solve};
pub use system::{Allocation, Holder, Link, Role, System, Visibility, Watched};
pub use typing::Typing;
