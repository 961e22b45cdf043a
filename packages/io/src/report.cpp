// report.html: one file, with no script and no link to anything else.
#include <algorithm>
#include <cmath>

#include "chart.hpp"
#include "lysis/core/fields.hpp"
#include "lysis/core/format.hpp"
#include "lysis/core/subdomains.hpp"
#include "lysis/io/ghia.hpp"
#include "raster.hpp"
#include "writers.hpp"

namespace lysis {
namespace {

constexpr const char* head = R"(<!DOCTYPE html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>Lysis report</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; color: #222; max-width: 1020px; margin: 1.5em auto;
       padding: 0 1em; background: #fff }
h1 { font-size: 1.5em } h2 { font-size: 1.15em; margin-top: 1.6em; border-bottom: 1px solid #ddd }
.converged, .failed { padding: .6em 1em; border-left: 5px solid }
.converged { border-color: #2b8a3e; background: #ebfbee }
.failed { border-color: #c92a2a; background: #fff5f5 }
figure { display: inline-block; vertical-align: top; width: 240px; margin: 0 12px 10px 0 }
figure svg { width: 240px; border: 1px solid #bbb } figure.large, .large svg { width: 320px }
figcaption { font-size: .85em; color: #555 } .mask { image-rendering: pixelated }
.chart { font-size: 12px; max-width: 100% } table { border-collapse: collapse }
td, th { padding: 2px 18px 2px 0; text-align: right } td:first-child, th:first-child { text-align: left }
pre { background: #f6f6f6; padding: 1em; overflow-x: auto }
</style>
)";

std::string escape(const std::string& text) {
  std::string safe;
  for (const char letter : text) {
    const bool special = std::string_view("<>&\"'").find(letter) != std::string_view::npos;
    safe += special ? format("&#%d;", letter) : std::string(1, letter);
  }
  return safe;
}

std::string list_of(const std::vector<std::string>& items) {
  std::string html = "<ul>";
  for (const std::string& item : items) html += "<li>" + escape(item) + "</li>";
  return html + "</ul>\n";
}

std::string image(const std::string& url, const char* style = "field") {
  return format("<image class='%s' width='1000' height='1000' href='%s'/>", style, url.c_str());
}

std::string figure(const std::string& drawing, const std::string& caption, const char* style = "") {
  return format(
      "<figure class='%s'><svg viewBox='0 0 1000 1000'>%s</svg>"
      "<figcaption>%s</figcaption></figure>",
      style, drawing.c_str(), caption.c_str());
}

std::string outcome_section(const Results& results) {
  const SolveRecord& record = results.record;
  const int mesh = results.grid.mesh();
  std::string html = format(
      "<h1>%s on %d x %d nodes</h1><p class='%s'><b>%s</b><br>Residual %.3e after %d Newton steps "
      "and %d linear iterations, in %.2f s on %d ranks. Rescued by: <b>%s</b>.</p>\n",
      results.deck.problem.name.c_str(), mesh, mesh, record.converged ? "converged" : "failed",
      escape(record.reason).c_str(), record.residual_norm, record.newton_steps(),
      record.linear_iterations(), record.seconds, results.grid.comm()->getSize(),
      escape(record.rescued_by).c_str());
  if (!results.advice.empty()) html += "<h2>What to try</h2>" + list_of(results.advice);
  return html;
}

std::string history_section(const SolveRecord& record) {
  constexpr const char* colours[] = {"#555", "#1971c2", "#e8590c", "#c2255c", "#6741d9", "#2b8a3e"};
  Chart chart{"step", "residual norm", true, 1000, {}};
  for (std::size_t k = 0; k < record.history.size(); ++k) {
    const Step& step = record.history[k];
    if (k == 0 || step.phase != record.history[k - 1].phase) {
      chart.series.push_back(
          {name_of(step.phase), colours[static_cast<int>(step.phase)], {}, true, true});
    }
    chart.series.back().points.emplace_back(k, std::log10(step.residual_norm));
  }
  return "<h2>Residual history</h2>" + to_svg(chart) + list_of(record.events);
}

/// The colours span the 2nd to the 98th percentile, or a wall's peak would wash out the rest.
std::string field_figure(const Raster& raster, const std::string& name) {
  std::vector<double> values = raster.values;
  const auto percentile = [&](std::size_t percent) {
    const auto nth = values.begin() + static_cast<long>((values.size() - 1) * percent / 100);
    std::nth_element(values.begin(), nth, values.end());
    return *nth;
  };
  double low = percentile(2);
  double high = percentile(98);
  if (high - low <= 1e-6 * percentile(100)) high = percentile(100);
  const bool diverging = low < 0 && high > 0 && std::min(-low, high) > 0.01 * (high - low);
  if (diverging) low = -(high = std::max(-low, high));
  return figure(image(image_url(raster, low, high, diverging)),
                format("<b>%s</b>: %.3g (%s) to %.3g (%s)", name.c_str(), low,
                       diverging ? "blue" : "pale", high, diverging ? "red" : "dark"));
}

/// Contours of the stream function. It is integrated up from the floor and in from both side walls,
/// and each point trusts the nearest of these most.
std::string streamline_figure(const Raster& u, const Raster& v) {
  const int last = u.size - 1;
  Raster from_floor{u.size, std::vector<double>(u.values.size())};
  Raster from_left = from_floor;
  for (int a = 0; a <= last; ++a) {
    for (int b = 1; b <= last; ++b) {
      from_floor.at(a, b) = from_floor.at(a, b - 1) + (u.at(a, b) + u.at(a, b - 1)) / (2 * last);
      from_left.at(b, a) = from_left.at(b - 1, a) - (v.at(b, a) + v.at(b - 1, a)) / (2 * last);
    }
  }
  Raster psi = from_floor;
  double peak = 0;
  for (int j = 0; j <= last; ++j) {
    for (int i = 0; i <= last; ++i) {
      const double x = u.coordinate(i);
      const double sideways = from_left.at(i, j) - x * x * (3 - 2 * x) * from_left.at(last, j);
      const double height = std::pow(u.coordinate(j), 2);
      const double share = height / (height + std::pow(std::min(x, 1 - x), 2) + 1e-12);
      psi.at(i, j) = share * sideways + (1 - share) * from_floor.at(i, j);
      if (std::abs(psi.at(i, j)) > std::abs(peak)) peak = psi.at(i, j);
    }
  }
  const auto contours = [&](std::initializer_list<double> shares, const char* colour) {
    std::string path;
    for (const double share : shares) path += contour_path(psi, share * peak);
    return format("<path d='%s' fill='none' stroke='%s' stroke-width='4'/>", path.c_str(), colour);
  };
  return figure(contours({0.02, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85, 0.96}, "#1971c2") +
                    contours({-0.002, -0.007, -0.014, -0.022}, "#e8590c"),
                "<b>streamlines</b>; orange eddies turn the other way");
}

std::string centreline_section(const Raster& u, const Raster& v, double reynolds) {
  std::string html = "<h2>Centrelines</h2>";
  const int below = (u.size - 1) / 2;
  const int above = u.size / 2;
  for (const Centreline line : {Centreline::u_along_y, Centreline::v_along_x}) {
    const bool is_u = line == Centreline::u_along_y;
    Series ours{"this run", "#1971c2", {}, true, false};
    for (int k = 0; k < u.size; ++k) {
      const double sum = is_u ? u.at(below, k) + u.at(above, k) : v.at(k, below) + v.at(k, above);
      ours.points.emplace_back(u.coordinate(k), sum / 2);
    }
    Chart chart{is_u ? "y" : "x", is_u ? "u at x = 0.5" : "v at y = 0.5", false, 500, {ours}};
    if (auto points = ghia_centreline(line, reynolds); !points.empty()) {
      chart.series.push_back({"Ghia et al. (1982)", "#e8590c", std::move(points), false, true});
    }
    html += to_svg(chart);
  }
  return html;
}

std::string subdomain_borders(const Results& results) {
  const auto& counts = results.deck.solver.rescue.subdomains;
  std::string path;
  for (std::size_t axis = 0; axis < 2; ++axis) {
    for (const int parts : {results.grid.partition()[axis], counts.empty() ? 1 : counts[axis]}) {
      for (int part = 1; part < parts; ++part) {
        path += axis == 0 ? format("M%d 0V1000", 1000 * part / parts)
                          : format("M0 %dH1000", 1000 - 1000 * part / parts);
      }
    }
  }
  return "<path d='" + path + "' stroke='#000' stroke-width='3' stroke-dasharray='14 10'/>";
}

double largest(const Raster& raster) {
  return *std::max_element(raster.values.begin(), raster.values.end());
}

/// Four decades below `peak`.
std::string residual_image(Raster raster, double peak) {
  for (double& value : raster.values) value = std::log10(value / peak);
  return image(image_url(raster, -4, 0, false));
}

std::string fields_in(const Results& results, const Vector& subset) {
  const auto& names = kind_of(results.deck.problem).fields;
  const PerField marks = largest_by_field(subset, static_cast<int>(names.size()));
  std::vector<std::string> held;
  for (std::size_t field = 0; field < names.size(); ++field) {
    if (marks[field] > 0) held.push_back(names[field]);
  }
  return held.empty() ? "no field" : Schema::join(held, ", ");
}

std::string selection_section(const Results& results) {
  if (!results.selection) return "<h2>Bad subset</h2><p>No elimination was tried.</p>";
  const SelectionPictures& selection = *results.selection;
  const Raster raw = sample_peaks(selection.grid, *selection.raw);
  const Raster extracted = sample_peaks(selection.grid, *selection.extracted);
  const Raster bad = sample_peaks(selection.grid, *selection.bad);
  const double peak = largest(raw);
  const std::string borders = subdomain_borders(results);
  const std::string extracted_image = residual_image(extracted, peak);
  return "<h2>Bad subset</h2>" +
         figure(residual_image(raw, peak) + borders,
                format("<b>raw residual</b>: %.1e (pale) to %.1e (dark)", peak / 1e4, peak),
                "large") +
         figure(extracted_image + borders,
                "<b>extracted residual</b>, on the same scale; dashes bound the subdomains",
                "large") +
         figure(extracted_image + image(mask_url(bad), "mask") + borders,
                format("<b>bad subset</b> in orange, as last chosen: %.0f unknowns, of %s",
                       selection.bad->norm1(), fields_in(results, *selection.bad).c_str()),
                "large");
}

std::string figures_section(const Results& results) {
  const SolveRecord& record = results.record;
  std::string html =
      "<h2>Timings</h2><table><tr><th>phase<th>steps<th>linear iterations<th>seconds";
  for (const Phase phase :
       {Phase::newton, Phase::elimination, Phase::subspace, Phase::safeguard, Phase::restarted}) {
    const PhaseTotals totals = record.totals(phase);
    if (totals.steps == 0) continue;
    html += format("<tr><td>%s<td>%d<td>%d<td>%.2f", name_of(phase), totals.steps,
                   totals.linear_iterations, totals.seconds);
  }
  html += format("<tr><td>training<td><td><td>%.2f<tr><th>total<td><td><th>%.2f</table>",
                 record.training_seconds(), record.seconds);
  html += "<h2>Figures</h2><table>";
  for (const auto& [name, value] : results.diagnostics) {
    html += format("<tr><td>%s<td>%.7g", name.c_str(), value);
  }
  for (const auto& [name, value] : results.residual_by_field) {
    html += format("<tr><td>residual of %s<td>%.3e", name.c_str(), value);
  }
  return html + "</table>\n";
}

std::string deck_section(const Deck& deck) {
  std::vector<std::string> flags;
  for (const auto& source : deck.sources) {
    if (source.second.rfind("--set", 0) == 0) flags.push_back(source.second);
  }
  return "<h2>Deck: " + escape(deck.file) + "</h2><pre>" + escape(deck.text) + "</pre>" +
         list_of(flags);
}

}  // namespace

void write_report(const OutputFolder& folder, const Results& results) {
  const Deck& deck = results.deck;
  const auto& names = kind_of(deck.problem).fields;
  std::vector<Raster> fields;
  fields.reserve(names.size());
  for (int field = 0; field < results.grid.fields(); ++field) {
    fields.push_back(sample_field(results.grid, results.x, field));
  }
  const Raster residual = sample_peaks(results.grid, results.residual);
  const std::string selection = selection_section(results);

  folder.on_first_rank([&] {
    std::string html = head + outcome_section(results) + history_section(results.record);
    html += "<h2>Fields</h2>";
    if (names.size() >= 2 && names[1] == "v") html += streamline_figure(fields[0], fields[1]);
    for (std::size_t k = 0; k < names.size(); ++k) html += field_figure(fields[k], names[k]);
    if (!results.record.converged) {
      html += figure(residual_image(residual, largest(residual)),
                     format("<b>residual left</b>: four decades up to %.1e", largest(residual)));
    }
    html += selection;
    if (deck.problem.name == "cavity") {
      html += centreline_section(fields[0], fields[1], deck.problem.reynolds);
    }
    html += figures_section(results) + deck_section(deck) + "</html>\n";
    write_file(folder.staged("report.html"), html);
  });
}

}  // namespace lysis
