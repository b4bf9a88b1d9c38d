#include "support/packing.hpp"

#include <archive_entry.h>

#include <memory>

namespace temporank::test {

std::string packed(Setter format, Setter filter, const std::map<std::string, std::string>& members) {
  std::string bytes(1U << 20U, '\0');
  std::size_t size = 0;
  const std::unique_ptr<archive, Setter> writer(archive_write_new(), archive_write_free);
  format(writer.get());
  filter(writer.get());
  archive_write_set_bytes_in_last_block(writer.get(), 1);
  archive_write_open_memory(writer.get(), bytes.data(), bytes.size(), &size);
  for (const auto& [name, content] : members) {
    const std::unique_ptr<archive_entry, void (*)(archive_entry*)> entry(archive_entry_new(),
                                                                         archive_entry_free);
    archive_entry_set_pathname(entry.get(), name.c_str());
    archive_entry_set_filetype(entry.get(), AE_IFREG);
    const bool is_link = content.starts_with(hard_link_to);
    if (is_link) archive_entry_set_hardlink(entry.get(), content.substr(hard_link_to.size()).c_str());
    archive_entry_set_size(entry.get(), is_link ? 0 : static_cast<la_int64_t>(content.size()));
    archive_write_header(writer.get(), entry.get());
    if (!is_link) archive_write_data(writer.get(), content.data(), content.size());
  }
  archive_write_close(writer.get());
  return bytes.substr(0, size);
}

}  // namespace temporank::test
