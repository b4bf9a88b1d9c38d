// The HDF5 file of converted contacts, which `temporank convert` writes so that text is parsed only once.
//
// The file keeps exact times and numbers its nodes consecutively, so it serves any window and any number of
// ranks. Its layout is in docs/formats.md. It is read through `converted_format` (format.hpp).
#pragma once

#include "temporank/input/contacts/contacts.hpp"
#include "temporank/storage/output.hpp"

namespace temporank::input {

/// Writes `contacts` to `output`, and publishes it. It refuses contacts without any row. Collective.
void write_contact_file(const parallel::Comm& comm, const Contacts& contacts, storage::Output& output);

}  // namespace temporank::input
