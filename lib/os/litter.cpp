#include <algorithm>
#include <array>

#include "os/file.h"

namespace mckv::detail {
namespace {

/// In lower case. A star at the end stands for anything. Not every name that starts with a dot is
/// here, since a home directory may have no other.
constexpr auto litter_patterns = std::to_array<std::string_view>({
    // Version control, and what keeps an empty directory in an archive or a package.
    ".git",
    ".gitattributes",
    ".gitignore",
    ".gitkeep",
    ".git-keep",
    ".hg",
    ".hgignore",
    ".hgkeep",
    ".svn",
    ".bzr",
    ".cvsignore",
    ".dockerignore",
    ".empty",
    ".keep",
    ".keep_*",
    ".keepme",
    ".placeholder",
    // macOS.
    ".ds_store",
    "._*",
    ".localized",
    "icon\r",
    ".documentrevisions-v100",
    ".fseventsd",
    ".metadata_never_index",
    ".spotlight-v100",
    ".temporaryitems",
    ".trashes",
    ".volumeicon.icns",
    // Windows.
    "$recycle.bin",
    "desktop.ini",
    "ehthumbs.db",
    "system volume information",
    "thumbs.db",
    // Other desktops.
    ".directory",
    ".hidden",
    ".nomedia",
    ".trash",
    ".trash-*",
    // File systems and file servers.
    "lost+found",
    "aquota.group",
    "aquota.user",
    ".fuse_hidden*",
    ".nfs*",
    ".smbdelete*",
    ".snapshot",
    ".snapshots",
    "~snapshot",
    "#snapshot",
    ".zfs",
    ".recycle",
    "#recycle",
    "@recycle",
    "@eadir",
    ".@__thumb",
    ".appledb",
    ".appledesktop",
    ".appledouble",
    // Programs that copy and back up.
    ".dropbox",
    ".stfolder",
    ".stignore",
    ".nobackup",
    "cachedir.tag",
});

char lower_case(char letter) {
  return 'A' <= letter && letter <= 'Z' ? static_cast<char>(letter - 'A' + 'a') : letter;
}

}  // namespace

bool is_litter(std::string_view name) {
  return std::ranges::any_of(litter_patterns, [name](std::string_view pattern) {
    const bool is_open = pattern.ends_with('*');
    if (is_open) pattern.remove_suffix(1);
    return std::ranges::equal(is_open ? name.substr(0, pattern.size()) : name, pattern, {},
                              lower_case);
  });
}

}  // namespace mckv::detail
