//! The coroutines of a run.

use std::ops::ControlFlow;
use std::{io, mem, thread};

use super::super::graph::{Graph, ThreadIndex};
use super::super::settings::Settings;
use super::{Ending, Guide, Phase, RUN, Run, Thread, perform, with};
use crate::memory::instruments::coroutine::{Coroutine, Reply, Stack, Stop};
use crate::memory::instruments::models::Sites;
use crate::memory::instruments::panics::{self, QuietPanics};

/// What a thread runs.
pub(crate) type Body = Box<dyn FnOnce()>;

type Visit<'a> = dyn FnMut(&Run, &Ending) -> ControlFlow<()> + 'a;

/// How often a thread may catch the panic that unwinds it before it is left behind.
const UNWINDING_ATTEMPTS: usize = 100;

/// Makes one run after another on the thread that created it.
pub(crate) struct Runner {
    coroutines: Vec<Option<Coroutine<()>>>,
    stacks: Vec<Stack>,
    /// It takes the run's place during a visit, and serves the registers' last values to whatever the visitor calls.
    stand_in: Option<Box<Run>>,
    _quiet: QuietPanics,
}

impl Runner {
    pub(crate) fn new(settings: Settings) -> Self {
        let mut stand_in = Box::new(Run::new(settings.clone()));
        stand_in.threads.push(Thread::default());
        stand_in.phase = Phase::Over { denies_cells: false };
        RUN.set(Some(Box::new(Run::new(settings))));
        Self {
            coroutines: Vec::new(),
            stacks: Vec::new(),
            stand_in: Some(stand_in),
            _quiet: QuietPanics::on_this_thread(),
        }
    }

    pub(crate) fn into_sites(self) -> Sites {
        RUN.take().map(|run| run.settings.sites).unwrap_or_default()
    }

    /// Replays and extends `graph`, and shows `visit` the execution, if that makes one.
    pub(crate) fn run(
        &mut self,
        graph: &mut Graph,
        guide: Guide,
        body: Body,
        visit: &mut Visit<'_>,
    ) -> io::Result<ControlFlow<()>> {
        with(|run| {
            mem::swap(&mut run.graph, graph);
            run.begin(guide, body);
        });
        let mut length = None;
        let flow = self.run_and_visit(visit, &mut length);
        self.unwind(!matches!(flow, Ok(ControlFlow::Continue(()))));
        with(|run| mem::swap(&mut run.graph, graph));
        length.into_iter().for_each(|length| graph.truncate(length));
        flow
    }

    /// Sets `length` if the events from there on are no part of the search.
    fn run_and_visit(
        &mut self,
        visit: &mut Visit<'_>,
        length: &mut Option<usize>,
    ) -> io::Result<ControlFlow<()>> {
        let ending = self.drive()?;
        let flow = match ending {
            Ending::Discarded | Ending::Abandoned => ControlFlow::Continue(()),
            _ => self.show(visit, &ending),
        };
        // A hosted model is sampled next, and a thread that was left half-way could spoil the state that it keeps for itself.
        if matches!(ending, Ending::Diverged(_)) && with(|run| run.settings.is_hosted()) {
            with(Run::leave_the_graph);
        } else if flow.is_break() || !matches!(ending, Ending::Discarded | Ending::Cut) {
            return Ok(flow);
        }
        with(|run| {
            *length = Some(run.graph.len());
            run.begin_finishing();
        });
        // This is a real execution too, so a failure in it counts.
        Ok(match self.drive()? {
            ending @ (Ending::Deadlock | Ending::Race { .. } | Ending::Panic(_)) => {
                self.show(visit, &ending)
            }
            // The threads have had equal turns and the latest values, so they are not merely unlucky.
            Ending::Endless if with(|run| run.settings.is_hosted()) => {
                self.show(visit, &Ending::Endless)
            }
            _ => flow,
        })
    }

    fn show(&mut self, visit: &mut Visit<'_>, ending: &Ending) -> ControlFlow<()> {
        let mut run = RUN.replace(self.stand_in.take()).expect("a run is under way");
        run.freeze_registers();
        let registers = run.registers.len();
        with(|stand_in| {
            (stand_in.plain_accesses, stand_in.phase) = (0, run.phase_when_over(ending.is_fault()));
            run.swap_memory(stand_in);
        });
        let flow = visit(&run, ending);
        with(|stand_in| {
            run.swap_memory(stand_in);
            stand_in.register_infos.clear();
            stand_in.me().log.clear();
        });
        run.registers.truncate(registers);
        self.stand_in = RUN.replace(Some(run));
        flow
    }

    fn drive(&mut self) -> io::Result<Ending> {
        loop {
            let (scheduled, has_newborn) = with(|run| (run.schedule(), !run.newborn.is_empty()));
            if has_newborn {
                self.adopt_newborn()?;
            }
            let thread = match scheduled {
                Ok(thread) => thread,
                Err(ending) => return Ok(blame_a_panic_under_way(ending)),
            };
            let coroutine =
                self.coroutines[thread.get()].as_mut().expect("a runnable thread has a coroutine");
            if let Stop::Panicked(cause) = coroutine.resume(Reply::Proceed) {
                return Ok(Ending::Panic(format!(
                    "{} {cause}",
                    with(|run| run.settings.cast.name(thread))
                )));
            }
        }
    }

    fn adopt_newborn(&mut self) -> io::Result<()> {
        while let Some((thread, body)) = with(|run| run.newborn.pop()) {
            let stack = match self.stacks.pop().map_or_else(Stack::new, Ok) {
                Ok(stack) => stack,
                Err(error) => {
                    // Its destructors could access registers, which takes a coroutine.
                    mem::forget(body);
                    return Err(error);
                }
            };
            if self.coroutines.len() <= thread.get() {
                self.coroutines.resize_with(thread.get() + 1, || None);
            }
            self.coroutines[thread.get()] = Some(Coroutine::new(stack, move || {
                perform(Run::start);
                body();
                perform(Run::finish);
            }));
        }
        Ok(())
    }

    /// Ends the threads that have not ended. One whose destructor cannot go on is leaked, and so are those after it. So are all of
    /// a hosted model's.
    fn unwind(&mut self, has_failed: bool) {
        _ = self.adopt_newborn();
        with(|run| run.begin_unwinding(has_failed));
        let may_unwind = !with(|run| run.settings.is_hosted());
        for index in ThreadIndex::below(self.coroutines.len()).rev() {
            let Some(mut coroutine) = self.coroutines[index.get()].take() else { continue };
            for _ in 0..UNWINDING_ATTEMPTS {
                // If a thread has paused in a destructor, a second panic in that thread would abort.
                if coroutine.is_done()
                    || !panics::CAN_UNWIND
                    || (thread::panicking() || !may_unwind) && coroutine.is_suspended()
                {
                    break;
                }
                with(|run| run.running = index);
                coroutine.resume(Reply::Unwind);
            }
            self.stacks.extend(coroutine.into_stack());
        }
    }
}

/// A thread that panics may wait in a destructor, and then the panic is the real fault.
fn blame_a_panic_under_way(ending: Ending) -> Ending {
    match ending {
        Ending::Deadlock | Ending::Endless => panics::under_way().map_or(ending, |panic| {
            Ending::Panic(format!("a thread {panic}, and then never ended"))
        }),
        _ => ending,
    }
}
