//! Broken snapshots.

use std::sync::Arc;

use crate::memory::Ordering::SeqCst;
use crate::memory::{Label, Memory, Register};
use crate::process::ProcessId;
use crate::snapshot::{Scan, Update};

pub(super) struct SingleCollect<M: Memory> {
    components: Arc<[Register<u64, M>]>,
    me: usize,
    view: Vec<u64>,
}

impl<M: Memory> SingleCollect<M> {
    pub(super) fn handles(processes: usize, memory: &M) -> Vec<Self> {
        let label = |index| Label::new("component").owned_by(ProcessId::new(index));
        let components: Arc<[_]> =
            (0..processes).map(|index| Register::new_in(0, label(index), memory)).collect();
        (0..processes)
            .map(|me| Self { components: components.clone(), me, view: Vec::new() })
            .collect()
    }
}

impl<M: Memory> Update<u64> for SingleCollect<M> {
    type Outcome = ();

    fn update(&mut self, value: u64) {
        self.components[self.me].store(value, SeqCst);
    }
}

impl<M: Memory> Scan<u64> for SingleCollect<M> {
    fn scan(&mut self) -> &[u64] {
        // The flaw: an early component can change before a later one is read.
        self.view = self.components.iter().map(|component| component.load(SeqCst)).collect();
        &self.view
    }
}
