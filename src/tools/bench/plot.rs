//! The scaling plot: a panel for each model, with time on a logarithmic axis against its last swept parameter.

use super::record::Ending;
use super::table::{Row, parameters_text, tool_text};
use crate::report::markup::escaped;
use crate::support::intern::{OrderedMap, OrderedSet};
use crate::support::words::shortened;

const COLOURS: [&str; 7] = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#8a6d00", "#5b3fa8", "#555555"];
const COLUMNS: usize = 3;
const PANEL_WIDTH: f64 = 320.0;
const PLOT_HEIGHT: f64 = 170.0;
const LEFT: f64 = 58.0;
const RIGHT: f64 = PANEL_WIDTH - 24.0;
const TOP: f64 = 34.0;
const LINE_HEIGHT: f64 = 15.0;

/// The rows of one model by the line that they are on.
type Series<'a> = OrderedMap<String, Vec<&'a Row>>;

fn label(x: f64, y: f64, anchor: &str, style: &str, text: &str) -> String {
    format!("<text x=\"{x:.1}\" y=\"{y:.1}\" text-anchor=\"{anchor}\" {style}>{}</text>\n", escaped(text))
}

fn size(row: &Row) -> f64 {
    row.parameters.last().map_or(0.0, |(_, &value)| value as f64)
}

fn bounds(values: impl Iterator<Item = f64> + Clone) -> (f64, f64) {
    (values.clone().fold(f64::INFINITY, f64::min), values.fold(f64::NEG_INFINITY, f64::max))
}

fn panel(model: &str, series: &Series<'_>, colours: &mut OrderedSet<String>) -> String {
    let rows = series.values().flatten();
    let (least, most) = bounds(rows.clone().map(|row| size(row)));
    let (fastest, slowest) = bounds(rows.clone().map(|row| row.seconds.max(1e-4).log10()));
    let (low, high) = (fastest.floor(), slowest.floor() + 1.0);
    let stretch = |value: f64| if least > 0.0 && most / least > 30.0 { value.ln() } else { value };
    let x = |value: f64| {
        LEFT + 10.0
            + (RIGHT - LEFT - 20.0)
                * if most > least { (stretch(value) - stretch(least)) / (stretch(most) - stretch(least)) } else { 0.5 }
    };
    let y = |decades: f64| TOP + PLOT_HEIGHT * (high - decades) / (high - low);
    let mut svg = label(LEFT, TOP - 12.0, "start", "font-weight=\"bold\" font-size=\"13\"", &shortened(model, 36));
    for decade in low as i32..=high as i32 {
        let (at, name) = (
            y(decade.into()),
            if decade < 0 { format!("{} ms", 10f64.powi(decade + 3)) } else { format!("{} s", 10f64.powi(decade)) },
        );
        svg += &format!(
            "<path d=\"M{LEFT} {at:.1}H{RIGHT}\" stroke=\"#dddddd\"/>\n{}",
            label(LEFT - 6.0, at + 4.0, "end", "", &name)
        );
    }
    if let Some((parameter, _)) = rows.clone().find_map(|row| row.parameters.last()) {
        let (mut sizes, mut last_tick): (Vec<f64>, _) = (rows.map(|row| size(row)).collect(), f64::NEG_INFINITY);
        sizes.sort_by(f64::total_cmp);
        for size in sizes {
            if x(size) - last_tick > 26.0 {
                last_tick = x(size);
                svg += &label(last_tick, TOP + PLOT_HEIGHT + 15.0, "middle", "", &size.to_string());
            }
        }
        svg += &label((LEFT + RIGHT) / 2.0, TOP + PLOT_HEIGHT + 30.0, "middle", "font-style=\"italic\"", parameter);
    }
    for (index, (name, rows)) in series.iter().enumerate() {
        let colour = COLOURS[colours.insert_full(name.clone()).0 % COLOURS.len()];
        let place = |row: &Row| (x(size(row)), y(row.seconds.max(1e-4).log10()));
        let line: Vec<_> = rows
            .iter()
            .filter(|row| row.status == Ending::Ok)
            .map(|row| place(row))
            .map(|(x, y)| format!("{x:.1},{y:.1}"))
            .collect();
        svg += &format!(
            "<polyline points=\"{}\" fill=\"none\" stroke=\"{colour}\" stroke-width=\"2\"/>\n",
            line.join(" ")
        );
        for (row, (x, y)) in rows.iter().map(|row| (row, place(row))) {
            svg += &match row.status {
                Ending::Ok => format!("<circle cx=\"{x:.1}\" cy=\"{y:.1}\" r=\"3.5\" fill=\"{colour}\"/>\n"),
                _ => {
                    format!("<path d=\"M{x:.1} {y:.1}m-4 -4l8 8m0 -8l-8 8\" stroke=\"{colour}\" stroke-width=\"2\"/>\n")
                }
            };
        }
        svg += &label(
            LEFT,
            TOP + PLOT_HEIGHT + 46.0 + LINE_HEIGHT * index as f64,
            "start",
            &format!("fill=\"{colour}\""),
            &format!("● {}", shortened(name, 40)),
        );
    }
    svg
}

/// The plot as SVG.
pub fn render(rows: &[Row]) -> String {
    // Models without a sweep get panels only if nothing is swept.
    let is_swept = rows.iter().any(|row| !row.parameters.is_empty());
    let mut models: OrderedMap<&str, Series<'_>> = OrderedMap::default();
    for row in rows.iter().filter(|row| !is_swept || !row.parameters.is_empty()) {
        let others = parameters_text(row.parameters.iter().take(row.parameters.len().saturating_sub(1)));
        let line = models
            .entry(&row.model)
            .or_default()
            .entry(format!("{} {others}", tool_text(row.tool, &row.flags)).trim().to_owned())
            .or_default();
        line.insert(line.partition_point(|before| size(before) <= size(row)), row);
    }
    let panel_height =
        TOP + PLOT_HEIGHT + 44.0 + LINE_HEIGHT * models.values().map(OrderedMap::len).max().unwrap_or_default() as f64;
    let (width, height) = (
        PANEL_WIDTH * models.len().clamp(1, COLUMNS) as f64,
        panel_height * models.len().div_ceil(COLUMNS) as f64 + 24.0,
    );
    let mut svg = format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{height}\" viewBox=\"0 0 {width} {height}\" font-family=\"sans-serif\" font-size=\"11\">\n"
    );
    svg += "<rect width=\"100%\" height=\"100%\" fill=\"white\"/>\n";
    let mut colours = OrderedSet::default();
    for (index, (model, series)) in models.iter().enumerate() {
        let (x, y) = (PANEL_WIDTH * (index % COLUMNS) as f64, panel_height * (index / COLUMNS) as f64);
        svg += &format!("<g transform=\"translate({x} {y})\">\n{}</g>\n", panel(model, series, &mut colours));
    }
    svg + &label(
        LEFT,
        height - 10.0,
        "start",
        "fill=\"#555555\"",
        "Median wall time. × ended at a limit, crashed or had no check.",
    ) + "</svg>\n"
}
