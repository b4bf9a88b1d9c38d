// Converted contacts: parsed once, for any window and rank count. The format is in docs/formats.md.
#pragma once

#include "temporank/contacts/contacts.hpp"
#include "temporank/storage/output.hpp"

namespace temporank::contacts {

/// Collective; publishes `output`.
void write_contact_file(const parallel::Comm& comm, const Contacts& contacts, storage::Output& output);

}  // namespace temporank::contacts
