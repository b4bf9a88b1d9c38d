// Converted contacts: parsed once, for any window and rank count. The format is in docs/formats.md.
#pragma once

#include "temporank/contacts/contacts.hpp"
#include "temporank/parallel/output.hpp"
#include "temporank/parallel/report.hpp"

namespace temporank {

/// Collective; publishes `output`.
void write_contact_file(const Comm& comm, const Contacts& contacts, Output& output);
/// Collective.
Contacts read_contact_file(const Comm& comm, const std::string& path, Report& report);

}  // namespace temporank
