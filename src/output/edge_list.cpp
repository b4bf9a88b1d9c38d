// Formats the links of the effective network. Each rank formats the links into its own nodes, and the root
// writes the text.
#include "temporank/output/edge_list.hpp"

#include "temporank/base/text.hpp"
#include "temporank/output/score_table.hpp"

namespace temporank::output {
namespace {

enum class Format { csv, ncol, graphml };

/// Makes a label safe as the value of an XML attribute. Tabs and line ends are escaped too, because a parser
/// would turn them into spaces.
std::string xml_escaped(std::string_view label) {
  std::string text;
  for (const char c : label) {
    if (std::string_view("&<>\"\t\r\n").find(c) == std::string_view::npos) {
      text += c;
    } else {
      text += fmt::format("&#{};", static_cast<int>(c));
    }
  }
  return text;
}

void append_link(std::string& text, Format format, const scores::EffectiveLink& link) {
  const auto out = std::back_inserter(text);
  if (format == Format::graphml) {
    fmt::format_to(out, "<edge source=\"{}\" target=\"{}\"><data key=\"weight\">{}</data></edge>\n",
                   xml_escaped(link.source), xml_escaped(link.target), link.weight);
  } else if (format == Format::ncol) {
    fmt::format_to(out, "{} {} {}\n", link.source, link.target, link.weight);
  } else {
    append_label(text, link.source);
    text += ',';
    append_label(text, link.target);
    fmt::format_to(out, ",{}\n", link.weight);
  }
}

/// Refuses a label that the format has no way to write. In NCOL that is one with a blank, a control character
/// or #. In GraphML it is one with a control character other than a tab or a line end, or with U+FFFE or
/// U+FFFF.
void require_writable(const Texts& labels, Format format, const std::string& name) {
  const auto unfit = [&](unsigned char c) {
    return format == Format::ncol ? c <= ' ' || c == '#' : c < ' ' && c != '\t' && c != '\r' && c != '\n';
  };
  for (std::size_t i = 0; i < labels.size() && format != Format::csv; ++i) {
    const bool no_character = labels[i].find("\xEF\xBF\xBE") != std::string_view::npos ||
                              labels[i].find("\xEF\xBF\xBF") != std::string_view::npos;
    if (std::ranges::any_of(labels[i], unfit) || (format == Format::graphml && no_character)) {
      reject("'{}' cannot hold the label '{}'; name a .csv file for {}", name, printable(labels[i]),
             option("effective"));
    }
  }
}

/// Writes the text that `append(text, k)` makes for each k below this rank's `count`, in rank order and about
/// 4 MiB at a time. Collective.
template <class Append>
void write_each(storage::TextOutput& output, std::size_t count, Append append) {
  std::size_t next = 0;
  output.write_in_rank_order([&](std::string& text) {
    while (next < count && text.size() < (1U << 22U)) append(text, next++);
  });
}

}  // namespace

scores::EffectiveSummary write_effective_network(const walk::Walk& walk,
                                                 const scores::EffectiveOptions& options,
                                                 storage::TextOutput& output, runtime::Report& report) {
  const std::string& name = output.name();
  const Format format =
      name.ends_with(".graphml") ? Format::graphml : (name.ends_with(".ncol") ? Format::ncol : Format::csv);
  const Texts& labels = walk.network().nodes.labels;
  walk.comm().agree([&] { require_writable(labels, format, name); });
  if (format == Format::csv) output.write("source,target,weight\n");
  if (format == Format::graphml) {
    output.write(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<graphml "
        "xmlns=\"http://graphml.graphdrawing.org/xmlns\">\n"
        "<key id=\"weight\" for=\"edge\" attr.name=\"weight\" attr.type=\"double\"/>\n<graph "
        "edgedefault=\"directed\">\n");
    write_each(output, labels.size(), [&](std::string& text, std::size_t i) {
      text += "<node id=\"" + xml_escaped(labels[i]) + "\"/>\n";
    });
  }
  const auto emit = [&](std::span<const scores::EffectiveLink> links) {
    write_each(output, links.size(),
               [&](std::string& text, std::size_t k) { append_link(text, format, links[k]); });
  };
  const scores::EffectiveSummary summary = scores::effective_network(walk, options, emit, report);
  if (format == Format::graphml) output.write("</graph>\n</graphml>\n");
  output.finish();
  return summary;
}

}  // namespace temporank::output
