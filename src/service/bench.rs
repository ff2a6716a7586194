//! Runs a benchmark suite, or one shard of it, and writes its results.

use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;

use crate::resources::budget::{Outcome, Stop};
use crate::resources::memory::MemoryMeter;
use crate::support::diagnostic::Diagnostic;
use crate::support::write::write_atomically;
use crate::tools::bench::record::Record;
use crate::tools::bench::runner::{Programs, Runner};
use crate::tools::bench::suite::Suite;
use crate::tools::bench::table::Row;
use crate::tools::bench::{plot, table};

/// A request to run a suite.
pub struct Benchmark {
    pub suite: PathBuf,
    pub programs: Programs,
    /// Where the runs and the results are saved.
    pub folder: PathBuf,
    /// Which part of how many, counting from 1.
    pub shard: Option<(usize, usize)>,
    /// Whether saved runs are made again.
    pub fresh: bool,
}

pub enum Progress<'a> {
    /// So many saved runs are used again.
    Resumed(usize),
    Ran(&'a Record),
}

pub struct Results {
    pub rows: Vec<Row>,
    /// The files with the results are this with `.csv`, `.json` and `.svg`.
    pub stem: PathBuf,
    /// Why the rows are incomplete, if they are.
    pub stop: Option<Stop>,
}

fn is_program(path: &Path) -> bool {
    if path.components().count() > 1 {
        return path.is_file();
    }
    std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).any(|folder| folder.join(path).is_file())
}

impl Benchmark {
    /// Makes the runs that are not saved yet, until `interrupted` is set.
    pub fn run(self, interrupted: &AtomicBool, progress: &mut dyn FnMut(Progress<'_>)) -> Outcome<Results> {
        let Self { suite, programs, folder, shard, fresh } = self;
        if let Some(peer) =
            programs.nusmv.iter().chain(&programs.smcdel).chain(&programs.mcmas).find(|peer| !is_program(peer))
        {
            return Err(Diagnostic::error(format!("there is no program `{}`", peer.display())).into());
        }
        let suite = Suite::read(&suite, MemoryMeter::default().default_limit())?;
        let runner = Runner { programs, folder: folder.join("runs"), interrupted };
        std::fs::create_dir_all(&runner.folder)
            .map_err(|cause| Diagnostic::error(format!("cannot make the folder `{}`: {cause}", folder.display())))?;

        // All tools of a point go to one shard, so that its ratios come from one machine.
        let (part, parts) = shard.unwrap_or((1, 1));
        let own = suite.points.iter().skip(part - 1).step_by(parts);
        let mut points = own.map(|point| runner.cells(point, fresh)).collect::<Outcome<Vec<_>>>()?;
        progress(Progress::Resumed(points.iter().flatten().map(|cell| cell.records.len()).sum()));
        let mut ran = |record: &Record| progress(Progress::Ran(record));
        let stop = points.iter_mut().try_for_each(|cells| runner.complete(cells, &mut ran)).err();

        let rows = table::rows(&points, suite.yardstick.as_deref());
        let stem =
            folder.join(if shard.is_some() { format!("results-{part}-of-{parts}") } else { "results".to_owned() });
        let csv = table::csv(&rows).map_err(|cause| Stop::Bug(cause.to_string()))?;
        let json = table::json(&rows, &points).map_err(|cause| Stop::Bug(cause.to_string()))?;
        for (extension, bytes) in [("csv", csv), ("json", json), ("svg", plot::render(&rows).into_bytes())] {
            write_atomically(&stem.with_extension(extension), &bytes)?;
        }
        Ok(Results { rows, stem, stop })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::resources::thread::with_deep_stack;
    use crate::service::Options;
    use crate::service::input::Model;
    use crate::service::job::Job;

    #[test]
    fn every_question_of_the_project_resolves_in_its_model() {
        let suite = Suite::read(&Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/questions.toml"), 0).unwrap();
        assert_eq!(suite.points.len(), 45);
        for point in suite.points {
            let constants: Vec<_> = point.constants.iter().map(|(name, &value)| (name.as_str(), value)).collect();
            let model = Model::open(&point.file, &constants).unwrap_or_else(|error| panic!("{}: {error}", point.name));
            let options = Options { formulas: point.formula.into_iter().collect(), ..Options::default() };
            let job =
                with_deep_stack(|| Job::new(model, options)).unwrap_or_else(|error| panic!("{}: {error}", point.name));
            assert!(job.tasks.len() == 1 && point.expected.is_some(), "{}", point.name);
        }
    }
}
