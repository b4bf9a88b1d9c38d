// Warns of labels that merge or split nodes in silence: missing values, lists, and one party in two
// spellings.
//
// These tests see all labels, in any format, because the first rows of a large network hardly ever name a
// node twice. Each warning names the option that mends the fault.
#pragma once

#include "temporank/input/contacts/contacts.hpp"
#include "temporank/input/contacts/read_options.hpp"

namespace temporank::study {

/// Returns advice if the label looks like a missing value, is padded with a no-break space, or is a long
/// number that a spreadsheet rounded to a form like 1.23E+11. It is empty for other labels. `label` must not
/// be empty.
std::string advice_for_label(std::string_view label);

/// It costs a few scans of the labels. Collective.
void warn_of_labels(const parallel::Comm& comm, const Texts& labels, const input::ReadOptions& options,
                    runtime::Report& report);

}  // namespace temporank::study
