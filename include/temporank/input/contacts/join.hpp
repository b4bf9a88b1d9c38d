// Joins sets of contacts that were read with labels of their own, such as those of several files.
//
// The labels of each part are numbered in a dictionary that all parts share, and the ends of its rows are
// rewritten. So text is handled once for each label, and a row costs two look-ups of an integer.
#pragma once

#include "temporank/input/contacts/contacts.hpp"
#include "temporank/input/contacts/dictionary.hpp"

namespace temporank::input {

/// All methods are collective.
class ContactJoiner {
 public:
  explicit ContactJoiner(const parallel::Comm& comm) : _comm(comm), _dictionary(comm) {}

  /// Takes the rows of `part`, its counts of dropped rows and its notes. Nodes of equal labels become one,
  /// also within the part, and the contacts between them count as self-contacts.
  void add(Contacts part);
  /// What has been joined so far, without its labels. The caller may complete its description.
  Contacts& joined() { return _joined; }
  Contacts finish() &&;

 private:
  parallel::Comm _comm;
  Dictionary _dictionary;
  Contacts _joined;
  bool _empty = true;
};

/// Warns if two of the files in `names`, to which `Batch::input` refers, have the same rows in the time that
/// both cover. It compares a sample of the rows, and costs nothing if no such time exists. Collective.
void warn_of_shared_rows(const parallel::Comm& comm, const Contacts& contacts,
                         const std::vector<std::string>& names, runtime::Report& report);

}  // namespace temporank::input
