//! Agreement tasks that registers can solve: weaker than consensus, and wait-free.
//!
//! | task | each process gets | steps |
//! | --- | --- | --- |
//! | [`Lattice`] | a join of some inputs, its own among them, comparable with everyone else's | O(n) |

mod lattice;
mod sets;

pub use lattice::{Lattice, LatticeHandle, Semilattice};
pub(crate) use sets::Sets;
