// The HDF5 file of converted contacts, which `temporank convert` writes so that text is parsed only once.
//
// The file keeps exact times and numbers its nodes consecutively, so it serves any window and any number of
// ranks. Its layout is in docs/formats.md.
#pragma once

#include <functional>

#include "temporank/input/contacts/contacts.hpp"
#include "temporank/storage/output.hpp"

namespace temporank::input {

/// Writes `contacts` to `output`, and publishes it. It refuses contacts without any row. Collective.
void write_contact_file(const parallel::Comm& comm, const Contacts& contacts, storage::Output& output);

/// Reads the files at `paths`, and calls `take(part, k)` for some consecutive ones at a time, of which number
/// k is the first. Those were all converted alike. Their labels are listed one after another, so a part of
/// several files must still be joined (join.hpp). Each batch has the number of its file. Collective.
void read_contact_files(const parallel::Comm& comm, const std::vector<std::string>& paths,
                        runtime::Report& report, const std::function<void(Contacts, std::size_t)>& take);

}  // namespace temporank::input
