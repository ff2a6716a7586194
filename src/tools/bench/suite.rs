//! A benchmark suite, as users write it in TOML.

use std::path::{Path, PathBuf};
use std::time::Duration;

use serde::Deserialize;
use toml::Spanned;

use crate::language::model::check::Reading;
use crate::language::model::constant_names;
use crate::report::FORMAT;
use crate::resources::memory;
use crate::resources::thread;
use crate::support::diagnostic::Diagnostic;
use crate::support::intern::{OrderedMap, OrderedSet};
use crate::support::read;
use crate::support::source::Span;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Written {
    format: Option<Spanned<u32>>,
    timeout: Option<Spanned<f64>>,
    max_memory: Option<Spanned<String>>,
    repeats: Option<Spanned<u32>>,
    nusmv_flags: Option<Vec<Vec<String>>>,
    yardstick: Option<Spanned<String>>,
    #[serde(default)]
    model: Vec<WrittenModel>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenModel {
    file: Spanned<String>,
    name: Option<Spanned<String>>,
    #[serde(default)]
    constants: OrderedMap<String, i64>,
    #[serde(default)]
    sweep: OrderedMap<String, Spanned<Vec<i64>>>,
    #[serde(default)]
    checks: Vec<String>,
    formula: Option<String>,
    expected: Option<Spanned<bool>>,
    engines: Option<Vec<Spanned<String>>>,
    knowledge: Option<Spanned<String>>,
    peers: Option<bool>,
    ispl: Option<String>,
    smv: Option<String>,
    smv_checks: Option<Vec<String>>,
    nusmv_flags: Option<Vec<Vec<String>>>,
    timeout: Option<Spanned<f64>>,
    repeats: Option<Spanned<u32>>,
}

/// A suite with its sweeps expanded.
pub struct Suite {
    pub points: Vec<Point>,
    /// The model whose NuSMV time is the unit T.
    pub yardstick: Option<String>,
}

/// One model with one value for each parameter.
#[derive(Clone)]
pub struct Point {
    pub name: String,
    pub file: PathBuf,
    /// The swept parameters.
    pub parameters: OrderedMap<String, i64>,
    /// The values that go to `-D`: all but those that only choose a file.
    pub constants: OrderedMap<String, i64>,
    /// The checks to run. Empty means all.
    pub checks: Vec<String>,
    /// A property to run in place of the checks, or after the chosen ones.
    pub formula: Option<String>,
    /// The verdict that `formula` must have.
    pub expected: Option<bool>,
    pub engines: Vec<String>,
    /// The default reading of knowledge, in place of the model's.
    pub knowledge: Option<String>,
    pub with_peers: bool,
    /// The same model for MCMAS.
    pub ispl: Option<PathBuf>,
    pub smv: Option<PathBuf>,
    /// The check that each specification of `smv` corresponds to.
    pub smv_checks: Option<Vec<String>>,
    pub nusmv_flags: Vec<Vec<String>>,
    pub timeout: Duration,
    pub max_memory: u64,
    /// The limit that the suite states. Saved runs are keyed by this, because the default depends on the machine.
    pub max_memory_as_written: Option<u64>,
    pub repeats: u32,
}

const TIMEOUT: f64 = 60.0;
const MOST_RUNS: usize = 100_000;

/// One of `constants` that the model does not declare. If the model does not parse, its run reports that.
fn unknown_constant<'a>(file: &Path, constants: &'a OrderedMap<String, i64>) -> Option<&'a String> {
    let declared = thread::with_deep_stack(|| constant_names(&read::source(file)?)).ok()?;
    constants.keys().find(|name| !declared.contains(name))
}

impl Suite {
    /// Reads a suite, and expands its sweeps into points.
    pub fn read(path: &Path, default_memory: u64) -> Result<Self, Diagnostic> {
        let source = read::source(path)?;
        let error = |range: std::ops::Range<usize>, message: String| {
            Diagnostic::error(message).at(&source, Span::new(0, range))
        };
        let written: Written = toml::from_str(&source.text)
            .map_err(|cause| error(cause.span().unwrap_or_default(), cause.message().to_owned()))?;
        if let Some(format) = written.format.as_ref().filter(|format| *format.get_ref() > FORMAT) {
            return Err(error(format.span(), format!("this kltsym reads suites up to format {FORMAT}")));
        }
        let max_memory = written
            .max_memory
            .as_ref()
            .map(|size| memory::parse_size(size.get_ref()).map_err(|help| error(size.span(), help)))
            .transpose()?;
        let (folder, mut points) = (path.parent().unwrap_or(Path::new("")), Vec::<Point>::new());
        let mut checked = OrderedSet::default();
        for model in &written.model {
            let stem = || {
                Path::new(model.file.get_ref())
                    .file_name()
                    .unwrap_or_default()
                    .to_string_lossy()
                    .split('.')
                    .next()
                    .unwrap_or_default()
                    .to_owned()
            };
            let name = model.name.as_ref().map_or_else(stem, |name| name.get_ref().clone());
            if points.iter().any(|point| point.name == name) {
                return Err(error(
                    model.name.as_ref().unwrap_or(&model.file).span(),
                    format!("two models are called `{name}`; give each its own `name`"),
                ));
            }
            let timeout = model.timeout.as_ref().or(written.timeout.as_ref()).map_or(
                Ok(Duration::from_secs_f64(TIMEOUT)),
                |seconds| {
                    let timeout =
                        Duration::try_from_secs_f64(*seconds.get_ref()).ok().filter(|timeout| !timeout.is_zero());
                    timeout.ok_or_else(|| {
                        error(seconds.span(), "`timeout` must be a positive number of seconds".to_owned())
                    })
                },
            )?;
            let repeats =
                model.repeats.as_ref().or(written.repeats.as_ref()).map_or(Ok(1), |repeats| {
                    match *repeats.get_ref() {
                        count @ 1..=1000 => Ok(count),
                        _ => Err(error(repeats.span(), "`repeats` must be between 1 and 1000".to_owned())),
                    }
                })?;
            if let Some(unknown) = model
                .engines
                .iter()
                .flatten()
                .find(|engine| !["auto", "lazy", "global"].contains(&engine.get_ref().as_str()))
            {
                return Err(error(unknown.span(), "an engine is `auto`, `lazy` or `global`".to_owned()));
            }
            if let Some(unknown) = model.knowledge.as_ref().filter(|name| Reading::named(name.get_ref()).is_none()) {
                return Err(error(unknown.span(), "`knowledge` is `told`, `state` or `recall`".to_owned()));
            }
            if let Some(expected) = model.expected.as_ref().filter(|_| model.formula.is_none()) {
                return Err(error(
                    expected.span(),
                    "`expected` is the verdict of a `formula`, and there is none".to_owned(),
                ));
            }
            let mut sweep = vec![OrderedMap::default()];
            for (parameter, values) in &model.sweep {
                if values.get_ref().is_empty() || sweep.len() * values.get_ref().len() > MOST_RUNS {
                    return Err(error(values.span(), format!("a sweep must have between 1 and {MOST_RUNS} points")));
                }
                let extend = |old: &OrderedMap<String, i64>, value| {
                    old.clone().into_iter().chain([(parameter.clone(), value)]).collect()
                };
                sweep = sweep.iter().flat_map(|old| values.get_ref().iter().map(|&value| extend(old, value))).collect();
            }
            for parameters in sweep {
                let all: OrderedMap<_, _> = model.constants.clone().into_iter().chain(parameters.clone()).collect();
                let filled = |template: &str| {
                    folder.join(all.iter().fold(template.to_owned(), |path, (name, value)| {
                        path.replace(&format!("{{{name}}}"), &value.to_string())
                    }))
                };
                let file = filled(model.file.get_ref());
                if !file.is_file() {
                    return Err(error(model.file.span(), format!("there is no file `{}`", file.display())));
                }
                let is_constant = |name: &String| !model.file.get_ref().contains(&format!("{{{name}}}"));
                let constants: OrderedMap<_, _> =
                    all.clone().into_iter().filter(|(name, _)| is_constant(name)).collect();
                if let Some(unknown) = (!constants.is_empty() && checked.insert((file.clone(), name.clone())))
                    .then(|| unknown_constant(&file, &constants))
                    .flatten()
                {
                    let place = model.sweep.get(unknown).map_or(model.file.span(), Spanned::span);
                    return Err(error(place, format!("`{}` has no constant `{unknown}`", file.display())));
                }
                points.push(Point {
                    name: name.clone(),
                    file,
                    parameters,
                    constants,
                    checks: model.checks.clone(),
                    engines: model.engines.as_ref().map_or_else(
                        || vec!["auto".to_owned()],
                        |engines| engines.iter().map(|engine| engine.get_ref().clone()).collect(),
                    ),
                    knowledge: model.knowledge.as_ref().map(|name| name.get_ref().clone()),
                    ispl: model.ispl.as_deref().map(filled),
                    formula: model.formula.clone(),
                    expected: model.expected.as_ref().map(|expected| *expected.get_ref()),
                    with_peers: model.peers.unwrap_or(true) && model.formula.is_none(),
                    smv: model.smv.as_deref().map(filled),
                    smv_checks: model.smv_checks.clone(),
                    nusmv_flags: model
                        .nusmv_flags
                        .clone()
                        .or_else(|| written.nusmv_flags.clone())
                        .unwrap_or_else(|| vec![vec!["-dynamic".to_owned()]]),
                    timeout,
                    max_memory: max_memory.unwrap_or(default_memory),
                    max_memory_as_written: max_memory,
                    repeats,
                });
            }
        }
        if points.is_empty() {
            return Err(Diagnostic::error(format!("`{}` has no model", path.display()))
                .with_help("add a `[[model]]` with a `file`"));
        }
        if let Some(name) =
            written.yardstick.as_ref().filter(|name| !points.iter().any(|point| point.name == *name.get_ref()))
        {
            return Err(error(name.span(), format!("no model is called `{}`", name.get_ref())));
        }
        Ok(Self { points, yardstick: written.yardstick.map(Spanned::into_inner) })
    }
}
